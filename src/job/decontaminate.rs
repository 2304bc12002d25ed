//! Finds the documents that hold a test item, and writes the corpus without them.

use std::path::PathBuf;
use std::sync::Arc;

use ahash::AHashSet;
use serde::Serialize;

use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Name, Row, Sink, go_on_if_acting};
use super::setup::Setup;
use crate::decontaminate::rounds::Holder;
use crate::decontaminate::run::{Findings, Run};
use crate::decontaminate::test_sets::TestSets;
use crate::decontaminate::{Leak, LeakOptions, SetSummary};
use crate::dedup::Outcome;
use crate::input::source::{Body, Layout, Source};
use crate::report::table::{Cell, RowWriter};
use crate::report::write_leaks;
use crate::{Context, Error, ReadSummary, Result};

const COLUMNS: [&str; 8] = ["document", "item", "set", "score", "words", "edits", "start", "end"];
const ITEM_COLUMNS: [&str; 5] = ["item", "set", "words", "documents", "score"];

/// What [`Job::decontaminate`] looks for and does. Each field is the command's flag of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DecontaminateOptions {
    /// What counts as a leak.
    pub leaks: LeakOptions,
    /// A file for a row about each item.
    pub items: Option<PathBuf>,
    /// A folder for the corpus without the documents that hold a leak.
    pub out: Option<PathBuf>,
    /// Whether to go on with an earlier run into `out`.
    pub resume: bool,
    /// Whether to fill [`DecontaminateSummary::keep`], which grows with the corpus. It has no flag.
    pub lists_kept: bool,
}

/// An item in a document.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LeakRow {
    /// The document.
    pub document: Name,
    /// The item.
    pub item: Name,
    /// The name of the item's set.
    pub set: Arc<str>,
    /// Where it lies, and how close it is.
    pub leak: Leak,
}

impl Row for LeakRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        let count = |count: usize| Cell::Count(count as u64);
        writer.row(&[
            self.document.cell(),
            self.item.cell(),
            Cell::Text(&self.set),
            Cell::Score(self.leak.score()),
            count(self.leak.words),
            count(self.leak.edits),
            count(self.leak.start),
            count(self.leak.end),
        ])
    }
}

/// What was found of one item.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ItemRow {
    /// The item.
    pub item: Name,
    /// The name of its set.
    pub set: Arc<str>,
    /// How many words it has.
    pub words: usize,
    /// How many documents hold it. `None` if it is too short to be looked for.
    pub documents: Option<u64>,
    /// Its best score, if any document holds it.
    pub score: Option<f64>,
}

impl Row for &ItemRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        writer.row(&[
            self.item.cell(),
            Cell::Text(&self.set),
            Cell::Count(self.words as u64),
            self.documents.map_or(Cell::Empty, Cell::Count),
            self.score.map_or(Cell::Empty, Cell::Score),
        ])
    }
}

/// What [`Job::decontaminate`] found and did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DecontaminateSummary {
    /// What was read of the corpus, and passed over.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// The rows.
    pub leaks: u64,
    /// The documents that hold one or more.
    pub documents_with_leaks: u64,
    /// In the order in which they were given.
    pub sets: Vec<SetSummary>,
    /// The files that were written, if that was asked for.
    #[serde(flatten)]
    pub action: Option<Outcome>,
    /// Those among them that an earlier run had finished.
    #[serde(skip)]
    pub resumed: u64,
    /// A row for every item.
    #[serde(skip)]
    pub items: Vec<ItemRow>,
    /// As [`DedupSummary::keep`](super::DedupSummary::keep), if that was asked for.
    #[serde(skip)]
    pub keep: Vec<bool>,
}

impl<'a> Job<'a> {
    /// Hands `visit` each leak of an item of [`Self::against`], by document and then item.
    /// `options` take the place of [`Self::matching`].
    ///
    /// # Errors
    /// As [`Self::pairs`], and for a test set that has no item to look for.
    pub fn decontaminate(
        &self,
        options: &DecontaminateOptions,
        context: &Context<'a>,
        visit: impl FnMut(LeakRow) -> Result<()> + Send,
    ) -> Result<DecontaminateSummary> {
        Setup::new(self, &Files::default(), context)?.decontaminate(options, visit)
    }
}

impl Setup<'_, '_> {
    pub(crate) fn decontaminate(
        mut self,
        options: &DecontaminateOptions,
        visit: impl FnMut(LeakRow) -> Result<()> + Send,
    ) -> Result<DecontaminateSummary> {
        self.refuse_index("test items must be the documents themselves, not an index of them")?;
        if options.resume && options.out.is_none() {
            return Err(Error::option("--resume", "it goes on with --out, so give that too"));
        }
        options.out.as_ref().map(|folder| self.files.claim_folder(folder)).transpose()?;
        let report = self.open_report()?;
        let item_file =
            options.items.as_ref().map(|path| self.files.open_rows(path)).transpose()?;
        let mut input = self.corpus(&self.job.input);
        // No original is changed, so input that lies inside a test set needs no protection.
        input.options.drop_inside_ref = true;
        let tests =
            self.reference().ok_or_else(|| Error::option("--against", "name a test set"))?;
        let run = Run::new(&input, &tests, &options.leaks, report.is_some(), self.context)?;

        let mut items = item_rows(&run.sets, &run.listing.sources, &options.leaks);
        let mut sink = Sink::new(self.destination.take(), &COLUMNS, visit);
        let acts = options.out.is_some();
        let mut dropped = Vec::new();
        let mut push = |holder: &Holder, number: u64| {
            if options.lists_kept {
                dropped.push((number as usize, holder.source));
            }
            let is_in_memory = matches!(run.listing.sources[holder.source].body, Body::Texts(_));
            let position = is_in_memory.then_some(number as usize);
            let document =
                Name { text: holder.name.as_str().into(), position, is_reference: false };
            for &leak in &holder.leaks {
                let ItemRow { item, set, .. } = items[leak.item].clone();
                let row = LeakRow { document: document.clone(), item, set, leak };
                go_on_if_acting(acts, sink.push(row))?;
            }
            Ok(())
        };
        let findings = match &options.out {
            Some(folder) => run.write(folder, options.resume, &mut push)?,
            None => run.look(&mut push)?,
        };
        go_on_if_acting(acts, sink.finish())?;

        let sets = count_items(&mut items, &run.sets, &findings);
        let mut item_sink = Sink::new(item_file, &ITEM_COLUMNS, |_| Ok(()));
        items.iter().try_for_each(|row| item_sink.push(row))?;
        item_sink.finish()?;
        let page = |out: &mut dyn std::io::Write| {
            let documents = findings.read.documents;
            write_leaks(&run.sets, &findings.tally, &sets, documents, &options.leaks, out)
        };
        report.map(|report| report.fill(page)).transpose()?;
        let keep = match options.lists_kept {
            true => keep_mask(input.given_paths(), &run.listing.sources, &findings, &dropped),
            false => Vec::new(),
        };
        Ok(DecontaminateSummary {
            leaks: findings.tally.found.iter().map(|found| found.documents).sum(),
            documents_with_leaks: findings.tally.holders,
            read: findings.read,
            sets,
            action: acts.then_some(findings.outcome),
            resumed: findings.resumed,
            items,
            keep,
        })
    }
}

/// As they stand before anything is found.
fn item_rows(sets: &TestSets, sources: &[Source], options: &LeakOptions) -> Vec<ItemRow> {
    let is_in_memory = sources.last().is_some_and(|source| matches!(source.body, Body::Texts(_)));
    let set_names: Vec<Arc<str>> = sets.set_names.iter().map(|name| name.as_str().into()).collect();
    let mut rows = Vec::with_capacity(sets.items.len());
    for (item, &words) in sets.items.iter().zip(sets.matcher.items().lengths()) {
        let position = is_in_memory.then_some(rows.len());
        rows.push(ItemRow {
            item: Name { text: item.name.clone(), position, is_reference: true },
            set: set_names[item.set].clone(),
            words: words as usize,
            documents: (words as usize >= options.min_words).then_some(0),
            score: None,
        });
    }
    rows
}

/// Completes the rows, and sums them up by set.
fn count_items(rows: &mut [ItemRow], sets: &TestSets, findings: &Findings) -> Vec<SetSummary> {
    let empty = |name: &String| SetSummary { set: name.clone(), ..SetSummary::default() };
    let mut summaries: Vec<SetSummary> = sets.set_names.iter().map(empty).collect();
    for ((row, item), found) in rows.iter_mut().zip(&sets.items).zip(&findings.tally.found) {
        let summary = &mut summaries[item.set];
        summary.items += 1;
        summary.too_short += u64::from(row.documents.is_none());
        if found.documents > 0 {
            summary.leaked += 1;
            row.documents = Some(found.documents);
            row.score = Some(found.score);
        }
    }
    summaries
}

/// `dropped` has the number and the source of each document that holds a leak.
fn keep_mask(
    named: &[PathBuf],
    sources: &[Source],
    findings: &Findings,
    dropped: &[(usize, usize)],
) -> Vec<bool> {
    let is_named_file = |source: &Source| source.depth == 0 && source.layout == Layout::Document;
    let mut own = sources.iter().filter(|source| !source.reference);
    if !named.is_empty() && named.iter().all(|path| path.is_file()) && own.all(is_named_file) {
        let gone: AHashSet<_> = dropped.iter().map(|&(_, source)| &sources[source].path).collect();
        return named.iter().map(|path| !gone.contains(path)).collect();
    }
    let mut keep = vec![true; findings.documents as usize];
    for &(number, _) in dropped {
        keep[number] = false;
    }
    keep
}
