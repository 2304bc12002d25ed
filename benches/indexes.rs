//! The window index as its text grows, and the R-tree beside the rstar crate:
//! `cargo bench --bench indexes -- windows` or `-- rtree`.

use std::hint::black_box;
use std::time::Instant;

use nearcopy::lsh::Guarantee;
use nearcopy::neighbors::{Metric, RTree};
use nearcopy::search::{Pattern, SearchOptions, Searcher, WindowIndex};

fn random(at: usize, seed: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(&at.to_le_bytes(), seed)
}

/// Microseconds for each query, in the best of five rounds.
fn each<Q, R>(queries: &[Q], ask: impl Fn(&Q) -> R) -> f64 {
    let round = |_| {
        let started = Instant::now();
        queries.iter().for_each(|query| drop(black_box(ask(query))));
        started.elapsed().as_secs_f64() * 1e6 / queries.len() as f64
    };
    (0..5).map(round).fold(f64::INFINITY, f64::min)
}

fn windows() {
    const LENGTH: usize = 64;
    let bases = |count: usize, seed| {
        (0..count).map(|at| char::from(b"ACGT"[random(at, seed) as usize % 4])).collect::<String>()
    };
    println!(
        "\nWindows of {LENGTH} random bases, r = 4, c = 4, miss rate 0.1; microseconds a query\n"
    );
    println!("| bases | planted | absent | found | `search` |\n| --- | --- | --- | --- | --- |");
    for size in [20_000, 200_000, 2_000_000] {
        let text = bases(size, 1);
        let index = WindowIndex::new(&text, LENGTH, 4, Guarantee::new(4.0, 0.1)).unwrap();
        let changed = |(at, base): (usize, char)| if at % 16 == 5 { 'N' } else { base };
        let planted: Vec<String> = (0..2000)
            .map(|n| {
                text[random(n, 2) as usize % (size - LENGTH)..][..LENGTH]
                    .char_indices()
                    .map(changed)
                    .collect()
            })
            .collect();
        let absent: Vec<String> = (0..2000).map(|n| bases(LENGTH, 9 + n)).collect();
        let found = planted.iter().filter(|pattern| index.near(pattern).unwrap().is_some()).count()
            as f64
            / 2000.0;
        let mut options = SearchOptions::default();
        options.max_distance = Some(4);
        let linear = each(&absent[..20], |pattern| {
            Searcher::new(vec![Pattern::new(pattern)], options.clone())?.find(&text)
        });
        println!(
            "| {size} | {:.1} | {:.1} | {found:.3} | {linear:.0} |",
            each(&planted, |query| index.near(query)),
            each(&absent, |query| index.near(query))
        );
    }
}

fn rtree() {
    let points = |count: usize, seed| {
        (0..count)
            .map(|n| [0, 1].map(|axis| (random(2 * n + axis, seed) >> 11) as f64 / 2f64.powi(53)))
            .collect::<Vec<_>>()
    };
    let data = points(1_000_000, 1);
    let queries = points(100_000, 2);
    let ours = RTree::bulk_load(data.as_flattened(), 2).unwrap();
    let theirs = rstar::RTree::bulk_load(data.clone());
    println!(
        "\nA million points in the plane; microseconds a query\n\n| query | nearcopy | rstar |\n| --- | --- | --- |"
    );
    let row = |name: &str, ours: f64, theirs: f64| println!("| {name} | {ours:.2} | {theirs:.2} |");
    row(
        "nearest",
        each(&queries, |query| ours.branch_and_bound(query, 1, Metric::L2)),
        each(&queries, |query| theirs.nearest_neighbor(*query)),
    );
    let ten =
        each(&queries, |query| theirs.nearest_neighbor_iter(*query).take(10).collect::<Vec<_>>());
    row(
        "10 nearest, branch and bound",
        each(&queries, |query| ours.branch_and_bound(query, 10, Metric::L2)),
        ten,
    );
    row(
        "10 nearest, best first",
        each(&queries, |query| {
            ours.nearest(query, Metric::L2).unwrap().take(10).collect::<Vec<_>>()
        }),
        ten,
    );
    let far_corner = |query: &[f64; 2]| query.map(|place| place + 0.01);
    let in_envelope = |query: &[f64; 2]| {
        theirs
            .locate_in_envelope(rstar::AABB::from_corners(*query, far_corner(query)))
            .collect::<Vec<_>>()
    };
    row(
        "box of about 100",
        each(&queries, |query| ours.in_box(query, &far_corner(query))),
        each(&queries, in_envelope),
    );
}

fn main() {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, bench) in [("windows", windows as fn()), ("rtree", rtree)] {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            bench();
        }
    }
}
