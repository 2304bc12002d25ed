//! Text that is largely shared takes linear work, and every join of it gives the naive answer.

use std::collections::BTreeSet;

use nearcopy::dedup::KeepOrder;
use nearcopy::index::{AddOptions, Index};
use nearcopy::verify::Measure;
use nearcopy::{Collection, Context, Corpus, Effort, Join, Matching};

use crate::support::*;

/// Letters of 200 words, `fixed` of them from a template. Every fiftieth is an earlier one with a
/// word added.
fn letters(count: usize, fixed: usize, templates: usize) -> Vec<String> {
    let letter = |n: usize| {
        words(n % templates * 1000 + 1, n % templates * 1000 + fixed)
            + &(fixed..200).map(|at| format!("x{n}y{at} ")).collect::<String>()
    };
    (0..count).map(|n| if n % 50 == 49 { letter(n - 7) + "again" } else { letter(n) }).collect()
}

fn read<'t>(texts: &'t Vec<String>, matching: &Matching) -> Collection<'t> {
    Collection::read(&Corpus::texts(texts), None, matching, &Context::default()).unwrap()
}

#[test]
fn work_on_templates_grows_with_the_documents_and_not_their_square() {
    let mut exact = Matching::default();
    let mut cosine = Matching::default();
    exact.exact = true;
    cosine.measure = Measure::Cosine;
    for (matching, fixed, templates) in [
        (Matching::default(), 170, 1),
        (Matching::default(), 150, 3),
        (exact, 170, 1),
        (cosine, 140, 1),
    ] {
        for count in [5_000, 20_000] {
            let texts = letters(count, fixed, templates);
            let collection = read(&texts, &matching);
            assert_eq!(collection.pairs().unwrap().len(), count / 50);
            assert_eq!(
                collection.dedup(&KeepOrder::default()).unwrap().removals().len(),
                count / 50
            );
            let Effort { join, candidates, comparisons, .. } = collection.effort();
            assert!(comparisons < count as u64, "{comparisons} comparisons among {count}");
            assert!(
                count == 5_000 || (join == Join::RareShingles && candidates < 4 * count as u64),
                "{candidates} among {count}"
            );
        }
    }
}

#[test]
fn an_index_joins_a_crowd_of_queries_with_linear_work() {
    let folder = Folder::new();
    let all = letters(6000, 170, 1);
    let [stored, queries] =
        [0, 1].map(|side| all.iter().skip(side).step_by(2).cloned().collect::<Vec<_>>());
    let index = Index::open_or_create(folder.path("i"), &Matching::default()).unwrap();
    index.add(&read(&stored, &index.matching()), &AddOptions::default()).unwrap();
    let expected: Vec<(usize, String)> =
        (49..6000).step_by(50).map(|n| (n / 2, ((n - 7) / 2).to_string())).collect();
    for memory in [None, Some((50 + 4 * rayon::current_num_threads() as u64) << 20)] {
        let mut context = Context::default();
        context.memory = memory;
        let collection =
            Collection::read(&Corpus::texts(&queries), None, &index.matching(), &context).unwrap();
        let mut found = Vec::new();
        index
            .query(&collection, |one| {
                found.push((one.document, one.name));
                Ok(())
            })
            .unwrap();
        assert_eq!(found, expected);
        let plan = index.dedup(&collection, &KeepOrder::default()).unwrap();
        assert!(
            plan.removals()
                .iter()
                .map(|row| (row.document, plan.name(row.kept).unwrap()))
                .eq(expected.clone())
        );
        assert!(collection.effort().comparisons < 6000);
    }
}

/// Short texts over a skewed vocabulary, many of them edits of earlier ones.
fn skewed(count: usize, vocabulary: usize, dice: &mut Dice) -> Vec<Vec<usize>> {
    let mut texts: Vec<Vec<usize>> = Vec::new();
    for at in 0..count {
        let mut text = if at > 0 && dice.below(3) == 0 {
            texts[dice.below(at)].clone()
        } else {
            (0..dice.below(12)).collect()
        };
        text.truncate(1 + dice.below(40));
        for _ in 0..dice.below(8) + usize::from(text.is_empty()) {
            let bound = 1 + dice.below(vocabulary);
            text.push(dice.below(bound));
        }
        texts.push(text);
    }
    texts
}

#[test]
fn every_join_of_a_crowd_equals_brute_force() {
    let mut dice = Dice(5);
    let mut joins = Vec::new();
    for round in 0..36 {
        let numbers = skewed([150, 700, 1500][round % 3], [40, 5000][dice.below(2)], &mut dice);
        let texts: Vec<String> = numbers
            .iter()
            .map(|text| text.iter().map(|word| format!("w{word} ")).collect())
            .collect();
        let percent = 40 + dice.below(61);
        let measure =
            [Measure::Jaccard, Measure::Jaccard, Measure::Containment, Measure::Cosine][round % 4];
        let mut matching = matching("word:1", percent, false, dice.below(3) == 0);
        matching.measure = measure;
        let sets: Vec<BTreeSet<usize>> =
            numbers.iter().map(|text| text.iter().copied().collect()).collect();
        let dot = |a: usize, b: usize| {
            numbers[a].iter().map(|x| numbers[b].iter().filter(|&y| x == y).count()).sum::<usize>()
        };
        let covers = |a: usize, b: usize| {
            let shared = sets[a].intersection(&sets[b]).count();
            match measure {
                Measure::Jaccard => {
                    100 * shared >= percent * (sets[a].len() + sets[b].len() - shared)
                }
                Measure::Containment => 100 * shared >= percent * sets[a].len(),
                _ => {
                    shared > 0 && (100 * dot(a, b)).pow(2) >= percent.pow(2) * dot(a, a) * dot(b, b)
                }
            }
        };
        let collection = read(&texts, &matching);
        let all = (0..texts.len()).flat_map(|a| (a + 1..texts.len()).map(move |b| (a, b)));
        let pairs = collection.pairs().unwrap().into_iter().map(|pair| (pair.a, pair.b));
        assert!(
            pairs.eq(all.filter(
                |&(a, b)| covers(a, b) || (measure == Measure::Containment && covers(b, a))
            )),
            "round {round}"
        );
        joins.push(collection.effort().join);

        let mut order = KeepOrder::default();
        let mut kept = Vec::new();
        let mut dropped = Vec::new();
        order.keep = Some(nearcopy::dedup::Keep::First);
        for at in 0..texts.len() {
            match kept.iter().find(|&&keeper| covers(at, keeper)) {
                Some(&keeper) => dropped.push((at, keeper)),
                None => kept.push(at),
            }
        }
        let plan = collection.dedup(&order).unwrap();
        assert!(
            plan.removals().iter().map(|row| (row.document, row.kept)).eq(dropped),
            "round {round}"
        );
        joins.push(collection.effort().join);
    }
    assert!(
        [Join::AllPairs, Join::RareShingles].iter().all(|join| joins.contains(join)),
        "{joins:?}"
    );
}

#[test]
fn a_cluster_larger_than_the_cache_is_verified_in_tiles() {
    let folder = Folder::with(&[("t.jsonl", &jsonl(near_copies(150, 8000)))]);
    let rows = folder.rows("pairs t.jsonl -j2 --memory 56M --stats s.json");
    assert_eq!(rows, folder.rows("pairs t.jsonl"));
    let stats: serde_json::Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    assert!(
        stats["comparisons"] == 150 * 149 / 2 && stats["sets_built"].as_u64().unwrap() < 2500,
        "{stats}"
    );
    folder.run("pairs t.jsonl --explain").expect(0, "11,175 exact comparisons");
}

#[test]
fn neighbours_within_a_radius_need_none_in_a_sample() {
    use nearcopy::neighbors::{Method, Metric, NeighborOptions, Vectors, find};
    let mut dice = Dice(3);
    let mut values = Vec::<f32>::new();
    for at in 0..20_000 * 32 {
        let noise = dice.below(2001) as f32 / 1000.0 - 1.0;
        values.push(if at / 32 % 200 == 199 { values[at - 32] + 0.15 * noise } else { noise });
    }
    let data = Vectors::new(values, 32).unwrap();
    for (metric, within, method, used) in [
        (Metric::Cosine, 0.05, Method::Auto, Method::Hyperplanes),
        (Metric::L2, 0.8, Method::Lines, Method::Lines),
    ] {
        let mut options = NeighborOptions::default();
        let mut found = 0;
        options.metric = metric;
        options.within = Some(within);
        options.method = method;
        options.recall = Some(0.95);
        let report = find(&data, None, &options, &Context::default(), |_, near| {
            found += near.len();
            Ok(())
        })
        .unwrap();
        assert!(
            report.method == used
                && report.planned_recall >= Some(0.95)
                && (190..=200).contains(&found),
            "{report:?} {found}"
        );
    }
}
