//! A survey suggests a preset only on clear evidence.

use nearcopy::survey::{Survey, SurveyOptions};
use nearcopy::{Context, Corpus};

use crate::support::*;

/// The suggestion and the candidates, which must be the same on five seeds.
#[track_caller]
fn advice(texts: &Vec<String>) -> (Option<&'static str>, Vec<&'static str>) {
    let of_seed = |seed| {
        let mut options = SurveyOptions::default();
        options.sample = 300;
        options.seed = seed;
        let survey =
            Survey::new(&Corpus::texts(texts), None, &options, &Context::default()).unwrap();
        (survey.suggestion().map(|one| one.name), survey.candidates().map(|one| one.name).collect())
    };
    assert!((1..5).all(|seed| of_seed(seed) == of_seed(0)));
    of_seed(0)
}

/// Texts of this many words, each beside what `twin` makes of it.
fn twins(length: usize, twin: impl Fn(usize, Vec<String>) -> Vec<String>) -> Vec<String> {
    let own = |n: usize| (0..length).map(|at| format!("w{n}x{at}")).collect::<Vec<_>>();
    (0..300).flat_map(|n| [own(n).join(" "), twin(n, own(n)).join(" ")]).collect()
}

fn changed_every(step: usize) -> impl Fn(usize, Vec<String>) -> Vec<String> {
    move |_, mut words| {
        words.iter_mut().step_by(step).for_each(|word| word.push('y'));
        words
    }
}

#[test]
fn each_setting_is_suggested_for_its_kind_of_duplicate() {
    let with_more =
        |n, words| [words, vec![crate::support::words(1000 * n, 1000 * n + 300)]].concat();
    let reversed = |_, words: Vec<String>| words.into_iter().rev().collect();
    assert_eq!(advice(&twins(200, changed_every(100))).0, Some("default"));
    assert_eq!(advice(&twins(200, changed_every(22))).0, Some("revisions"));
    assert_eq!(advice(&twins(200, changed_every(5))).0, Some("ocr"));
    assert_eq!(advice(&twins(100, with_more)).0, Some("excerpts"));
    assert_eq!(advice(&twins(12, reversed)).0, Some("records"));
}

#[test]
fn short_texts_that_share_common_words_are_no_records() {
    let mut dice = Dice(0);
    let question = |n| {
        let common: String = (0..40).map(|_| format!("w{} ", dice.below(20))).collect();
        format!("{common} name{n} thing{n}")
    };
    assert_eq!(advice(&(0..600).map(question).collect()), (Some("default"), vec!["records"]));
}

#[test]
fn a_shared_footer_is_no_reason_for_a_loose_preset() {
    let texts: Vec<String> =
        (1..600).map(|n| words(1000 * n, 1000 * n + 100) + &words(0, 50)).collect();
    assert_eq!(advice(&texts), (Some("default"), vec!["ocr"]));
    let out = Folder::with(&[("list.jsonl", &jsonl(&texts))]).run("survey list.jsonl").out;
    assert!(out.contains("\"ocr\" matches 599 more, but many rest on boilerplate"), "{out}");
    assert!(out.contains("keep the default") && out.contains("--ignore-common"), "{out}");
}

#[test]
fn replies_that_quote_each_other_are_no_reason_either() {
    let texts = twins(200, changed_every(5));
    let message = |(n, text): (usize, &String)| {
        format!("From - Thu Feb 29 10:00:00 2024\nFrom: a{n}@example.org\n\n{text}\n\n")
    };
    let mailbox: String = texts.iter().enumerate().map(message).collect();
    let out = Folder::with(&[("list.mbox", &mailbox)]).run("survey list.mbox").out;
    assert!(out.contains("replies quote each other") && !out.contains("--preset ocr"), "{out}");
}
