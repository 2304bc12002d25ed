//! The plan: the greedy rule, its keep orders, and saved plans.

use std::time::{Duration, SystemTime};

use nearcopy::dedup::{Keep, KeepOrder};
use nearcopy::{Collection, Context, Corpus};
use proptest::prelude::*;

use crate::support::*;

proptest! {
    #![proptest_config(cases(300))]
    #[test]
    fn the_plan_is_the_naive_greedy_rule(
        texts in corpora(), shingling in shinglings(), percent in 1..=100usize, containment: bool, exact: bool,
        keep in prop::sample::select(vec![Keep::First, Keep::Longest, Keep::Shortest, Keep::Newest, Keep::Oldest]),
        protected in 0..8usize, preferred in prop::collection::vec(0..60usize, 0..3),
    ) {
        let folder = Folder::new();
        let own = texts.len().saturating_sub(protected);
        let path = |at: usize| folder.path(format!("{at:02}"));
        let age = |at: usize| (at * 7 % 5) as i64;
        for (at, text) in texts.iter().enumerate() {
            std::fs::write(path(at), text).unwrap();
            std::fs::File::options()
                .write(true)
                .open(path(at))
                .unwrap()
                .set_modified(SystemTime::UNIX_EPOCH + Duration::from_millis(9 - age(at) as u64))
                .unwrap();
        }
        let sets = naive_sets(&texts, &shingling);
        let drops = |a: usize, kept: usize| {
            let shared = sets[a].intersection(&sets[kept]).count();
            shared > 0
                && 100 * shared
                    >= percent
                        * if containment {
                            sets[a].len()
                        } else {
                            sets[a].union(&sets[kept]).count()
                        }
        };
        let mut order: Vec<usize> = (0..texts.len()).collect();
        order.sort_by_key(|&at| {
            (
                at < own,
                at < own && !preferred.contains(&at),
                match keep {
                    Keep::Longest => -(texts[at].len() as i64),
                    Keep::Shortest => texts[at].len() as i64,
                    Keep::Newest => age(at),
                    Keep::Oldest => -age(at),
                    _ => 0,
                },
            )
        });
        let mut kept = Vec::new();
        let mut expected = Vec::new();
        for at in order {
            match kept.iter().find(|&&keeper| at < own && drops(at, keeper)) {
                Some(&keeper) => expected.push((at, keeper)),
                None => kept.push(at),
            }
        }
        expected.sort_unstable();

        let corpus = Corpus::paths((0..own).map(path));
        let reference = Corpus::paths((own..texts.len()).map(path));
        let collection = Collection::read(
            &corpus,
            Some(&reference),
            &matching(&shingling, percent, containment, exact),
            &Context::default(),
        )
        .unwrap();
        let mut order = KeepOrder::default();
order.keep = Some(keep);
order.prefer = preferred.iter().filter(|&&at| at < own).map(|&at| path(at)).collect();
        let plan = collection.dedup(&order).unwrap();
        prop_assert_eq!(
            plan.removals()
                .iter()
                .map(|removal| (removal.document, removal.kept))
                .collect::<Vec<_>>(),
            expected
        );
        prop_assert!(
            plan.removals()
                .iter()
                .all(|removal| drops(removal.document, removal.kept) && !plan.drops(removal.kept))
        );
        let survivors: Vec<usize> = (0..own).filter(|&at| !plan.drops(at)).collect();
        prop_assert!(
            containment
                || survivors.iter().all(|&a| survivors.iter().all(|&b| a == b || !drops(a, b)))
        );
    }
}

proptest! {
    #![proptest_config(cases(100))]
    #[test]
    fn under_cosine_the_plan_is_the_naive_greedy_rule(
        texts in corpora(),
        shingling in shinglings(),
        percent in 1..=100usize,
        exact: bool,
    ) {
        let shingles: Vec<_> = texts.iter().map(|text| naive_shingles(text, &shingling)).collect();
        let dot = |a: usize, b: usize| {
            shingles[a]
                .iter()
                .map(|own| shingles[b].iter().filter(|other| *other == own).count())
                .sum::<usize>()
        };
        let squares: Vec<usize> = (0..texts.len()).map(|at| dot(at, at)).collect();
        let mut kept = Vec::new();
        let mut expected = Vec::new();
        for at in 0..texts.len() {
            let meets = |&&other: &&usize| {
                squares[at] * squares[other] > 0
                    && (100 * dot(at, other)).pow(2)
                        >= percent.pow(2) * squares[at] * squares[other]
            };
            match kept.iter().find(meets) {
                Some(&keeper) => expected.push((at, keeper)),
                None => kept.push(at),
            }
        }
        let mut matching = matching(&shingling, percent, false, exact);
        matching.measure = nearcopy::verify::Measure::Cosine;
        let collection =
            Collection::read(&Corpus::texts(&texts), None, &matching, &Context::default()).unwrap();
        let plan = collection.dedup(&KeepOrder::default()).unwrap();
        prop_assert_eq!(
            plan.removals()
                .iter()
                .map(|removal| (removal.document, removal.kept))
                .collect::<Vec<_>>(),
            expected
        );
    }
}

#[test]
fn a_plan_over_many_blocks_is_the_greedy_rule_applied_to_the_pairs() {
    let mut dice = Dice(5);
    let texts: Vec<String> = (0..9000)
        .map(|n| (n, dice.below(900)))
        .map(|(n, first)| format!("{}x{n}", words(first, first + 40)))
        .collect();
    let collection = Collection::read(
        &Corpus::texts(&texts),
        None,
        &matching("word:1", 70, false, false),
        &Context::default(),
    )
    .unwrap();
    let mut keepers = vec![None; texts.len()];
    for pair in collection.pairs().unwrap() {
        if keepers[pair.a].is_none() {
            keepers[pair.b].get_or_insert(pair.a);
        }
    }
    let expected =
        keepers.iter().enumerate().filter_map(|(document, kept)| Some((document, (*kept)?)));
    assert!(
        collection
            .dedup(&KeepOrder::default())
            .unwrap()
            .removals()
            .iter()
            .map(|removal| (removal.document, removal.kept))
            .eq(expected)
    );
}

#[test]
fn nothing_is_dropped_through_a_chain() {
    let folder = Folder::with(&[("a", &words(1, 20)), ("b", &words(3, 22)), ("c", &words(5, 24))]);
    assert_eq!(
        folder
            .run("dedup a b c --shingle word:1")
            .expect(0, "keeps 2 documents (146 B) and drops 1 (73 B)")
            .out,
        "document,kept,jaccard\nb,a,0.818182\n"
    );
}

#[test]
fn one_copy_survives_and_always_the_same() {
    let folder = Folder::with(&["a", "b", "c", "d", "e"].map(|name| (name, PROSE)));
    for threads in [1, 2] {
        assert_eq!(
            folder.rows(&format!("dedup a b c d e -j{threads}")),
            ["b", "c", "d", "e"].map(|name| format!("{name},a,1.000000"))
        );
    }
}

#[test]
fn giant_buckets_keep_one() {
    let folder = Folder::with(&[
        ("same.jsonl", &jsonl(vec![PROSE; 20_000])),
        ("near.jsonl", &jsonl(near_copies(20_000, 200))),
    ]);
    for file in ["same.jsonl", "near.jsonl"] {
        let outcome = folder.run(&format!("dedup {file} --threads 1")).expect(0, "");
        assert!(!outcome.err.contains("minutes"), "{}", outcome.err);
        let rows = outcome.rows();
        assert!(rows.len() == 19_999 && rows.iter().all(|row| row.contains(",0,")));
    }
}

#[test]
fn the_survivor_can_be_chosen() {
    let folder = Folder::with(&[
        ("a", &words(1, 20)),
        ("b", &words(1, 22)),
        ("part", &words(41, 60)),
        ("whole", &words(1, 200)),
    ]);
    for flags in ["--keep longest", "--prefer b", "--against b"] {
        assert_eq!(folder.rows(&format!("dedup a b --shingle word:1 {flags}")), ["a,b,0.909091"]);
    }
    assert_eq!(
        folder.rows("dedup part whole --shingle word:1 --measure containment"),
        ["part,whole,0.100000"]
    );
    assert!(
        folder
            .rows("dedup part whole --shingle word:1 --measure containment --keep first")
            .is_empty()
    );
}

#[test]
fn the_reference_is_named_and_untouched() {
    let folder =
        Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("d/ref/r", PROSE), ("d/ref/s", PROSE)]);
    std::fs::hard_link(folder.path("d/ref/r"), folder.path("d/z")).unwrap();
    assert!(folder.rows("dedup d/ref/s --against d/ref").is_empty());
    assert_eq!(
        folder.rows("dedup d --against d/ref --move-to spare"),
        ["d/a,d/ref/r,1.000000", "d/b,d/ref/r,1.000000"]
    );
    assert!(
        ["d/ref/r", "d/ref/s", "d/z", "spare/a", "spare/b"]
            .iter()
            .all(|name| folder.read(name) == PROSE)
    );
}

#[test]
fn a_plan_is_read_as_spreadsheets_save_it() {
    let folder = Folder::with(&[("a", PROSE), ("=é;", PROSE), ("c", PROSE)]);
    let expected = folder.rows("dedup a =é;");
    let edited = "Reviewed;;\r\nKept;Document;note\r\n;;\r\na;\"'=é;\";1,000000\r\n";
    for plan in [
        folder.run("dedup a =é;").out.into_bytes(),
        folder.run("dedup a =é; --format jsonl").out.into_bytes(),
        format!("\u{FEFF}{edited}").into_bytes(),
        encoding_rs::WINDOWS_1252.encode(&edited.replace('\'', "")).0.into_owned(),
        utf16("\u{FEFF}document\tkept\r\n./=é;\t./a\r\n", u16::to_le_bytes),
    ] {
        folder.write("plan.csv", plan);
        assert_eq!(folder.rows("dedup a =é; c --plan plan.csv"), expected);
    }
    folder.run("dedup --plan plan.csv --move-to spare").expect(0, "Moved 1 file");
    assert!(folder.path("spare/=é;").exists() && folder.path("c").exists());
}

#[test]
fn a_saved_plan_is_verified_again() {
    let folder =
        Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("d/c", PROSE), ("d/x", &words(1, 30))]);
    for (rows, flags, code, message) in [
        ("d/b,d/a\nd/c,d/b", "", 2, "plan.csv:3: the plan drops d/b, which this row keeps"),
        ("d/a,d/a", "", 2, "which this row keeps"),
        ("d/a,d/b", " --against d/a", 2, "under --against"),
        ("d/x,d/a", "", 3, "plan.csv:2: d/x stays: it scores 0.000000"),
        ("d/b,d/gone", "", 3, "no document \"d/gone\""),
    ] {
        folder.write("plan.csv", format!("document,kept\n{rows}\n"));
        folder
            .run(&format!("dedup d --plan plan.csv --move-to spare{flags}"))
            .expect(code, message);
        assert_eq!(std::fs::read_dir(folder.path("d")).unwrap().count(), 4);
    }
    folder.run("dedup d --plan d/x").expect(2, "is not a plan");
}

#[test]
fn compare_shows_both_scores_and_the_words_that_differ() {
    let folder = Folder::with(&[
        ("a", "Rent is forty pounds \x1B[2J a year"),
        ("b", "RENT is fifty pounds \x1B[2J a year"),
    ]);
    let shown = folder.run("compare a b --shingle word:1").expect(0, "").out;
    assert!(
        shown.contains("jaccard 0.750000, containment 0.857143")
            && shown.contains(r"is [-forty-] {+fifty+} pounds \x1B[2J"),
        "{shown}"
    );
    assert!(folder.run("compare a b --color always").out.contains("\x1B[31m"));
}
