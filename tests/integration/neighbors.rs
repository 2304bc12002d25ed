//! Exact methods against the naive scan, approximate ones against their promises, and the command's
//! inputs.

use std::io::Cursor;

use image::{GrayImage, ImageFormat, Luma};
use nearcopy::Context;
use nearcopy::lsh::families::*;
use nearcopy::lsh::{Guarantee, Ladder, NearIndex};
use nearcopy::neighbors::{Method, Metric, NeighborOptions, RTree, Report, Vectors, find};
use proptest::prelude::*;

use crate::support::*;

type Answers = Vec<Vec<(f64, usize)>>;

fn answers(
    data: &Vectors,
    queries: Option<&Vectors>,
    configure: impl FnOnce(&mut NeighborOptions),
) -> nearcopy::Result<(Answers, Report)> {
    let mut options = NeighborOptions::default();
    let mut all = Vec::new();
    configure(&mut options);
    let report = find(data, queries, &options, &Context::default(), |_, found| {
        all.push(found.iter().map(|neighbor| (neighbor.distance, neighbor.index)).collect());
        Ok(())
    })?;
    Ok((all, report))
}

fn naive(data: &Vectors, query: &[f64], metric: Metric) -> Vec<(f64, usize)> {
    let mut all: Vec<_> =
        (0..data.len()).map(|row| (metric.distance(query, &data.point(row)), row)).collect();
    all.sort_by(|a, b| a.partial_cmp(b).unwrap());
    all
}

/// Few distinct values, so that ties and repeated points abound; at scales that strain single
/// precision.
fn lattice(dice: &mut Dice, count: usize, dimension: usize, form: usize) -> Vec<f64> {
    let (step, start) =
        [(1.0, 1.0), (0.1, -0.25), (0.001, 5e4), (1e-15, 1e-15), (1e17, 1e17)][form];
    (0..count * dimension).map(|_| start + step * dice.below(5) as f64).collect()
}

const METRICS: [Metric; 6] = [
    Metric::L2,
    Metric::L1,
    Metric::Lp(3.0),
    Metric::Lp(f64::INFINITY),
    Metric::Cosine,
    Metric::Hamming,
];

proptest! {
    #![proptest_config(cases(200))]
    #[test]
    fn exact_methods_equal_the_naive_scan(
        count in 0..150usize, dimension in prop::sample::select(vec![1, 2, 2, 2, 3, 17, 40]), form in 0..5usize, seed: u32,
        metric in prop_oneof![Just(Metric::L2), prop::sample::select(METRICS.to_vec())], k in 1..20usize, by_radius: bool, among_themselves: bool,
    ) {
        let mut dice = Dice(u64::from(seed) << 20);
        let data =
            Vectors::from_f64(lattice(&mut dice, count, dimension, form), dimension).unwrap();
        let others = Vectors::from_f64(lattice(&mut dice, 20, dimension, form), dimension).unwrap();
        let queries = if among_themselves { &data } else { &others };
        // The radius is a distance that occurs, so its edge is tested.
        let within = naive(&data, &others.point(0), metric)
            .get(k)
            .filter(|_| by_radius)
            .map(|neighbor| neighbor.0);
        let expected: Answers = (0..queries.len())
            .map(|query| {
                let all = naive(&data, &queries.point(query), metric)
                    .into_iter()
                    .filter(|&(_, row)| !among_themselves || row != query);
                match within {
                    Some(radius) => all.filter(|neighbor| neighbor.0 <= radius).collect(),
                    None => all.take(k).collect(),
                }
            })
            .collect();
        let is_lp = !matches!(metric, Metric::Cosine | Metric::Hamming);
        for (method, applies) in [
            (Method::Auto, true),
            (Method::Scan, true),
            (Method::NetTree, true),
            (Method::RTree, is_lp),
            (Method::Voronoi, metric == Metric::L2 && dimension == 2),
        ] {
            let found = answers(&data, (!among_themselves).then_some(queries), |o| {
                (o.metric, o.method, o.within, o.k) =
                    (metric, method, within, within.is_none().then_some(k))
            });
            prop_assert_eq!(
                found.ok().map(|found| found.0),
                applies.then(|| expected.clone()),
                "{:?}",
                method
            );
        }
    }

    #[test]
    fn the_r_tree_answers_alike_however_it_is_built_or_searched(
        count in 0..500usize, loaded in 0..500usize, dimension in 1..5usize, metric in prop::sample::select(METRICS[..4].to_vec()), k in 1..30usize, seed: u32,
    ) {
        let mut dice = Dice(u64::from(seed) << 20);
        let mut values = |count: usize| {
            (0..count * dimension).map(|_| dice.below(30) as f64 / 3.0).collect::<Vec<_>>()
        };
        let points = values(count);
        let query = values(1);
        let high = values(1);
        let (first, rest) = points.split_at(loaded.min(count) * dimension);
        let mut tree = RTree::bulk_load(first, dimension).unwrap();
        let data = Vectors::from_f64(points.clone(), dimension).unwrap();
        rest.chunks(dimension).for_each(|point| _ = tree.insert(point).unwrap());

        let expected = naive(&data, &query, metric);
        prop_assert!(
            tree.nearest(&query, metric)
                .unwrap()
                .map(|neighbor| (neighbor.distance, neighbor.index))
                .eq(expected)
        );
        let mut best_first = tree.nearest(&query, metric).unwrap();
        let (found, visited) = tree.branch_and_bound(&query, k, metric).unwrap();
        prop_assert_eq!(best_first.by_ref().take(k).collect::<Vec<_>>(), found);
        prop_assert!(best_first.visited() <= visited);
        let low: Vec<f64> = high.iter().map(|value| value - 4.0).collect();
        let mut inside = tree.in_box(&low, &high).unwrap();
        inside.sort_unstable();
        prop_assert_eq!(inside, data.in_box(&low, &high).unwrap());
    }
}

#[test]
fn distances_follow_their_definitions() {
    let a = [[3.0, 0.0, 1.0]; 12].concat();
    let b = [[0.0f32, 4.0, 1.0]; 12].concat();
    let expected = [300f64.sqrt(), 84.0, 1092f64.cbrt(), 4.0, 1.0 - 1.0 / 170f64.sqrt(), 24.0];
    METRICS.iter().zip(expected).for_each(|(metric, expected)| {
        assert!((metric.distance::<f64, f32>(&a, &b) - expected).abs() < 1e-12, "{metric}")
    });
}

/// The measured collision rates of points ever further apart, checked against the family's own
/// figure.
fn rates(family: impl Family<Coordinate = f32>, tolerance: f64) -> Vec<f64> {
    let mut dice = Dice(1);
    let a = [0.5; 24];
    let rate = |changed: usize| {
        let mut b = a;
        b[..changed].iter_mut().for_each(|value| {
            *value += (dice.below(2) as f32 - 0.5) * (0.3 + dice.below(60) as f32 / 100.0)
        });
        let measured = (0..4000)
            .map(|seed| family.draw(24, seed + 5000))
            .filter(|f| family.hash(f, &a) == family.hash(f, &b))
            .count() as f64
            / 4000.0;
        let claimed = family.collision_chance(24, family.distance(&a, &b));
        assert!(
            (measured - claimed).abs() <= tolerance,
            "{}: {measured} against {claimed}",
            std::any::type_name_of_val(&family)
        );
        measured
    };
    [0, 2, 8, 24].map(rate).to_vec()
}

#[test]
fn families_collide_as_they_claim_and_less_with_distance() {
    for rates in [
        rates(BitSampling::<f32>::new(), 0.025),
        rates(Thresholds { low: 0.0, high: 1.0 }, 0.025),
        rates(RandomLines { width: 2.0 }, 0.025),
        rates(Hyperplanes, 0.025),
        rates(BallCarving { radius: 2.0 }, 0.06),
        rates(CrossPolytope, 0.06),
        // Its estimate is for a random direction, which a change in few coordinates is not.
        rates(ShiftedGrid { width: 8.0 }, 0.15),
    ] {
        assert!(rates[0] == 1.0 && rates.is_sorted_by(|a, b| a > b), "{rates:?}");
    }
}

fn clustered(dice: &mut Dice, count: usize, dimension: usize) -> Vectors {
    let point = |_| {
        let mut centre = Dice((dice.below(40) as u64) << 20);
        let mut mixing = Dice(1 << 40);
        let latent: Vec<f32> =
            (0..6).map(|_| centre.below(40) as f32 + dice.below(12) as f32 - 25.0).collect();
        (0..dimension)
            .map(|_| {
                (latent.iter().map(|value| value * (mixing.below(3) as f32 - 1.0)).sum::<f32>()
                    / 8.0)
                    .round()
                    + 0.5
            })
            .collect::<Vec<_>>()
    };
    Vectors::new((0..count).flat_map(point).collect(), dimension).unwrap()
}

#[test]
fn approximate_methods_reach_their_recall_with_exact_distances() {
    let mut dice = Dice(1);
    let data = clustered(&mut dice, 3000, 200);
    let queries = clustered(&mut dice, 800, 200);
    for (metric, methods) in [
        (
            Metric::L2,
            &[
                Method::Auto,
                Method::Grid,
                Method::Lines,
                Method::Balls,
                Method::Clusters,
                Method::Signatures,
            ][..],
        ),
        (
            Metric::Cosine,
            &[Method::Hyperplanes, Method::CrossPolytope, Method::Clusters, Method::Signatures],
        ),
        (Metric::L1, &[Method::Thresholds, Method::Auto]),
        (Metric::Hamming, &[Method::BitSampling]),
    ] {
        let (truth, _) = answers(&data, Some(&queries), |o| o.metric = metric).unwrap();
        for &method in methods {
            let (found, report) = answers(&data, Some(&queries), |o| {
                (o.metric, o.method, o.recall) = (metric, method, Some(0.9))
            })
            .unwrap();
            let hits: usize = found
                .iter()
                .zip(&truth)
                .map(|(found, truth)| {
                    found.iter().filter(|neighbor| neighbor.0 <= truth[9].0).count()
                })
                .sum();
            let recall = hits as f64 / 8000.0;
            assert!(
                recall >= 0.9 && (report.recall.unwrap().0 - recall).abs() < 0.03,
                "{metric}: {recall}, {report:?}"
            );
            assert!(
                found[0].iter().all(|&(distance, row)| distance
                    == metric.distance(&queries.point(0), &data.point(row)))
            );
        }
    }
}

#[test]
fn near_and_nearest_work_on_any_family() {
    let mut dice = Dice(2);
    let data = clustered(&mut dice, 500, 16);
    let queries = clustered(&mut dice, 100, 16);
    let guarantee = Guarantee::new(3.0, 0.05);
    let index = NearIndex::new(RandomLines { width: 8.0 }, data.points(), 2.0, guarantee).unwrap();
    let ladder =
        Ladder::new(|radius| RandomLines { width: 4.0 * radius }, 0.5..20.0, guarantee).unwrap();
    let failed = (0..100).filter(|&query| {
        let point = queries.points().get(query);
        let nearest = naive(&data, &queries.point(query), Metric::L2)[0].0;
        let near = index.near(data.points(), point).unwrap();
        assert!(near.is_none_or(|found| found.distance <= 6.0));
        (nearest <= 2.0 && near.is_none())
            || ladder.nearest(data.points(), point).unwrap().unwrap().distance > 3.0 * nearest
    });
    assert!(failed.count() <= 10);
}

fn npy(descr: &str, fortran: bool, shape: &str, body: Vec<u8>) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{descr}', 'fortran_order': {}, 'shape': ({shape}), }}\n",
        if fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), &body]
        .concat()
}

#[test]
fn every_format_gives_the_same_neighbours() {
    let values = [0.0f32, 0.0, 3.0, 4.0, 0.0, 1.5];
    let folder = Folder::new();
    for (name, content) in [
        ("a.npy", npy("<f4", false, "3, 2", values.map(f32::to_le_bytes).concat())),
        (
            "b.npy",
            npy(">f8", true, "3, 2", [0.0, 3.0, 0.0, 0.0, 4.0, 1.5].map(f64::to_be_bytes).concat()),
        ),
        (
            "c.npy.gz",
            gzip(npy(
                "<f2",
                false,
                "3, 1, 2",
                [0, 0, 0x4200, 0x4400, 0, 0x3E00].map(u16::to_le_bytes).concat(),
            )),
        ),
        (
            "a.fvecs",
            values
                .chunks(2)
                .flat_map(|row| {
                    [2u32.to_le_bytes(), row[0].to_le_bytes(), row[1].to_le_bytes()].concat()
                })
                .collect(),
        ),
        ("a.csv", "0,0\n3,4\n0,1.5".into()),
        ("b.csv", "\u{FEFF}Survey\r\nid;x;y\r\n7;0,0;0,0\r\n\r\n8;3,0;4,0\r\n9;0,0;1,5\r\n".into()),
        ("c.csv", ",0,1\n0,0,0\n1,3,4\n2,0,1.5\n".into()),
        ("d.txt", " 0  0\n 3  4\n 0  15e-1\n".into()),
    ] {
        folder.write(name, content);
        assert_eq!(
            folder.rows(&format!("neighbors {name} -k1")),
            ["0,2,1.500000", "1,2,3.905125", "2,0,1.500000"],
            "{name}"
        );
    }
    folder.write(
        "a.parquet",
        crate::records::parquet(&[None; 3], parquet::basic::Compression::SNAPPY),
    );
    assert_eq!(folder.rows("neighbors a.parquet --columns id -k1")[2], "2,1,1.000000");
    folder
        .run("neighbors a.parquet")
        .expect(2, "row 1 has 2 values, and the rows before it have 1");
}

#[test]
fn boxes_radii_and_votes() {
    let folder = Folder::with(&[
        ("p.csv", "0,0\n1000,0\n1000.5,0\n1000.5,0.1\n"),
        ("q.csv", "0,0\n999,0\n-5000,0\n"),
        ("l.txt", "label\nhome\n=near\nfar\nfar\n"),
    ]);
    assert_eq!(
        folder.rows("neighbors p.csv --box -1,0:1000,0 --box 1,0.1,2000,5"),
        ["0,0,0.000000", "0,1,0.000000", "1,3,0.000000"]
    );
    assert_eq!(
        folder.rows("neighbors p.csv --queries q.csv --within 1"),
        ["0,0,0.000000", "1,1,1.000000"]
    );
    assert_eq!(
        folder.rows("neighbors p.csv --queries q.csv --labels l.txt -k3 --metric l1"),
        ["0,home,1.000000", "1,far,0.536037", "2,home,1.000000"]
    );
}

#[test]
fn bad_vectors_are_named_by_row_or_file() {
    let folder = Folder::with(&[
        ("nan.csv", "1,2\nNaN,3\n"),
        ("ragged.csv", "1,2\n3,4\n5\n"),
        ("two.csv", "1,2\n0,0\n"),
        ("three.csv", "1,2,3\n"),
        ("none.csv", ""),
    ]);
    folder.write(
        "nan.npy",
        npy("<f4", false, "2, 1", [1.0, f32::NAN].map(f32::to_le_bytes).concat()),
    );
    folder.write("huge.npy", npy("<f4", false, "99999999999, 784", vec![0; 8]));
    folder.write("cut.fvecs", [255, 255, 255, 127, 0]);
    for (arguments, message) in [
        ("nan.csv", "nan.csv: line 2 (row 1): \"NaN\""),
        ("ragged.csv", "ragged.csv: line 3 (row 2) has 1 values"),
        ("nan.npy", "nan.npy: row 1 has NaN"),
        ("huge.npy", "huge.npy: it is truncated"),
        ("cut.fvecs", "truncated in row 0"),
        ("none.csv", "holds no vectors"),
        (
            "two.csv --queries three.csv",
            "three.csv: its rows have 3 values, and those of two.csv have 2",
        ),
        ("two.csv --metric cosine", "row 1 is all zeros"),
        ("two.csv --labels three.csv", "1 labels for 2 points"),
        ("two.csv --method simhash", "needs --metric cosine"),
        ("two.csv --metric lp:0.5", "at least 1"),
        ("two.csv -o two.csv", "two purposes"),
    ] {
        folder.run(&format!("neighbors {arguments}")).expect(2, message);
    }
}

#[test]
fn rescaled_and_recompressed_pages_are_each_others_nearest() {
    let folder = Folder::new();
    let mut dice = Dice(3);
    let encode = |name: String, image: &GrayImage, format| {
        let mut bytes = Cursor::new(Vec::new());
        image.write_to(&mut bytes, format).unwrap();
        folder.write(name, bytes.get_ref());
        bytes.into_inner()
    };
    for page in 0..20 {
        let lengths: Vec<u32> = (0..20).map(|_| 20 + dice.below(100) as u32).collect();
        let image = GrayImage::from_fn(120, 160, |x, y| {
            Luma([if y % 8 < 4 && x < lengths[y as usize / 8] { 40 } else { 250 }])
        });
        encode(format!("d/{page}.png"), &image, ImageFormat::Png);
        let jpeg = encode(
            format!("d/{page}.jpg"),
            &image::imageops::resize(&image, 81, 108, image::imageops::Triangle),
            ImageFormat::Jpeg,
        );
        folder.write("d/cut.jpg", &jpeg[..jpeg.len() * 3 / 4]);
    }
    for features in ["pixels", "fourier"] {
        let rows = folder
            .run(&format!("neighbors d -k1 --features {features}"))
            .expect(3, "d/cut.jpg: not a readable image")
            .rows();
        assert!(
            rows.len() == 40
                && rows.iter().all(|row| row.matches(&row[..=row.find('.').unwrap()]).count() == 2),
            "{rows:?}"
        );
    }
}
