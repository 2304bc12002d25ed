//! The stored index: its answers, its upkeep, its format, and what it survives.

use std::fs;
use std::io::Read;
use std::time::Duration;

use nearcopy::index::Index;
use nearcopy::lsh::Plan;
use nearcopy::minhash::{MinHasher, Sketch};
use nearcopy::shingle::Shingler;
use nearcopy::{Collection, Context, Corpus};
use proptest::prelude::*;

use crate::support::*;

proptest! {
    #![proptest_config(cases(40))]
    #[test]
    fn answers_equal_those_against_the_texts(
        texts in corpora(),
        shingling in shinglings(),
        percent in 30..=100usize,
        step in 1..12usize,
    ) {
        let folder = Folder::new();
        let context = Context::default();
        let index =
            Index::open_or_create(folder.path("i"), &matching(&shingling, percent, false, false))
                .unwrap();
        let (asked, stored): (Vec<_>, Vec<_>) =
            texts.iter().enumerate().partition(|(at, _)| at % 3 == 0);
        let asked: Vec<_> = asked.into_iter().map(|(_, text)| text).collect();
        // Each batch first arrives with other texts, so that every document is also replaced once.
        for end in (0..stored.len() + step).step_by(step).map(|end| end.min(stored.len())) {
            for changed in [true, false] {
                folder.write(
                    "t.jsonl",
                    jsonl((0..end).map(|at| {
                        if changed && at + step >= end {
                            asked[at % asked.len()]
                        } else {
                            stored[at].1
                        }
                    })),
                );
                index
                    .add(
                        &Collection::read(
                            &Corpus::paths([folder.path("t.jsonl")]),
                            None,
                            &index.matching(),
                            &context,
                        )
                        .unwrap(),
                        &Default::default(),
                    )
                    .unwrap();
            }
        }
        prop_assert_eq!(index.check(&context).unwrap(), stored.len() as u64);
        let reference = Corpus::paths([folder.path("t.jsonl")]);
        let both =
            Collection::read(&Corpus::texts(&asked), Some(&reference), &index.matching(), &context)
                .unwrap();
        let alone =
            Collection::read(&Corpus::texts(&asked), None, &index.matching(), &context).unwrap();
        let mut found = Vec::new();
        index
            .query(&alone, |hit| {
                found.push((hit.document, hit.name, hit.overlap));
                Ok(())
            })
            .unwrap();
        prop_assert_eq!(
            found,
            both.pairs()
                .unwrap()
                .iter()
                .map(|pair| (pair.a, both.name(pair.b).unwrap(), pair.overlap))
                .collect::<Vec<_>>()
        );
        let rows = |plan: nearcopy::dedup::Plan| {
            plan.removals()
                .iter()
                .map(|row| (row.document, plan.name(row.kept).unwrap(), row.jaccard))
                .collect::<Vec<_>>()
        };
        prop_assert_eq!(
            rows(index.dedup(&alone, &Default::default()).unwrap()),
            rows(both.dedup(&Default::default()).unwrap())
        );
    }
}

#[test]
fn adding_later_gives_the_pair_of_a_batch_run_after_the_original_is_gone() {
    let folder = Folder::with(&[("a", &words(1, 20)), ("b", &words(3, 22))]);
    let expected = folder.run("pairs b --against a --shingle word:1").out;
    folder.run("index add i a --shingle word:1").expect(0, "Added 1");
    fs::remove_file(folder.path("a")).unwrap();
    assert!(
        expected.contains("0.818182")
            && ["index query i b", "pairs b --against i"]
                .iter()
                .all(|command| folder.run(command).out == expected)
    );
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2, "an index at rest is one file");
}

#[test]
fn add_skips_replaces_prunes_and_removes() {
    let folder = Folder::with(&[
        ("d/a", PROSE),
        ("d/b", "two"),
        ("d/c.md", "three"),
        ("d/t.jsonl", &jsonl(["x", "y"])),
        ("dd/e", "five"),
    ]);
    folder.run("index add d/i d dd").expect(0, "Added 6, replaced 0, unchanged 0.");
    folder.write("d/a", "changed");
    folder.write("d/t.jsonl", "{\"id\":0,\"text\":\"x\"}\n{broken\n");
    ["d/b", "dd/e"].iter().for_each(|name| fs::remove_file(folder.path(name)).unwrap());
    folder
        .run("index add d/i ./d --prune --exclude *.md")
        .expect(3, "Added 0, replaced 1, unchanged 1, pruned 1.");
    folder.write("d/t.jsonl", jsonl(["x"]));
    folder.run("index add d/i d --prune").expect(0, "unchanged 3, pruned 1.");
    folder.write("q", PROSE);
    assert!(folder.rows("index query d/i q").is_empty());
    folder
        .run("index remove d/i 0 dd nobody")
        .expect(3, "nobody: is not in the index")
        .expect(3, "Removed 2");
    folder.run("index check d/i").expect(0, "2 documents");
    assert!(folder.run("index info d/i").out.contains("documents: 2\nformat_version: 1"));
}

#[test]
fn records_without_ids_from_two_pipes_are_both_kept() {
    let folder = Folder::new();
    for text in ["one", "two"] {
        folder.pipe("index add i - --as lines", text.as_bytes()).expect(0, "Added 1");
    }
}

#[test]
fn only_new_and_dedup_leave_out_what_is_stored() {
    let folder = Folder::with(&[
        ("old/a", PROSE),
        ("new/b", PROSE),
        ("new/c", "fresh"),
        ("new/d", "Fresh!"),
    ]);
    folder.run("index add i old").expect(0, "");
    let expected = ["new/b,old/a,1.000000", "new/d,new/c,1.000000"];
    assert_eq!(folder.rows("dedup new old --against i"), expected, "old/a is not its own copy");
    for added in ["Added 1", "Added 0"] {
        assert_eq!(folder.run("index add i new --only-new").expect(0, added).rows(), expected);
    }
    folder.run("dedup new --against i -o plan.csv").expect(0, "");
    folder.run("dedup new --against i --plan plan.csv --move-to spare").expect(0, "Moved 2");
}

#[test]
fn conflicting_options_are_refused_by_name() {
    let folder = Folder::with(&[("a", PROSE)]);
    folder.run("index add i a -t 0.7 --seed 3").expect(0, "");
    assert_eq!(folder.rows("index query i a -t 0.9 --seed 3").len(), 1);
    for flags in [
        "--threshold 0.6",
        "--shingle word:3",
        "--seed 4",
        "--sketch classic",
        "--bands 2 --rows 2",
        "--miss-rate 1e-9",
        "--exact",
        "--measure containment",
    ] {
        for command in ["index query i a", "index add i a", "dedup a --against i"] {
            folder
                .run(&format!("{command} {flags}"))
                .expect(2, &format!("error: {}", flags.split(' ').next().unwrap()));
        }
    }
    folder.run("index query i a -o i").expect(2, "two purposes");
}

#[test]
fn damaged_foreign_and_newer_files_are_refused_untouched() {
    let folder = Folder::with(&[("a", PROSE), ("b", "other")]);
    folder.run("index add i a").expect(0, "");
    let good = fs::read(folder.path("i")).unwrap();
    let altered = |range: std::ops::Range<usize>| {
        [&good[..range.start], &vec![9; range.len()], &good[range.end..]].concat()
    };
    for (content, message) in [
        (PROSE.as_bytes().to_vec(), "not a nearcopy index"),
        (altered(68..72), "not a nearcopy index"),
        (altered(63..64), "format version 9"),
        (good[..good.len() / 2].to_vec(), "damaged"),
        (altered(good.len() - 8192..good.len()), "damaged"),
    ] {
        folder.write("i", &content);
        for command in ["index add i b", "index query i a", "index check i", "index remove i a"] {
            folder.run(command).expect(2, message);
        }
        assert!(
            fs::read(folder.path("i")).unwrap() == content
                && fs::read_dir(folder.path("")).unwrap().count() == 3
        );
    }
    folder.write("i", altered(good.len() - 40..good.len() - 39));
    folder.run("index check i").expect(2, "damaged");
}

#[test]
fn readers_work_during_a_write_and_a_second_writer_waits() {
    let folder = Folder::with(&[("a", PROSE), ("b", "other")]);
    folder.run("index add i a").expect(0, "");
    let writer = rusqlite::Connection::open(folder.path("i")).unwrap();
    writer.execute_batch("BEGIN IMMEDIATE; DELETE FROM documents").unwrap();
    assert_eq!(folder.rows("index query i a").len(), 1);
    let mut second = folder.command("index add i b").spawn().unwrap();
    std::thread::sleep(Duration::from_millis(200));
    assert!(second.try_wait().unwrap().is_none());
    writer.execute_batch("ROLLBACK").unwrap();
    assert!(second.wait().unwrap().success());
}

#[test]
fn a_kill_at_any_point_of_add_leaves_a_sound_index() {
    // Many bands fill a batch quickly, so that one run has several commits and merges.
    const FLAGS: &str = "-q --bands 1000 --rows 1";
    let folder = Folder::with(&[
        ("first", PROSE),
        ("t.jsonl", &jsonl((0..1200).map(|n| words(9 * n, 9 * n + 8)))),
    ]);
    let documents = || Index::open(folder.path("i")).unwrap().check(&Context::default()).unwrap();
    folder.run(&format!("index add fresh first {FLAGS}")).expect(0, "");
    let mut dice = Dice(2);
    let mut duration = Duration::ZERO;
    for round in 0..100 {
        if round % 10 == 0 || documents() == 1201 {
            folder.run("index add i t.jsonl first --bands 1000 --rows 1").expect(0, "");
            assert_eq!(documents(), 1201);
            fs::copy(folder.path("fresh"), folder.path("i")).unwrap();
        }
        let before = documents();
        let started = std::time::Instant::now();
        let mut child = folder.command(&format!("index add i t.jsonl {FLAGS}")).spawn().unwrap();
        if round == 0 {
            child.wait().unwrap();
            duration = started.elapsed();
        }
        std::thread::sleep(duration.mul_f64(dice.below(100) as f64 / 120.0));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(documents() >= before, "round {round}");
    }
}

/// Stored indexes depend on these values. If one changes, the format's version must too.
#[test]
fn the_hashes_are_pinned() {
    let text = "The Straße costs 42 €; 日本語 антидемократический supercalifragilisticexpialidocious a b c d e f g h i j k";
    let pin = |values: &[u64]| {
        xxhash_rust::xxh3::xxh3_64(
            &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>(),
        )
    };
    let mut pins = Vec::new();
    for (shingling, sketch) in [
        ("word:5", Sketch::Fast),
        ("word:17", Sketch::Fast),
        ("char:4", Sketch::Fast),
        ("char:4", Sketch::Classic),
    ] {
        let shingles = Shingler::new(shingling.parse().unwrap()).hashes(text).to_vec();
        let signature = MinHasher::new(sketch, 125, 7).signature(&shingles);
        pins.push((
            pin(&shingles),
            pin(&Plan::new(25, 5).unwrap().band_keys(&signature).collect::<Vec<_>>()),
        ));
    }
    assert_eq!(
        format!("{pins:x?}"),
        "[(cd08d642258925d5, fafd5553e4c3924b), (afdb589a03d84170, dea5dd101a0decc7), (9812046e8e5c631c, 8f4a29720fa74dc), (9812046e8e5c631c, 1e7aaaf73c5b866)]"
    );
}

#[test]
fn an_index_of_version_1_opens_whole() {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(&include_bytes!("../fixtures/version-1.index.gz")[..])
        .read_to_end(&mut bytes)
        .unwrap();
    let folder = Folder::with(&[("q", &words(3, 102)), ("r", "日本語のテキスト, Straße")]);
    folder.write("i", bytes);
    folder.run("index check i").expect(0, "3 documents");
    assert_eq!(
        folder.rows("index query i q r"),
        ["q,long,0.959184,94,96,96", "r,wide,1.000000,5,5,5"]
    );
    folder.run("index add i q").expect(0, "Added 1");
    folder.run("index check i").expect(0, "4 documents");
}
