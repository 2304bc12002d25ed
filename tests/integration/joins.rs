//! Every join against brute force.

use nearcopy::{Collection, Context, Corpus};
use proptest::prelude::*;

use crate::support::*;

proptest! {
    #![proptest_config(cases(300))]
    #[test]
    fn pairs_equal_brute_force(
        texts in corpora(), shingling in shinglings(), percent in 1..=100usize, containment: bool, exact: bool, split in prop::option::of(0..60usize),
    ) {
        let sets = naive_sets(&texts, &shingling);
        let split = split.map(|split| split.min(texts.len()));
        let mut expected = Vec::new();
        for a in 0..split.unwrap_or(texts.len()) {
            for b in split.unwrap_or(a + 1)..texts.len() {
                let shared = sets[a].intersection(&sets[b]).count();
                let size_a = sets[a].len();
                let size_b = sets[b].len();
                let whole = if containment { size_a.min(size_b) } else { size_a + size_b - shared };
                expected.extend(
                    (shared > 0 && 100 * shared >= percent * whole)
                        .then_some((a, b, shared, size_a, size_b)),
                );
            }
        }
        let mut own = texts.clone();
        let reference = split.map(|split| own.split_off(split));
        let own = Corpus::texts(&own);
        let reference = reference.as_ref().map(|texts| Corpus::texts(texts));
        let collection = Collection::read(
            &own,
            reference.as_ref(),
            &matching(&shingling, percent, containment, exact),
            &Context::default(),
        )
        .unwrap();
        let found: Vec<_> = collection
            .pairs()
            .unwrap()
            .iter()
            .map(|p| (p.a, p.b, p.overlap.shared, p.overlap.size_a, p.overlap.size_b))
            .collect();
        prop_assert_eq!(found, expected);
    }
}

proptest! {
    #![proptest_config(cases(100))]
    #[test]
    fn cosine_pairs_equal_brute_force(
        texts in corpora(),
        shingling in shinglings(),
        percent in prop_oneof![1..=100usize, 85..=100usize],
        exact: bool,
    ) {
        let shingles: Vec<_> = texts.iter().map(|text| naive_shingles(text, &shingling)).collect();
        let dot = |a: usize, b: usize| {
            shingles[a]
                .iter()
                .map(|x| shingles[b].iter().filter(|&y| x == y).count())
                .sum::<usize>()
        };
        let all = (0..texts.len())
            .flat_map(|a| (a + 1..texts.len()).map(move |b| (a, b)))
            .map(|(a, b)| (a, b, dot(a, b), dot(a, a) * dot(b, b)));
        let expected = all.filter(|&(_, _, dot, lengths)| {
            dot > 0 && (100 * dot).pow(2) >= percent.pow(2) * lengths
        });
        let mut matching = matching(&shingling, percent, false, exact);
        matching.measure = nearcopy::verify::Measure::Cosine;
        let found = Collection::read(&Corpus::texts(&texts), None, &matching, &Context::default())
            .unwrap()
            .pairs()
            .unwrap();
        prop_assert_eq!(
            found.iter().map(|pair| (pair.a, pair.b, pair.overlap.cosine())).collect::<Vec<_>>(),
            expected
                .map(|(a, b, dot, lengths)| (a, b, dot as f64 / (lengths as f64).sqrt()))
                .collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_file_that_changes_before_verification_is_named_and_never_paired() {
    let folder = Folder::with(&[("a", &words(1, 100)), ("b", &words(1, 101))]);
    let collection = Collection::read(
        &Corpus::paths([folder.path("")]),
        None,
        &Default::default(),
        &Context::default(),
    )
    .unwrap();
    folder.write("b", words(1, 102));
    assert_eq!(collection.pairs().unwrap(), []);
    assert_eq!(collection.summary().unreadable, 1);
}

#[test]
fn kept_shingles_give_the_rows_of_reading_again() {
    let record = |number: usize| {
        let first = number / 3 * 1000;
        let text = words(first, first + [40, 400, 900][number / 3 % 3] + number % 3);
        format!("{{\"text\": \"{text}\"}}\n")
    };
    let folder = Folder::with(&[("a.jsonl", &(0..900).map(record).collect::<String>())]);
    assert!(folder.read("a.jsonl").len() > 1 << 20);
    for job in ["pairs", "dedup", "passages"] {
        // The least memory leaves no room to keep any.
        let read_again = folder.run(&format!("{job} a.jsonl --threads 1 --memory 48M"));
        assert!(read_again.out.lines().count() > 300, "{}", read_again.err);
        assert_eq!(folder.run(&format!("{job} a.jsonl")).out, read_again.out);
    }
}

#[test]
fn stats_give_the_processor_time_of_each_stage() {
    let folder = Folder::with(&[("a", &words(1, 100)), ("b", &words(1, 101))]);
    folder.run("pairs a b --stats s.json");
    let stats: serde_json::Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    for stage in stats["seconds"].as_object().unwrap().keys() {
        assert!(stats["processor_seconds"][stage].as_f64().is_some(), "{stage}");
    }
    assert!(stats["processor_seconds"]["total"].as_f64() > Some(0.0));
}
