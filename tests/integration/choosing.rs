//! Surveys, presets, and what is left out of a comparison.

use std::collections::BTreeSet;

use nearcopy::survey::{Survey, SurveyOptions};
use nearcopy::verify::Measure;
use nearcopy::{Collection, Context, Corpus};
use proptest::prelude::*;

use crate::support::*;

type Set = BTreeSet<Vec<String>>;

fn score(a: &Set, b: &Set, measure: Measure) -> f64 {
    let shared = a.intersection(b).count();
    let whole = if measure == Measure::Containment {
        a.len().min(b.len())
    } else {
        a.len() + b.len() - shared
    };
    shared as f64 / whole.max(1) as f64
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn a_survey_finds_the_closest_that_brute_force_finds(
        texts in corpora(),
        sample in 1..70usize,
        seed in 0..9u64,
    ) {
        let mut options = SurveyOptions::default();
options.sample = sample;
options.seed = seed;
        let survey =
            Survey::new(&Corpus::texts(&texts), None, &options, &Context::default()).unwrap();
        prop_assert_eq!(survey.settings().len(), 5);
        for setting in survey.settings() {
            let sets = naive_sets(&texts, &setting.matching.shingling.to_string());
            prop_assert_eq!(
                setting.rows.len(),
                sample.min(sets.iter().filter(|set| !set.is_empty()).count())
            );
            for row in &setting.rows {
                let mut best = (None, 0.0);
                for other in (0..sets.len()).filter(|&other| other != row.document) {
                    let score = score(&sets[row.document], &sets[other], setting.matching.measure);
                    if score > best.1 {
                        best = (Some(other), score);
                    }
                }
                prop_assert_eq!((row.closest, row.score), best);
            }
        }
    }

    #[test]
    fn pairs_are_those_of_the_sets_that_remain(
        texts in corpora(),
        shingling in "word:[1-3]",
        percent in 30..=100usize,
        most in 2..12usize,
        (has_template, exact, same_numbers) in any::<(bool, bool, bool)>(),
    ) {
        let mut matching = matching(&shingling, percent, false, exact);
        matching.ignore_common = Some(most.to_string().parse().unwrap());
        matching.templates = texts.iter().take(usize::from(has_template)).cloned().collect();
        matching.same_numbers = same_numbers;
        let whole = naive_sets(&texts, &shingling);
        let templates = naive_sets(&matching.templates, &shingling);
        let distinct: BTreeSet<&Set> = whole.iter().collect();
        let stays = |shingle: &&Vec<String>| {
            distinct.iter().filter(|set| set.contains(*shingle)).count() <= most
                && !templates.iter().any(|set| set.contains(*shingle))
        };
        let sets: Vec<Set> =
            whole.iter().map(|set| set.iter().filter(stays).cloned().collect()).collect();
        let numbers = |at: usize| -> Vec<String> {
            let mut words = nearcopy::text::words(&texts[at]);
            words.retain(|word| word.contains(char::is_numeric));
            words.sort();
            words
        };
        let mut expected = Vec::new();
        for a in 0..sets.len() {
            for b in (a + 1..sets.len()).filter(|&b| !same_numbers || numbers(a) == numbers(b)) {
                let shared = sets[a].intersection(&sets[b]).count();
                let union = sets[a].union(&sets[b]).count();
                let were_equal = !whole[a].is_empty() && whole[a] == whole[b];
                if (union > 0 && 100 * shared >= percent * union) || were_equal {
                    expected.push((a, b, shared));
                }
            }
        }
        let collection =
            Collection::read(&Corpus::texts(&texts), None, &matching, &Context::default()).unwrap();
        let found: Vec<_> = collection
            .pairs()
            .unwrap()
            .iter()
            .map(|pair| (pair.a, pair.b, pair.overlap.shared))
            .collect();
        prop_assert_eq!(found, expected);
    }
}

/// Letters that are 95% one form. Every tenth is the one before it, sent again.
fn letters(count: usize) -> String {
    let own = |n: usize| (0..10).map(|word| format!("own{n}x{word} ")).collect::<String>();
    jsonl((0..count).map(|n| {
        format!("{}{}{}", words(1, 100), own(n - usize::from(n % 10 == 9)), words(101, 190))
    }))
}

#[test]
fn letters_on_one_form_are_compared_on_their_own_words() {
    let folder = Folder::with(&[("letters.jsonl", &letters(500)), ("my form.txt", &words(1, 190))]);
    let planted: Vec<String> =
        (0..50).map(|n| format!("{},{},1.000000", 10 * n + 9, 10 * n + 8)).collect();
    assert_eq!(folder.rows("dedup letters.jsonl").len(), 499);
    for flags in
        ["--ignore-common 1%", "--ignore-common 3 --memory 48M -j 1", "--template my␣form.txt"]
    {
        assert_eq!(folder.rows(&format!("dedup letters.jsonl {flags}")), planted, "{flags}");
    }
    let survey = folder.run("survey letters.jsonl").expect(0, "Read 500 documents").out;
    assert!(survey.contains("nearcopy pairs letters.jsonl --ignore-common 10"), "{survey}");
    folder
        .run("pairs letters.jsonl --template my␣form.txt -o my␣form.txt")
        .expect(2, "both an input and an output");
    folder.run("index add x.index letters.jsonl --template my␣form.txt").expect(2, "--template");
    assert!(!folder.path("x.index").exists());
    folder.run("pairs letters.jsonl --ignore-common many").expect(2, "a share of them such as 2%");
}

#[test]
fn a_changed_number_is_counted_or_keeps_a_file() {
    let lease = |year: u32| format!("{PROSE} {PROSE} and so on, in the year {year}");
    let folder = Folder::with(&[("in/2024.txt", &lease(2024)), ("in/2025.txt", &lease(2025))]);
    folder.run("dedup in").expect(0, "1 of the dropped files differ from their keeper in a number");
    assert!(folder.rows("dedup in --same-numbers").is_empty());
}

#[test]
fn a_number_counts_entire_and_as_often_as_it_occurs() {
    let differing =
        [("250,000", "250,000,000"), ("03/04", "04/03"), ("120.50", "-120.50"), ("1 1 2", "1 2 2")];
    for (first, second) in differing {
        let [first, second] = [first, second].map(|number| format!("{PROSE} {PROSE} {number}"));
        let folder = Folder::with(&[("a", &first), ("b", &second), ("c", &second.to_uppercase())]);
        assert_eq!(folder.rows("dedup a b c -t 0.5 --same-numbers"), ["c,b,1.000000"]);
        folder.run("dedup a b -t 0.5").expect(0, "differ from their keeper in a number");
    }
}

#[test]
fn what_the_command_prints_leads_to_the_setting_for_misread_text() {
    let misread = |n: usize| {
        (0..200)
            .map(|at| if at % 5 == 0 { "x ".into() } else { format!("w{} ", 200 * n + at) })
            .collect()
    };
    let texts = (0..20).flat_map(|n| [words(200 * n, 200 * n + 199), misread(n)]);
    let folder = Folder::with(&[("it's here.jsonl", &jsonl(texts))]);
    folder
        .run("pairs it's␣here.jsonl --id-field id")
        .expect(0, "nearcopy survey 'it'\\''s here.jsonl' --id-field id");
    let survey = folder.run("survey it's␣here.jsonl").expect(0, "").out;
    assert!(survey.contains("nearcopy pairs 'it'\\''s here.jsonl' --preset ocr"), "{survey}");
    assert_eq!(folder.rows("pairs it's␣here.jsonl --preset ocr").len(), 20);
    assert!(folder.rows("pairs it's␣here.jsonl --preset ocr -t 0.9").is_empty());
    folder.run("dedup it's␣here.jsonl --preset ocr").expect(0, "needs review");
    let rows = folder.rows("survey it's␣here.jsonl --format csv --sample 40");
    assert_eq!((rows.len(), rows[0].as_str()), (200, "default,0,,0.000000"));
}
