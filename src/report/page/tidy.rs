//! The page on which a plan of `tidy` is reviewed.

use rayon::prelude::*;
use serde_json::json;

use super::describe::sent_of_file;
use super::review::{Document, Review, Row, about};
use crate::extract::Refusal;
use crate::folders::likeness::Form;
use crate::input::document::{self, Purpose};
use crate::report::grouped;
use crate::support::size;
use crate::text::numbers;
use crate::tidy::plan::{Entry, Offer, TidyPlan};
use crate::verify::Threshold;
use crate::{Context, Error, Matching, ReadOptions, Result};

fn document_of(entry: &Entry, options: &ReadOptions) -> Document {
    let source = &entry.source;
    // A link has no size, and may lead to something that cannot be read to its end.
    let form = (source.stamp.size > 0).then(|| Form::of(source, options).ok()).flatten();
    Document {
        name: source.name(),
        bytes: source.stamp.size,
        time: Some(source.stamp.modified.0),
        sender: form.and_then(|form| sent_of_file(source, &form, options)).map(|sent| sent.sender),
        is_file: true,
        may_go_singly: entry.may_go_singly,
    }
}

fn text_of(entry: &Entry, options: &ReadOptions, most: u64) -> Result<String> {
    if let Ok(target) = std::fs::read_link(&entry.source.path) {
        return Ok(format!("A link to {}", target.display()));
    }
    match document::read(&entry.source, options, most, Purpose::Compare, &(), &mut Vec::new()) {
        Ok(read) => Ok(read.text.into_owned()),
        Err(Refusal::Binary(_) | Refusal::Scan) => Ok(String::new()),
        Err(refusal) => Err(Error::input(entry.source.name(), refusal.cause())),
    }
}

impl<'r> Review<'r> {
    pub(crate) fn of_tidy(
        plan: &'r TidyPlan,
        threshold: Threshold,
        options: &'r ReadOptions,
        context: &Context,
    ) -> Result<Self> {
        let most = context.budget()?.longest_text();
        let text_of = move |entry: usize| text_of(&plan.entries[entry], options, most);
        let numbers_of = |entry: usize| text_of(entry).ok().map(|text| numbers::digest(&text));
        let row_of = |offer: &Offer| Row {
            kind: offer.kind,
            numbers_differ: !offer.kind.is_exact()
                && numbers_of(offer.file) != numbers_of(offer.keeper),
            is_planned: plan.takes(offer),
            is_reversible: offer.is_reversible,
            folder: offer.folder,
            held_back: offer.held_back,
            ..Row::new(offer.keeper, offer.file, offer.jaccard, offer.jaccard)
        };
        let rows: Vec<Row> = plan.offers.par_iter().map(row_of).collect();
        let taken = plan.amount(|offer| plan.takes(offer));
        let mut tiles = vec![
            (grouped(plan.all.files), format!("files, {}", size::show(plan.all.bytes))),
            (grouped(taken.files), format!("copies, {}", size::show(taken.bytes))),
        ];
        let held_back = rows.iter().filter(|row| row.held_back.is_some()).count();
        for (count, label) in [(plan.folders.len(), "whole folders"), (held_back, "held back")] {
            tiles.extend((count > 0).then(|| (grouped(count as u64), label.to_owned())));
        }
        let folders: Vec<_> =
            plan.folders.iter().map(|row| (&row.folder, row.relation.name(), &row.other)).collect();
        let mut about = about("tidy", &Matching::default(), threshold);
        about.insert("totals".into(), json!(tiles));
        about.insert("folders".into(), json!(folders));
        let documents = plan.entries.par_iter().map(|entry| document_of(entry, options)).collect();
        Ok(Self { about, documents, rows, text_of: Box::new(text_of) })
    }
}
