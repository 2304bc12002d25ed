//! `decontaminate`: its rows against the definition, its files, and going on after a kill.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use nearcopy::decontaminate::{LeakOptions, Matcher};
use nearcopy::verify::Threshold;
use proptest::prelude::*;

use crate::support::*;

/// The least edits, and then the least end and length, over every stretch of the text.
fn naive_closest(item: &[usize], text: &[usize]) -> (usize, usize, usize) {
    // For each end: the distance, and the length of the shortest stretch that has it.
    let mut row = vec![(0, 0); text.len() + 1];
    for (done, word) in item.iter().enumerate() {
        let mut next = vec![(done + 1, 0)];
        for end in 0..text.len() {
            let changed = (row[end].0 + usize::from(text[end] != *word), row[end].1 + 1);
            let lost = (row[end + 1].0 + 1, row[end + 1].1);
            let added = (next[end].0 + 1, next[end].1 + 1);
            next.push(changed.min(lost).min(added));
        }
        row = next;
    }
    row.iter().enumerate().map(|(end, &(edits, length))| (edits, end, length)).min().unwrap()
}

/// Items that share openings or repeat, and documents with edited copies of them.
fn items_and_documents(dice: &mut Dice, vocabulary: usize) -> [Vec<Vec<usize>>; 2] {
    let random = |dice: &mut Dice, most: usize| -> Vec<usize> {
        (0..dice.below(most)).map(|_| dice.below(vocabulary)).collect()
    };
    let mut items = vec![random(dice, 200)];
    for _ in 0..dice.below(8) {
        let mut item = items[dice.below(items.len())].clone();
        item.truncate(dice.below(2 * item.len() + 1) * dice.below(2));
        let most = [1, 20, 50][dice.below(3)];
        item.extend(random(dice, most));
        items.push(item);
    }
    let mut documents = vec![Vec::new(); 5];
    for document in &mut documents {
        let most = if dice.below(20) == 0 { 1100 } else { 20 };
        document.extend(random(dice, most));
        for _ in 0..dice.below(4) {
            let rate = dice.below(60);
            for &word in &items[dice.below(items.len())] {
                match (dice.below(100) < rate, dice.below(3)) {
                    (false, _) => document.push(word),
                    (true, 0) => document.push(dice.below(vocabulary)),
                    (true, 1) => document.extend([dice.below(vocabulary), word]),
                    (true, _) => {}
                }
            }
            document.extend(random(dice, 9));
        }
    }
    [items, documents]
}

proptest! {
    #![proptest_config(cases(600))]
    #[test]
    fn leaks_are_those_of_the_definition(
        seed: u32,
        percent in 50..=100usize,
        min_words in 1..12usize,
        vocabulary in prop::sample::select(vec![2, 6, 40, 3000]),
        is_chinese: bool,
    ) {
        let [items, documents] = items_and_documents(&mut Dice(u64::from(seed) << 24), vocabulary);
        // Either way a word takes a fixed number of bytes.
        let (width, gap) = if is_chinese { (3, 0) } else { (6, 1) };
        let spell = |words: &Vec<usize>| -> String {
            let chinese = |word: usize| char::from_u32(0x4E00 + word as u32).unwrap().to_string();
            let one = |&word: &usize| if is_chinese { chinese(word) } else { format!("w{word:04} ") };
            words.iter().map(one).collect()
        };
        let mut options = LeakOptions::default();
        options.threshold = Threshold::new(percent as f64 / 100.0).unwrap();
        options.min_words = min_words;
        let matcher = Matcher::new(&items.iter().map(spell).collect::<Vec<_>>(), &options).unwrap();
        let mut searcher = matcher.searcher();
        for document in &documents {
            let mut expected = Vec::new();
            for (number, item) in items.iter().enumerate() {
                let n = item.len();
                let (edits, end, length) = naive_closest(item, document);
                if n >= min_words && n - edits >= n.min(13).max((n * percent).div_ceil(100)) {
                    expected.push([number, n, edits, (end - length) * width, end * width - gap]);
                }
            }
            let found = searcher.find(&spell(document));
            let found = found.iter().map(|leak| [leak.item, leak.words, leak.edits, leak.start, leak.end]);
            prop_assert_eq!(found.collect::<Vec<_>>(), expected);
        }
    }
}

fn sample() -> Folder {
    let edited = words(1, 20).replace("w7 ", "seven ");
    Folder::with(&[
        ("tests/a.jsonl", &jsonl([words(1, 20), words(30, 39), "too short".into()])),
        ("tests/b.txt", &words(50, 70)),
        ("train/1.jsonl", &jsonl([format!("Ask: {edited}"), words(100, 130), words(30, 70)])),
        ("train/clean.txt", PROSE),
        ("train/leak.html", &format!("<html><p>{}</p></html>", words(1, 20))),
    ])
}

#[test]
fn rows_items_counts_and_the_clean_corpus() {
    let folder = sample();
    let outcome = folder
        .run("decontaminate train --against tests --items items.csv --out clean")
        .expect(0, "tests/a.jsonl: 2 of 3 items leaked (66.7%); 1 too short")
        .expect(0, "3 of 5 documents hold a leak");
    assert_eq!(
        outcome.out,
        "document,item,set,score,words,edits,start,end\n\
         0,0,tests/a.jsonl,0.950000,20,1,5,78\n\
         2,1,tests/a.jsonl,1.000000,10,0,0,39\n\
         2,tests/b.txt,tests,1.000000,21,0,80,163\n\
         train/leak.html,0,tests/a.jsonl,1.000000,20,0,0,70\n"
    );
    assert_eq!(
        folder.read("items.csv"),
        "item,set,words,documents,score\n0,tests/a.jsonl,20,2,1.000000\n1,tests/a.jsonl,10,1,1.000000\n\
         2,tests/a.jsonl,2,,\ntests/b.txt,tests,21,1,1.000000\n"
    );
    assert_eq!(files_of(&folder, "clean").len(), 2);
    assert_eq!(folder.read("clean/1.jsonl").lines().count(), 1);
    assert!(folder.rows("decontaminate clean --against tests/a.jsonl tests/b.txt").is_empty());
}

#[test]
fn a_set_without_a_usable_item_is_never_a_clean_bill() {
    let folder = sample();
    folder.write("short.jsonl", jsonl(["one two", "three"]));
    folder.write("blank.jsonl", jsonl(["", "?"]));
    folder.write("empty.jsonl", "");
    folder.write("pictures/a.png", b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR");
    for (set, why) in [
        ("short.jsonl", "the longest with 2 words"),
        ("blank.jsonl", "--against-field"),
        ("empty.jsonl", "no document could be read"),
        ("pictures", "no document could be read"),
    ] {
        let outcome = folder.run(&format!("decontaminate train --against tests {set} --out clean"));
        outcome.expect(2, &format!("{set}: has no item to look for")).expect(2, why);
    }
    assert!(!folder.path("clean").exists());
    folder.run("decontaminate train --against tests -t 0.4").expect(2, "at least 0.5");
    folder.run("decontaminate train --against tests --against-field q").expect(2, "no field");
}

#[test]
fn a_damaged_shard_is_named_and_the_run_goes_on() {
    let folder = sample();
    let shard = gzip(jsonl((0..2000).map(|n| words(n + 200, n + 230))));
    folder.write("train/0.jsonl.gz", &shard[..shard.len() / 2]);
    let outcome = folder.run("decontaminate train --against tests --out clean");
    assert_eq!(outcome.expect(3, "train/0.jsonl.gz").expect(3, "may hold more").rows().len(), 4);
    assert_eq!(folder.read("clean/clean.txt"), PROSE);
}

#[test]
fn other_commands_point_here() {
    let folder = sample();
    let outcome = folder.run("dedup train/1.jsonl --against tests/b.txt --preset excerpts");
    assert!(!outcome.expect(0, "1 hold a document of REF").err.contains("lower threshold"));
    let outcome = folder.run("passages train --against tests --min-words 13");
    outcome.expect(0, "than --min-words: 2 documents of REF");
}

fn files_of(folder: &Folder, name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = fs::read_dir(folder.path(name)).into_iter().flatten().flatten();
    entries.map(|entry| (entry.file_name().into(), fs::read(entry.path()).unwrap())).collect()
}

#[test]
fn a_run_that_is_killed_and_resumed_gives_the_same_files_rows_and_counts() {
    let folder = sample();
    let filler = PROSE.repeat(30);
    for shard in 0..12 {
        let record = |n: usize| format!("{filler} {}", words(1, 10 + (n + shard) % 13));
        folder.write(format!("train/s{shard:02}.jsonl"), jsonl((0..420).map(record)) + "{broken\n");
    }
    let job = |out: &str| format!("decontaminate train --against tests -j 1 --out {out}");
    let counts = |outcome: &Outcome| -> Vec<String> {
        let is_count = |line: &&str| line.contains("leak") || line.contains("warning");
        outcome.err.lines().filter(is_count).map(str::to_owned).collect()
    };
    let whole = folder.run(&job("whole")).expect(3, "s11.jsonl:421");

    for shard in ["s00", "s03", "s08"] {
        let _ = fs::remove_dir_all(folder.path("broken"));
        let mut child = folder.command(&(job("broken") + " -o rows.csv")).spawn().unwrap();
        while !folder.path(format!("broken/{shard}.jsonl")).exists() {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_micros(200));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        let was_killed = folder.path("broken/.nearcopy-progress").exists();
        if was_killed {
            folder.run(&job("broken")).expect(2, "add --resume");
            folder
                .run(&(job("broken") + " --resume -t 0.9"))
                .expect(2, "other test sets or options");
        }
        let resumed = folder.run(&(job("broken") + " --resume")).expect(3, "Wrote 14 files");
        assert!(resumed.out == whole.out && counts(&resumed) == counts(&whole));
        assert!(files_of(&folder, "broken") == files_of(&folder, "whole"));
        assert!(
            !was_killed || shard == "s00" || resumed.err.contains("An earlier run had finished")
        );
    }
    // A finished folder is checked, and never passes for the result of other options.
    folder.run(&(job("whole") + " --resume")).expect(3, "Wrote 14 files");
    folder.run(&(job("whole") + " --resume -t 1")).expect(2, "is not what this run writes");
}
