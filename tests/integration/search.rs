//! `nearcopy search` against naive scans, and the cases that other tools get wrong.

use nearcopy::lsh::Guarantee;
use nearcopy::search::{Method, Pattern, SearchOptions, Searcher, WindowIndex};
use proptest::prelude::*;

use crate::support::*;

/// Offset, pattern, distance and text.
type Row = (u64, usize, usize, String);

fn find(patterns: &[String], text: &str, configure: impl FnOnce(&mut SearchOptions)) -> Vec<Row> {
    let mut options = SearchOptions::default();
    configure(&mut options);
    let hits = Searcher::new(patterns.iter().map(Pattern::new).collect(), options)
        .unwrap()
        .find(text)
        .unwrap();
    hits.into_iter().map(|hit| (hit.offset, hit.pattern, hit.distance, hit.text)).collect()
}

/// The last row of the edit distance table: for each end, from the best start or, if `anchored`,
/// from the first.
fn edit_row(pattern: &[char], text: &[char], anchored: bool) -> Vec<usize> {
    let mut row: Vec<usize> = (0..=text.len()).map(|end| if anchored { end } else { 0 }).collect();
    for &p in pattern {
        let mut next = vec![row[0] + 1];
        for (at, &t) in text.iter().enumerate() {
            next.push((row[at] + usize::from(p != t)).min(row[at + 1] + 1).min(next[at] + 1));
        }
        row = next;
    }
    row
}

/// Start, distance and end of each hit.
fn naive_windows(
    pattern: &[char],
    text: &[char],
    radius: usize,
    edits: bool,
) -> Vec<(usize, usize, usize)> {
    let length = pattern.len();
    if !edits {
        let distances = text
            .windows(length)
            .map(|window| window.iter().zip(pattern).filter(|(a, b)| a != b).count());
        return distances
            .enumerate()
            .filter(|hit| hit.1 <= radius)
            .map(|(start, distance)| (start, distance, start + length))
            .collect();
    }
    let row = edit_row(pattern, text, false);
    let mut hits = Vec::new();
    for end in (1..=text.len()).filter(|&end| {
        row[end] <= radius.min(length - 1) && row.get(end + 1).is_none_or(|&next| next > row[end])
    }) {
        if row[end.saturating_sub(length)..end]
            .iter()
            .rfind(|&&earlier| earlier != row[end])
            .is_none_or(|&earlier| earlier > row[end])
        {
            let starts = (end.saturating_sub(2 * length)..end).filter(|&start| {
                edit_row(pattern, &text[start..end], true)[end - start] == row[end]
            });
            hits.push((
                starts.min_by_key(|start| (end - start).abs_diff(length)).unwrap(),
                row[end],
                end,
            ));
        }
    }
    hits.sort_by_key(|&(start, distance, end)| (start, distance, std::cmp::Reverse(end)));
    hits.dedup_by_key(|hit| hit.0);
    hits
}

fn naive(patterns: &[String], text: &str, radius: usize, edits: bool) -> Vec<Row> {
    let (offsets, characters): (Vec<usize>, Vec<char>) = text.char_indices().unzip();
    let mut rows = Vec::new();
    for (number, pattern) in patterns.iter().enumerate() {
        let windows =
            naive_windows(&pattern.chars().collect::<Vec<_>>(), &characters, radius, edits);
        rows.extend(windows.into_iter().map(|(start, distance, end)| {
            (offsets[start] as u64, number, distance, characters[start..end].iter().collect())
        }));
    }
    rows.sort();
    rows
}

fn random_text(dice: &mut Dice, alphabet: &str, length: usize) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..length).map(|_| alphabet[dice.below(alphabet.len())]).collect()
}

/// A stretch of the text with up to `faults` changes, at least `shortest` long.
fn mutated(dice: &mut Dice, text: &str, start: usize, shortest: usize, faults: usize) -> String {
    let mut pattern: Vec<char> =
        text.chars().chain(std::iter::repeat('a')).skip(start).take(shortest + faults).collect();
    for _ in 0..faults {
        let at = dice.below(pattern.len());
        match dice.below(4) {
            0 => drop(pattern.remove(at)),
            1 => pattern.insert(at, 'b'),
            _ => pattern[at] = 'a',
        }
    }
    pattern.into_iter().collect()
}

// The last alphabet has characters that share their filter byte.
const ALPHABETS: [&str; 4] = ["ab", "acgt", "abcdefgh \n", "aбв日😀\u{80}\u{4080}"];

proptest! {
    #![proptest_config(cases(250))]
    #[test]
    fn methods_that_miss_nothing_equal_the_naive_scan(
        alphabet in 0..4usize, length in 0..400usize, radius in 0..5usize, edits: bool, seed: u32,
        lengths in prop::collection::vec(prop_oneof![8 => 1..20usize, 1 => 55..140usize], 1..9), top in 1..5usize,
    ) {
        let mut dice = Dice(u64::from(seed) << 20);
        let text = random_text(&mut dice, ALPHABETS[alphabet], length);
        let patterns: Vec<String> = lengths
            .iter()
            .map(|&shortest| (dice.below(length + 1), shortest))
            .collect::<Vec<_>>()
            .into_iter()
            .map(|(start, shortest)| mutated(&mut dice, &text, start, shortest + radius, radius))
            .collect();
        let expected = naive(&patterns, &text, radius, edits);
        for method in [Method::Auto, Method::Covering, Method::Scan, Method::Lsh] {
            let found = find(&patterns, &text, |o| {
                (o.max_distance, o.edits, o.method, o.miss_rate) =
                    (Some(radius), edits, method, 1e-12)
            });
            prop_assert_eq!(&found, &expected, "{:?}", method);
        }
        let short: Vec<String> =
            patterns.into_iter().filter(|pattern| pattern.len() < 30).collect();
        let mut closest = naive(&short, &text, usize::MAX, edits);
        closest.sort_by_key(|row| (row.1, row.2));
        let mut closest: Vec<Row> = closest
            .chunk_by(|a, b| a.1 == b.1)
            .flat_map(|rows| rows.iter().take(top).cloned())
            .collect();
        closest.sort();
        prop_assert_eq!(find(&short, &text, |o| (o.top, o.edits) = (Some(top), edits)), closest);
    }
}

#[test]
fn hits_across_piece_edges_are_found_once() {
    for (alphabet, edits) in [(1, false), (1, true), (3, false), (3, true)] {
        let mut dice = Dice(3);
        let text = random_text(&mut dice, ALPHABETS[alphabet], 300_000);
        let edge = text.char_indices().position(|(offset, _)| offset >= 1 << 18).unwrap();
        let patterns: Vec<String> = (edge - 22..edge + 3)
            .step_by(3)
            .map(|start| mutated(&mut dice, &text, start, 18, 1))
            .collect();
        let expected = naive(&patterns, &text, 2, edits);
        assert!(expected.len() >= 3);
        for method in [Method::Covering, Method::Scan] {
            assert_eq!(
                find(&patterns, &text, |o| (o.max_distance, o.edits, o.method) =
                    (Some(2), edits, method)),
                expected
            );
        }
    }
}

#[test]
fn lines_columns_and_sequences_hold_in_a_large_file() {
    let line = "é and the same again\n";
    let genome = format!(">g\n{}", "ACGGTCATTG\n".repeat(200_000));
    let folder = Folder::with(&[("t.txt", &line.repeat(100_000)), ("g.fa", &genome)]);
    let expected =
        (0..100_000).map(|n| format!("same,t.txt,{},{},11,0,same,", n * line.len() + 11, n + 1));
    assert!(folder.rows("search same t.txt -d0 --format csv").into_iter().eq(expected));
    let expected =
        (0..199_999).map(|n| format!("ttgac,g,{},1,{},0,TTGAC,+", 10 * n + 7, 10 * n + 8));
    assert!(folder.rows("search ttgac g.fa -d0 --format csv").into_iter().eq(expected));
}

#[test]
fn lsh_keeps_its_miss_rate() {
    let mut dice = Dice(7);
    for edits in [false, true] {
        let missed = (0..1500).filter(|&seed| {
            let pattern = random_text(&mut dice, "acgt", 32);
            let text: String = pattern
                .chars()
                .enumerate()
                .map(|(at, c)| if [6, 15, 24].contains(&at) { 'n' } else { c })
                .collect();
            find(&[pattern], &text, |o| {
                (o.max_distance, o.method, o.miss_rate, o.seed, o.edits) =
                    (Some(3), Method::Lsh, 0.05, seed, edits)
            })
            .is_empty()
        });
        assert!((1..=100).contains(&missed.count()));
    }
}

#[test]
fn the_window_index_keeps_its_promises() {
    let mut dice = Dice(11);
    let text = random_text(&mut dice, "acgt", 3000);
    let index = WindowIndex::new(&text, 40, 2, Guarantee::new(4.0, 0.1)).unwrap();
    let mut near_misses = 0;
    let mut nearest_misses = 0;
    for round in 0..200 {
        let start = dice.below(2900);
        let faults = round % 6;
        let pattern: String = text[start..start + 40]
            .chars()
            .enumerate()
            .map(|(at, c)| if at % 7 == 0 && at / 7 < faults { 'n' } else { c })
            .collect();
        let near = index.near(&pattern).unwrap();
        assert!(near.is_none_or(|window| (window.offset, window.distance) == (start, faults)));
        near_misses += usize::from(faults <= 2 && near.is_none());
        nearest_misses +=
            usize::from(index.nearest(&pattern).unwrap().unwrap().distance > 4 * faults);
    }
    assert!(near_misses <= 10 && nearest_misses <= 20, "{near_misses}, {nearest_misses}");
    assert!(index.near("too short").is_err());
}

#[test]
fn cases_that_other_tools_get_wrong() {
    let folder = Folder::with(&[
        ("a", "old barbor"),
        ("b", "елка"),
        ("d", "a plnet b"),
        ("e", "\u{FEFF}e\u{301}\nCafe\u{301} au\nlait"),
    ]);
    folder.write("c", b"ok\n\xFF\xFE\nlantarn");
    assert_eq!(folder.rows("search harbor a --format csv"), ["harbor,a,4,1,5,1,barbor,"]);
    assert_eq!(folder.rows("search ёлка b --format csv"), ["ёлка,b,0,1,1,1,елка,"]);
    assert_eq!(folder.rows("search lantern c --format csv"), ["lantern,c,6,3,1,1,lantarn,"]);
    assert_eq!(folder.run("search planet d").expect(1, "Found 0 hits").out, "");
    assert_eq!(folder.rows("search planet d --edits --format csv"), ["planet,d,2,1,3,1,plnet,"]);
    assert_eq!(
        folder.rows("search cafÉ␣au␣lait e -i --format csv"),
        ["cafÉ au lait,e,7,2,1,1,\"Cafe\u{301} au", "lait\","]
    );
}

#[test]
fn sequences_are_documents_on_both_strands() {
    let folder = Folder::with(&[
        ("p.fa", ">read one\nAACCG\nGTA\n"),
        ("g.fa", ">x\nttAACC\r\nGGTAtt\n>y\nTACCGGTC\n"),
    ]);
    folder.write("r.fq.gz", gzip("@r1\rAACCGGTA\r+\r@@@@@@@@\r"));
    let rows = folder.rows("search -f p.fa g.fa r.fq.gz --both-strands --format csv");
    assert_eq!(
        rows,
        ["read,x,2,1,3,0,AACCGGTA,+", "read,y,0,1,1,1,TACCGGTC,-", "read,r1,0,1,1,0,AACCGGTA,+"]
    );
}

#[test]
fn it_reads_like_grep() {
    let folder = Folder::with(&[
        ("a", "one\ntwo \x1B[31m lantarn\nlantern\nfour\nfive\nsix\nlantern"),
        ("b.html", "<p>lan<b>tern</b>"),
        ("t.jsonl", &jsonl(["x", "lantern"])),
    ]);
    let expected = "a-1-one\na:2:11:1:two \\x1B[31m lantarn\na:3:1:0:lantern\na-4-four\n--\na-6-six\na:7:1:0:lantern\n";
    assert_eq!(folder.run("search lantern a -C1").out, expected);
    assert_eq!(folder.run("search lantern a b.html t.jsonl -c").out, "a:3\nb.html:1\n1:1\n");
    assert_eq!(folder.pipe("search lantern - -l", b"a lantern").out, "-\n");
    assert!(folder.run("search lantern a --color always").out.contains("\x1B[7ma\x1B[0m"));
}

#[test]
fn useless_questions_get_a_clear_error() {
    let folder = Folder::with(&[("a", "text"), ("empty", "\n")]);
    folder.run("search  a").expect(2, "it is empty");
    folder.run("search abc a -d3").expect(2, "would match every window");
    folder.run("search -f empty a").expect(2, "holds no pattern");
    folder.run("search abc").expect(2, "name a file");
}
