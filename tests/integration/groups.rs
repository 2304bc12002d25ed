//! Groups, keep orders that go by a field, and `--annotate`.

use nearcopy::dedup::KeepOrder;
use nearcopy::{Collection, Context, Corpus};
use proptest::prelude::*;

use crate::support::*;

proptest! {
    #![proptest_config(cases(80))]

    #[test]
    fn groups_follow_the_plan_and_chains_are_components(
        texts in corpora(),
        shingling in shinglings(),
        percent in 20..=100usize,
        keep in "first|longest|shortest",
    ) {
        let matching = matching(&shingling, percent, false, false);
        let collection =
            Collection::read(&Corpus::texts(&texts), None, &matching, &Context::default()).unwrap();
        let order: KeepOrder = keep.parse().unwrap();
        let sets = naive_sets(&texts, &shingling);
        let plan = collection.dedup(&order).unwrap();
        let mut keepers: Vec<usize> = (0..texts.len()).collect();
        for removal in plan.removals() {
            keepers[removal.document] = removal.kept;
        }

        let rank = |at: usize| {
            (
                texts[at].len() as i64
                    * i64::from(keep != "first")
                    * if keep == "longest" { -1 } else { 1 },
                at,
            )
        };
        let mut leaders: Vec<usize> = (0..texts.len()).collect();
        for pair in collection.pairs().unwrap() {
            let mut both = [leaders[pair.a], leaders[pair.b]];
            both.sort_by_key(|&leader| rank(leader));
            leaders
                .iter_mut()
                .filter(|leader| **leader == both[1])
                .for_each(|leader| *leader = both[0]);
        }

        for (members, groups) in
            [(plan.groups().collect(), keepers), (collection.chains(&order).unwrap(), leaders)]
        {
            let members: Vec<_> = members
                .iter()
                .map(|row| (row.document, row.group, row.size, row.jaccard))
                .collect();
            let expected = groups.iter().enumerate().map(|(at, &group)| {
                let own = &sets[at];
                let other = &sets[group];
                let jaccard =
                    own.intersection(other).count() as f64 / own.union(other).count() as f64;
                (
                    at,
                    group,
                    groups.iter().filter(|&&each| each == group).count(),
                    if at == group { 1.0 } else { jaccard },
                )
            });
            prop_assert_eq!(members, expected.collect::<Vec<_>>());
        }
    }
}

#[test]
fn near_copies_of_one_text_cost_a_few_comparisons_each() {
    let texts: Vec<String> = near_copies(5000, 200).collect();
    let collection =
        Collection::read(&Corpus::texts(&texts), None, &Default::default(), &Context::default())
            .unwrap();
    assert!(
        collection.chains(&KeepOrder::default()).unwrap().iter().all(|member| member.size == 5000)
    );
    assert!(collection.effort().comparisons < 5 * 5000, "{:?}", collection.effort());
}

fn records(values: &[&str]) -> String {
    let record = |(id, value): (usize, &&str)| {
        format!("{{\"id\":{id},\"text\":\"{PROSE}\",\"at\":{value}}}\n")
    };
    values.iter().enumerate().map(record).collect()
}

#[test]
fn a_field_orders_by_value_or_time_and_a_missing_one_comes_last() {
    let keeper = |values: &[&str], keep: &str| {
        let folder = Folder::with(&[("in.jsonl", &records(values))]);
        folder.rows(&format!("groups in.jsonl --keep {keep}"))[0]
            .split(',')
            .nth(1)
            .unwrap()
            .to_owned()
    };
    assert_eq!(keeper(&["null", "9", "10", "-1.5"], "max:at"), "2");
    assert_eq!(keeper(&["null", "9", "10", "-1.5"], "min:at"), "3");
    assert_eq!(keeper(&["9007199254740992", "9007199254740993"], "max:at"), "1");
    assert_eq!(
        keeper(&["\"2024-01-01T12:00:00+05:00\"", "\"2024-01-01T08:00:00Z\""], "max:at"),
        "1"
    );
    assert_eq!(keeper(&["\"b\"", "\"B\"", "\"a\""], "min:at"), "1");

    assert_eq!(keeper(&["\"5 Jan 2024\"", "\"March 1, 2024\"", "\"09-Feb-2024\""], "max:at"), "1");

    let folder = Folder::with(&[("in.jsonl", &records(&["1", "\"soon\""]))]);
    folder
        .run("groups in.jsonl --keep max:at")
        .expect(2, "mixed types: a number in 0, but text in 1");
    folder.run("dedup in.jsonl --keep max:when").expect(2, "when");
    folder.run("dedup in.jsonl --keep best").expect(2, "max:FIELD");
    folder.run("dedup in.jsonl --chains").expect(2, "--chains");
    folder.run("dedup in.jsonl --annotate").expect(2, "--out");
    folder.run("dedup in.jsonl --against-only").expect(2, "--against");
}

#[test]
fn the_shortest_path_or_the_reference_leads() {
    let other = words(1, 30);
    let files = [
        ("in/a/deep.txt", PROSE),
        ("in/long name.txt", PROSE),
        ("in/z.txt", PROSE),
        ("in/x.txt", &other),
        ("in/y.txt", &other),
        ("ref/r.txt", &other),
    ];
    let folder = Folder::with(&files);
    assert_eq!(
        folder.rows("groups in --keep shortest-path")[0],
        "in/a/deep.txt,in/z.txt,3,1.000000"
    );
    assert_eq!(
        folder.rows("dedup in --against ref --against-only"),
        ["in/x.txt,ref/r.txt,1.000000", "in/y.txt,ref/r.txt,1.000000"]
    );
    assert!(
        folder
            .rows("groups in --against ref")
            .contains(&"in/x.txt,ref/r.txt,2,1.000000".to_owned())
    );
}

#[test]
fn annotating_adds_one_value_and_leaves_every_other_byte() {
    let json =
        "{ \"text\" : \"a\\u0020b\", \"n\":1.50 } \r\n{\"text\":\"a b\"}\n\n{\"text\":\"c}\"}";
    let folder = Folder::with(&[
        ("in/a.jsonl", json),
        ("in/b.csv", "text;n\r\n\"d\ne\";01\r\nd e;2\r\nf;3"),
    ]);
    folder.run("dedup in --text-field text --annotate --out out").expect(0, "Wrote 2 files");
    let annotated = "{ \"text\" : \"a\\u0020b\", \"n\":1.50 ,\"group_size\":2} \r\n\n{\"text\":\"c}\",\"group_size\":1}";
    assert_eq!(folder.read("out/a.jsonl"), annotated);
    assert_eq!(folder.read("out/b.csv"), "text;n;group_size\r\n\"d\ne\";01;2\r\nf;3;1");
    for file in ["a.jsonl", "b.csv"] {
        folder
            .run(&format!("dedup out/{file} --annotate --out again"))
            .expect(2, "already; nothing was written");
    }
}
