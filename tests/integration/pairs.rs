//! `nearcopy pairs`: the cases that other tools get wrong, folders, output and errors.

use std::fs;
use std::io::{BufRead, BufReader};

use crate::support::*;

const HEADER: &str = "a,b,jaccard,shared,size_a,size_b\n";

#[test]
fn short_texts_do_not_all_collide() {
    let folder =
        Folder::with(&[("t.jsonl", &jsonl(["pay rent", "call home", "feed hens", "feed hens"]))]);
    assert_eq!(folder.rows("pairs t.jsonl"), ["2,3,1.000000,1,1,1"]);
}

#[test]
fn texts_without_words_are_counted_and_pair_with_nothing() {
    let folder = Folder::with(&[("a", ""), ("b", "  \n"), ("c", "?!")]);
    assert_eq!(folder.run("pairs .").expect(0, "3 with no text").out, HEADER);
}

#[test]
fn a_han_sentence_is_not_one_word() {
    let text: String = ('一'..).take(21).collect();
    let folder = Folder::with(&[("a", &format!("{text}山")), ("b", &format!("{text}水"))]);
    assert_eq!(folder.rows("pairs a b --shingle word:3"), ["a,b,0.904762,19,20,20"]);
}

#[test]
fn the_threshold_is_inclusive() {
    let folder = Folder::with(&[("a", &words(1, 9)), ("b", &words(2, 10))]);
    assert_eq!(folder.rows("pairs a b --shingle word:1"), ["a,b,0.800000,8,9,9"]);
    assert!(folder.rows("pairs a b --shingle word:1 -t 0.81").is_empty());
}

#[test]
fn threshold_one_finds_only_copies() {
    let folder = Folder::with(&[("a", &words(1, 20)), ("b", &words(1, 20)), ("c", &words(1, 21))]);
    assert_eq!(folder.rows("pairs a b c --shingle word:1 -t 1"), ["a,b,1.000000,20,20,20"]);
}

#[test]
fn nothing_found_gives_a_header_and_advice() {
    let folder = Folder::with(&[("a", &words(1, 20)), ("b", PROSE)]);
    assert_eq!(folder.run("pairs a b").expect(0, "Try a lower threshold").out, HEADER);
    assert_eq!(folder.run("pairs a b -q").err, "");
}

#[test]
fn four_copies_are_six_pairs() {
    let folder = Folder::with(&["a", "b", "c", "d"].map(|name| (name, &PROSE[..40])));
    assert_eq!(
        folder.rows("pairs a b c d"),
        ["a,b", "a,c", "a,d", "b,c", "b,d", "c,d"].map(|pair| format!("{pair},1.000000,4,4,4"))
    );
}

#[test]
fn giant_buckets_stream_and_a_closed_pipe_is_no_error() {
    let folder = Folder::with(&[
        ("same.jsonl", &jsonl(vec![PROSE; 20_000])),
        ("near.jsonl", &jsonl(near_copies(20_000, 200))),
    ]);
    for file in ["same.jsonl", "near.jsonl"] {
        let mut child = folder.command(&format!("pairs {file} -j2")).spawn().unwrap();
        let row =
            BufReader::new(child.stdout.take().unwrap()).lines().nth(20_000).unwrap().unwrap();
        assert!(
            row.starts_with("1,2,"),
            "the first document has all 19,999 partners, but then came {row}"
        );
        assert_eq!(child.wait().unwrap().code(), Some(0));
    }
    folder.write("some.jsonl", jsonl(near_copies(300, 200)));
    assert_eq!(folder.rows("pairs some.jsonl").len(), 300 * 299 / 2);
}

#[test]
fn against_names_the_source_of_each_hit() {
    let folder = Folder::with(&[
        ("new/a", PROSE),
        ("new/b", PROSE),
        ("ref/r", PROSE),
        ("ref/s", &words(1, 9)),
    ]);
    let names = |arguments| {
        folder
            .rows(arguments)
            .iter()
            .map(|row| row.split(",1.0").next().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(names("pairs new --against ref"), ["new/a,ref/r", "new/b,ref/r"]);
    assert_eq!(names("pairs . --against ref"), ["./new/a,ref/r", "./new/b,ref/r"]);
    assert_eq!(names("pairs new/a --against ."), ["new/a,./new/b", "new/a,./ref/r"]);
}

#[test]
fn a_part_lies_inside_its_whole() {
    let folder = Folder::with(&[("a", &words(41, 60)), ("b", &words(1, 200))]);
    let outcome = folder.run("pairs a b --shingle word:1 --measure containment");
    assert_eq!(
        outcome.out,
        "a,b,jaccard,shared,size_a,size_b,containment\na,b,0.100000,20,20,200,1.000000\n"
    );
}

#[test]
fn cosine_weighs_counts_and_is_appended() {
    let folder = Folder::with(&[("a", "x x x y y y y"), ("b", "y")]);
    assert_eq!(
        folder.run("pairs a b --shingle word:1 --measure cosine").out,
        "a,b,jaccard,shared,size_a,size_b,cosine\na,b,0.500000,1,2,1,0.800000\n"
    );
}

// Windows has no named pipes in folders, and Wine makes no symbolic links.
#[cfg(unix)]
#[test]
fn links_are_not_copies() {
    use std::os::unix::fs::symlink;

    let folder = Folder::with(&[("d/a", PROSE)]);
    fs::hard_link(folder.path("d/a"), folder.path("d/b")).unwrap();
    symlink(".", folder.path("d/loop")).unwrap();
    symlink("d", folder.path("e")).unwrap();
    assert!(
        std::process::Command::new("mkfifo").arg(folder.path("d/pipe")).status().unwrap().success()
    );
    for arguments in ["pairs .", "pairs . --follow", "pairs d d e d/a"] {
        assert_eq!(
            folder.run(arguments).expect(0, "Read 1 document ").expect(0, "pipes or devices").out,
            HEADER
        );
    }
}

#[test]
fn folders_are_filtered_and_ordered_by_path_bytes() {
    let folder = Folder::with(
        &["d/a/x.txt", "d/a.txt", "d/B.md", "d/.git/y", "d/old/z.txt"].map(|name| (name, "one")),
    );
    let names = |flags: &str| {
        folder.run(&format!("text d{flags}")).out.replace(" <==\none\n", "").replace("==> d/", " ")
    };
    assert_eq!(names(""), " B.md a.txt a/x.txt old/z.txt");
    assert_eq!(names(" --hidden --exclude old"), " .git/y B.md a.txt a/x.txt");
    assert_eq!(names(" --include *.txt --exclude a/*"), " a.txt old/z.txt");
}

#[test]
fn one_answer_on_any_threads_and_processor() {
    let mut dice = Dice(1);
    let texts =
        (0..3000).map(|_| dice.below(4000)).map(|first| words(first, first + 60) + "Füße 日本");
    let folder = Folder::with(&[("t.jsonl", &jsonl(texts))]);
    // With one band, the pairs found depend on every bit of the sketch.
    let arguments = "pairs t.jsonl --bands 1 --rows 9 --seed 7";
    let expected = folder.run(&format!("{arguments} -j1")).out;
    let mut portable = folder.command(&format!("{arguments} -j5"));
    portable.env("NEARCOPY_PORTABLE", "1");
    assert!(expected.lines().count() > 1000 && finish(portable, b"").out == expected);
}

#[test]
fn output_is_replaced_whole_and_never_read() {
    let folder = Folder::with(&[("a", PROSE), ("b", PROSE), ("out.csv", PROSE)]);
    folder.run("pairs . missing -o out.csv").expect(2, "missing: No such file");
    assert_eq!(folder.read("out.csv"), PROSE);
    folder.run("pairs . -o out.csv --stats stats.json").expect(0, "Read 2 documents");
    assert_eq!(folder.read("out.csv").lines().count(), 2);
    let stats: serde_json::Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
    assert!(
        stats["documents"] == 2 && stats["pairs"] == 1 && stats["seconds"]["verify"].is_f64(),
        "{stats}"
    );
    folder.run("pairs a b -o a").expect(2, "both an input and an output");
    if cfg!(target_os = "linux") {
        folder.run("pairs a b -o /dev/full").expect(2, "No space left");
    }
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 4);
}

#[test]
fn names_stay_text() {
    let record = |id: &str| format!("{}\n", serde_json::json!({"id": id, "text": "same"}));
    let folder = Folder::with(&[("t.jsonl", &["=1+1", "-5", "a,\"b\""].map(record).concat())]);
    assert_eq!(
        folder.rows("pairs t.jsonl")[..2],
        ["'=1+1,-5,1.000000,1,1,1", "'=1+1,\"a,\"\"b\"\"\",1.000000,1,1,1"]
    );
    assert!(folder.run("pairs t.jsonl --format jsonl").out.starts_with(
        r#"{"a":"=1+1","b":"-5","jaccard":1.000000,"shared":1,"size_a":1,"size_b":1}"#
    ));
}

// Windows has its own test, since its names are not bytes.
#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf8_are_written_reversibly() {
    use std::os::unix::ffi::OsStrExt;

    let folder = Folder::new();
    folder.write(std::ffi::OsStr::from_bytes(b"d/\xFE"), "same");
    folder.write("d/\\xFE", "same");
    assert_eq!(folder.rows("pairs d"), [r"d/\x5CxFE,d/\xFE,1.000000,1,1,1"]);
}

#[test]
fn bad_options_name_their_cause() {
    let folder = Folder::with(&[("a", PROSE)]);
    for (flags, message) in [
        ("-t 0", "above 0 and at most 1"),
        ("-t -1", "above 0 and at most 1"),
        ("--shingle word:0", "word:K or char:K"),
        ("--miss-rate 1", "--miss-rate"),
        ("--bands 3", "--rows"),
        ("--bands 0 --rows 3", "product"),
        ("--bands 3 --rows 3 --measure containment", "only to Jaccard"),
        ("--include [", "--include"),
        ("--encoding klingon", "unknown"),
        ("--memory 1M", "raise --memory"),
        ("-o none/out.csv", "none/out.csv: No such file"),
    ] {
        assert_eq!(folder.run(&format!("pairs a {flags}")).expect(2, message).out, "");
    }
}

#[test]
fn explain_and_completions_need_no_input() {
    let plan = Folder::new().run("pairs --explain").expect(0, "").out;
    assert!(
        plan.contains("25 bands of 5 rows")
            && plan.contains('█')
            && plan.contains("at most 1 in 1"),
        "{plan}"
    );
    assert!(Folder::new().run("completions zsh").out.contains("--threshold"));
}

#[test]
fn the_sample_corpus_shows_its_pairs() {
    let rows = Folder::new()
        .rows(&format!("pairs {}/corpora/sample", env!("CARGO_MANIFEST_DIR").replace(' ', "␣")))
        .join("\n");
    assert!(
        ["-zh-revised", "-ru-revised", "reformatted", "hall-hire.html"]
            .iter()
            .all(|name| rows.contains(name))
            && !rows.contains("/notes/"),
        "{rows}"
    );
}
