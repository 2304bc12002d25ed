//! The page of `decontaminate`: how much of each set leaked, and items beside what holds them.

use std::io::Write;

use serde_json::{Value, json};

use super::html::write_page;
use crate::Result;
use crate::decontaminate::tally::{Example, Tally};
use crate::decontaminate::test_sets::TestSets;
use crate::decontaminate::{LeakOptions, SetSummary};
use crate::report::diff::diff;
use crate::report::grouped;

pub(crate) fn write_leaks(
    sets: &TestSets,
    tally: &Tally,
    summaries: &[SetSummary],
    documents: u64,
    options: &LeakOptions,
    out: &mut dyn Write,
) -> Result<()> {
    let describe = |(&number, examples): (&usize, &Vec<Example>)| {
        let item = &sets.items[number];
        let beside = |example: &Example| {
            let pieces = diff(&item.text, &example.stretch, usize::MAX);
            json!({"document": example.document, "edits": example.edits, "pieces": pieces})
        };
        json!({
            "name": &*item.name,
            "set": sets.set_names[item.set],
            "words": sets.matcher.items().lengths()[number],
            "documents": tally.found[number].documents,
            "score": tally.found[number].score,
            "examples": examples.iter().map(beside).collect::<Vec<Value>>(),
        })
    };
    let leaked: u64 = summaries.iter().map(|set| set.leaked).sum();
    let data = json!({
        "threshold": options.threshold.value(),
        "minWords": options.min_words,
        "sets": summaries,
        "items": tally.examples.iter().map(describe).collect::<Vec<Value>>(),
        "totals": [
            (grouped(documents), "documents"),
            (grouped(tally.holders), "hold a leak"),
            (grouped(leaked), "items leaked"),
        ],
    });
    let script = concat!(include_str!("list.js"), include_str!("leaks.js"));
    write_page(include_str!("leaks.html"), script, &data, out)
}
