//! `--fold-spaces`, `--iupac` and RNA, each held to a naive search.

use nearcopy::search::{Pattern, SearchOptions, Searcher};
use proptest::prelude::*;

use crate::support::*;

fn bases(code: char) -> &'static str {
    match code.to_ascii_uppercase() {
        'A' => "A",
        'C' => "C",
        'G' => "G",
        'T' | 'U' => "T",
        'R' => "AG",
        'Y' => "CT",
        'B' => "CGT",
        _ => "ACGT",
    }
}

proptest! {
    #![proptest_config(cases(200))]
    #[test]
    fn folding_spaces_equals_searching_the_folded_text(
        text in "([abé]{1,3}[ \r\n\t\u{A0}\u{AD}\u{200B}]{0,3}){0,20}",
        pattern in "[ab]{1,2} {1,2}[abé]{1,2}",
        edits: bool,
    ) {
        let mut folded = String::new();
        let mut offsets = std::collections::BTreeMap::new();
        for (at, c) in text.char_indices().filter(|(_, c)| !"\u{AD}\u{200B}".contains(*c)) {
            if !(c.is_whitespace() && folded.ends_with(' ')) {
                offsets.insert(folded.len() as u64, at as u64);
                folded.push(if c.is_whitespace() { ' ' } else { c });
            }
        }
        let find = |pattern: &str, text: &str, fold_spaces| {
            let mut options = SearchOptions::default();
options.edits = edits;
options.fold_spaces = fold_spaces;
            Searcher::new(vec![Pattern::new(pattern)], options)
                .unwrap()
                .find(text)
                .unwrap()
                .into_iter()
                .map(|hit| (hit.offset, hit.distance))
        };
        let expected: Vec<_> = find(&pattern.replace("  ", " "), &folded, false)
            .map(|(offset, distance)| (offsets[&offset], distance))
            .collect();
        prop_assert_eq!(find(&pattern, &text, true).collect::<Vec<_>>(), expected);
    }
}

proptest! {
    #![proptest_config(cases(60))]
    #[test]
    fn ambiguity_codes_match_what_they_stand_for(
        text in "[ACGT]{200}|[ACGU]{200}|[ACGTacgtRyBN]{200}",
        pattern in "[ACGU]{5}|[ACGTRYN]{5}",
    ) {
        let folder = Folder::with(&[("g.fa", &format!(">g\n{text}\n"))]);
        let distance = |start: usize| {
            text[start..]
                .chars()
                .zip(pattern.chars())
                .filter(|&(a, b)| !bases(a).contains(|base| bases(b).contains(base)))
                .count()
        };
        let starts =
            (0..=text.len() - 5).filter(|&start| text[start..start + 5].matches('N').count() < 3);
        let expected: Vec<String> = starts
            .filter(|&start| distance(start) <= 1)
            .map(|start| format!("{start},{}", distance(start)))
            .collect();
        let rows = folder.run(&format!("search {pattern} g.fa --iupac --format csv")).rows();
        let cells =
            |row: &String| [2, 5].map(|at| row.split(',').nth(at).unwrap().to_owned()).join(",");
        prop_assert_eq!(rows.iter().map(cells).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_phrase_is_found_across_any_amount_of_space() {
    let text = format!("{}before the{}end of it", "x ".repeat(130_000), " \r\n".repeat(300_000));
    let folder = Folder::with(&[("t", &text)]);
    folder.run("search before␣the␣end t").expect(1, "--fold-spaces");
    assert!(
        folder.rows("search before␣the␣end t -d0 --fold-spaces --format csv")[0]
            .starts_with("before the end,t,260000,1,")
    );
}

#[test]
fn sequences_are_read_as_biologists_write_them() {
    let folder =
        Folder::with(&[("r.fa", ">r\nGGGGUUGCAUCCGUAAGGGG\n"), ("n.fa", ">n\nTTACRTACGTT\n")]);
    assert_eq!(
        folder.rows("search UUACGGAUGCAA r.fa -d0 --both-strands --format csv"),
        ["UUACGGAUGCAA,r,4,1,5,0,UUGCAUCCGUAA,-"]
    );
    assert_eq!(
        folder.rows("search ACGUCG n.fa --edits --iupac --format csv"),
        ["ACGUCG,n,2,1,3,1,ACRTACG,+"]
    );
    let fasta = ">s\nacgtrykm\nacgtacgt\n";
    folder.write("s.fa.bgz", gzip(fasta));
    folder.pipe("search kmacgt - -d0", fasta.as_bytes()).expect(0, "1 hit");
    folder.run("search kmacgt s.fa.bgz -d0").expect(0, "1 hit");
}
