//! Repeated passages, held to their definition, and cut out of every format.

use std::collections::BTreeSet;

use nearcopy::passages::{Passage, PassageOptions, Passages};
use nearcopy::text::words as words_of;
use nearcopy::{Context, Corpus};
use proptest::prelude::*;

use crate::support::*;

fn find(
    texts: &Vec<String>,
    reference: Option<&Vec<String>>,
    min_words: usize,
    threshold: &str,
) -> Vec<Passage> {
    let mut options = PassageOptions::default();
    options.min_words = min_words;
    options.threshold = threshold.parse().unwrap();
    let reference = reference.map(|texts| Corpus::texts(texts));
    Passages::find(&Corpus::texts(texts), reference.as_ref(), &options, &Context::default())
        .unwrap()
        .to_vec()
        .unwrap()
}

/// Each row as its document, first word, length, source and source's first word. Texts from `own`
/// on are the reference.
fn naive_rows(texts: &[String], own: usize, has_reference: bool, size: usize) -> Vec<[usize; 5]> {
    let words: Vec<Vec<String>> = texts.iter().map(|text| words_of(text)).collect();
    let mut earliest = std::collections::HashMap::new();
    for (document, words) in words.iter().enumerate().skip(if has_reference { own } else { 0 }) {
        for (start, run) in words.windows(size).enumerate() {
            earliest.entry(run).or_insert((document, start));
        }
    }
    let mut rows = Vec::new();
    for document in 0..own {
        let mut end = 0;
        for (start, run) in words[document].windows(size).enumerate() {
            let Some(&(source, from)) =
                earliest.get(run).filter(|&&first| first != (document, start))
            else {
                continue;
            };
            if start + size > end {
                let length = words[document][start..]
                    .iter()
                    .zip(&words[source][from..])
                    .take_while(|(a, b)| a == b)
                    .count();
                rows.push([document, start, length, source, from]);
                end = start + length;
            }
        }
    }
    rows
}

fn jaccard(a: &str, b: &str) -> f64 {
    let sets = naive_sets(&[a.to_owned(), b.to_owned()], "word:5");
    sets[0].intersection(&sets[1]).count() as f64 / sets[0].union(&sets[1]).count() as f64
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn rows_are_those_of_the_definition(
        texts in corpora(),
        size in 1..14usize,
        has_reference: bool,
        times in 1..12usize,
    ) {
        let texts: Vec<String> = texts
            .iter()
            .enumerate()
            .map(|(at, text)| text.repeat(if at % 4 == 0 { times } else { 1 }))
            .collect();
        let own = if has_reference { texts.len() / 2 } else { texts.len() };
        let reference = texts[own..].to_vec();
        let mut rows = Vec::new();
        for row in find(&texts[..own].to_vec(), has_reference.then_some(&reference), size, "1") {
            let text = &texts[row.document];
            let source = &texts[row.source];
            prop_assert_eq!(
                words_of(&text[row.start..row.end]),
                words_of(&source[row.source_start..row.source_end])
            );
            prop_assert_eq!(words_of(&text[row.start..row.end]).len(), row.words);
            prop_assert_eq!(row.line, 1 + text[..row.start].matches('\n').count());
            prop_assert_eq!(row.source_line, 1 + source[..row.source_start].matches('\n').count());
            let start = words_of(&text[..row.start]).len();
            let from = words_of(&source[..row.source_start]).len();
            rows.push([row.document, start, row.words, row.source, from]);
        }
        prop_assert_eq!(rows, naive_rows(&texts, own, has_reference, size));
    }

    #[test]
    fn edited_rows_meet_the_threshold_and_lose_no_verbatim_word(
        texts in corpora(),
        size in 6..20usize,
    ) {
        let bytes = |rows: &[Passage]| -> BTreeSet<_> {
            rows.iter()
                .flat_map(|row| (row.start..row.end).map(|byte| (row.document, byte)))
                .collect()
        };
        let rows = find(&texts, None, size, "0.4");
        for row in &rows {
            let text = &texts[row.document][row.start..row.end];
            let source = &texts[row.source][row.source_start..row.source_end];
            prop_assert!(
                row.words >= size
                    && row.jaccard >= 0.4
                    && (row.source, row.source_start) < (row.document, row.start)
            );
            prop_assert_eq!(row.jaccard, jaccard(text, source));
        }
        let in_word = |&&(document, byte): &&(usize, usize)| {
            texts[document].as_bytes()[byte].is_ascii_alphabetic()
        };
        let verbatim = bytes(&find(&texts, None, size, "1"));
        let all = bytes(&rows);
        prop_assert_eq!(verbatim.difference(&all).find(in_word), None);
    }
}

proptest! {
    #![proptest_config(cases(30))]

    #[test]
    fn cutting_leaves_every_other_word_in_every_format(
        texts in corpora(),
        size in 2..8usize,
        format in 0..5usize,
    ) {
        let texts: Vec<String> =
            texts.into_iter().filter(|text| !words_of(text).is_empty()).collect();
        prop_assume!(!texts.is_empty());
        let folder = Folder::new();
        let csv: String = texts.iter().map(|text| format!("7,\"{text}\"\r\n")).collect();
        let array = serde_json::json!(
            texts.iter().map(|text| serde_json::json!({"text": ["", text]})).collect::<Vec<_>>()
        );
        match format {
            0 => folder.write("in/a.jsonl.gz", gzip(jsonl(&texts))),
            1 => folder
                .write("in/a.csv", utf16(&format!("\u{FEFF}n,text\r\n{csv}"), u16::to_le_bytes)),
            2 => folder.write("in/a.json", format!("{array:#}")),
            3 => texts
                .iter()
                .enumerate()
                .for_each(|(at, text)| folder.write(format!("in/{at:03}.txt"), text)),
            _ => texts.iter().enumerate().for_each(|(at, text)| {
                folder.write(
                    format!("in/{at:03}.txt"),
                    utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
                )
            }),
        }
        folder
            .run(&format!("passages in --text-field text --min-words {size} --out out"))
            .expect(0, "Wrote");
        let mut expected: Vec<Vec<Option<String>>> =
            texts.iter().map(|text| words_of(text).into_iter().map(Some).collect()).collect();
        for [document, start, length, ..] in naive_rows(&texts, texts.len(), false, size) {
            expected[document][start..start + length].fill(None);
        }
        let expected = expected
            .into_iter()
            .map(|words| words.into_iter().flatten().collect::<Vec<_>>())
            .filter(|words| !words.is_empty());
        let mut options = nearcopy::ReadOptions::default();
        let mut left = Vec::new();
        options.text_fields = vec!["text".into()];
        let visit = |document: nearcopy::Document| {
            left.push(words_of(&document.text));
            Ok(())
        };
        Corpus::paths([folder.path("out")])
            .with_options(options)
            .for_each(&Context::default(), visit)
            .unwrap();
        prop_assert_eq!(left, expected.collect::<Vec<_>>());
    }
}

#[test]
fn one_word_said_a_million_times_is_one_row() {
    let rows = find(&vec!["la ".repeat(1_000_000)], None, 50, "1");
    assert_eq!(
        rows.iter().map(|row| (row.start, row.words, row.source_start)).collect::<Vec<_>>(),
        [(3, 999_999, 0)]
    );
}

#[test]
fn a_footer_is_one_row_each_under_any_limit() {
    let texts =
        (0..6000).map(|n| format!("{}\n{}", words(1000 + 100 * n, 1099 + 100 * n), words(1, 60)));
    let folder = Folder::with(&[("in.jsonl", &jsonl(texts))]);
    let run = folder.run("passages in.jsonl").expect(0, "5,999 times, from 0, line 2: w1 w2");
    assert_eq!(run.rows().len(), 5999);
    assert_eq!(folder.rows("passages in.jsonl --memory 48M -j 1"), run.rows());
}

#[test]
fn an_edited_passage_is_found_whole_and_without_padding() {
    let edited: String = (1..=200)
        .map(|n| {
            if n % 40 == 10 {
                "x y ".into()
            } else if n % 40 == 30 {
                String::new()
            } else {
                format!("w{n} ")
            }
        })
        .collect();
    let texts = vec![words(1, 300), format!("{}{edited}{}", words(1000, 1100), words(2000, 2100))];
    assert!(find(&texts, None, 50, "1").is_empty());
    let rows = find(&texts, None, 50, "0.5");
    assert_eq!(
        rows.iter().map(|row| &texts[1][row.start..row.end]).collect::<Vec<_>>(),
        [edited.trim()]
    );
}

#[test]
fn cutting_keeps_other_fields_encodings_and_partly_new_lines() {
    let folder = Folder::with(&[
        ("a.txt", "one two\nthree four\nfive"),
        ("b.txt", "new one two\r\nthree four\r\nfive more"),
    ]);
    folder.write("c.txt", b"caf\xE9 three four five na\xEFve");
    folder.write(
        "d.jsonl",
        "{\"n\": 1.50, \"text\": \"\\u00e9, one two three\", \"z\":\"one two three\"}\n",
    );
    folder.write("e.html", "<p>one two three</p>");
    folder
        .run("passages a.txt b.txt c.txt d.jsonl e.html --min-words 3 --out out")
        .expect(0, "e.html: copied with its passages");
    assert_eq!(folder.read("out/b.txt"), "new  more");
    assert_eq!(std::fs::read(folder.path("out/c.txt")).unwrap(), b"caf\xE9  na\xEFve");
    assert_eq!(
        folder.read("out/d.jsonl"),
        "{\"n\": 1.50, \"text\": \"\\u00e9, \", \"z\":\"one two three\"}\n"
    );
    assert_eq!(folder.read("out/e.html"), "<p>one two three</p>");
    folder
        .run("passages a.txt b.txt --min-words 3 --out lines --whole-lines")
        .expect(0, "Wrote 2 files");
    assert_eq!(folder.read("lines/b.txt"), "new one two\r\nfive more");
    folder.run("passages a.txt b.txt --out lines").expect(2, "never overwrites");
    folder.run("passages a.txt --min-words 0").expect(2, "--min-words");
    folder.run("passages a.txt -t 0.5 --shingle char:5").expect(2, "word:K");
}
