//! Finds the passages that repeat earlier text, and cuts them out.

use std::path::Path;

use serde::Serialize;

use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Name, Row, Sink, go_on_if_acting};
use super::setup::Setup;
use crate::dedup::Outcome;
use crate::passages::{Passage, PassageOptions, Passages, Totals};
use crate::report::table::{Cell, RowWriter};
use crate::report::{opening, write_passages};
use crate::{Context, ReadSummary, Result};

const COLUMNS: [&str; 10] = [
    "document",
    "start",
    "end",
    "line",
    "words",
    "source",
    "source_start",
    "source_end",
    "source_line",
    "jaccard",
];

/// A passage, with the names of its documents.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PassageRow {
    /// The document that repeats it.
    pub document: Name,
    /// The one in which it first stood.
    pub source: Name,
    /// Where it lies in both.
    pub passage: Passage,
}

impl Row for PassageRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        let count = |count: usize| Cell::Count(count as u64);
        let passage = &self.passage;
        writer.row(&[
            self.document.cell(),
            count(passage.start),
            count(passage.end),
            count(passage.line),
            count(passage.words),
            self.source.cell(),
            count(passage.source_start),
            count(passage.source_end),
            count(passage.source_line),
            Cell::Score(passage.jaccard),
        ])
    }
}

/// A place at which several passages have their source.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OftenRepeated {
    /// How many passages.
    pub times: u64,
    /// The name of its document.
    pub source: String,
    /// Its line there.
    pub line: usize,
    /// Its first words.
    pub opening: String,
}

/// What [`Job::passages`] found and did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PassagesSummary {
    /// What was read, and passed over.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// How much is repeated.
    #[serde(flatten)]
    pub totals: Totals,
    /// The documents of the reference that have text, but too few words to be found.
    pub short_references: u64,
    /// Up to three places, the most often repeated first.
    pub most_repeated: Vec<OftenRepeated>,
    /// The files that were written, if that was asked for.
    #[serde(flatten)]
    pub action: Option<Outcome>,
}

impl<'a> Job<'a> {
    /// Hands `visit` each repeated passage, by document and start. Then it writes the input without
    /// them into the folder `out`, if there is one. `options` take the place of [`Self::matching`].
    ///
    /// # Errors
    /// As [`Self::pairs`].
    pub fn passages(
        &self,
        options: &PassageOptions,
        out: Option<&Path>,
        context: &Context<'a>,
        visit: impl FnMut(PassageRow) -> Result<()> + Send,
    ) -> Result<PassagesSummary> {
        Setup::new(self, &Files::default(), context)?.passages(options, out, visit)
    }
}

impl Setup<'_, '_> {
    pub(crate) fn passages(
        mut self,
        options: &PassageOptions,
        out: Option<&Path>,
        visit: impl FnMut(PassageRow) -> Result<()> + Send,
    ) -> Result<PassagesSummary> {
        self.refuse_index("passages need the documents themselves, not an index of them")?;
        if options.threshold.value() == 1.0 {
            let has_shingle = options.shingling != PassageOptions::default().shingling;
            self.note_idle(&[("--shingle", has_shingle)], "unless --threshold is below 1");
        }
        self.note_idle(&[("--whole-lines", options.whole_lines && out.is_none())], "without --out");
        out.map(|folder| self.files.claim_folder(folder)).transpose()?;
        let report = self.open_report()?;
        let mut input = self.corpus(&self.job.input);
        // No original is changed, so input that lies inside the reference needs no protection.
        input.options.drop_inside_ref = true;
        let passages = Passages::find(&input, self.reference().as_ref(), options, self.context)?;
        report.map(|report| report.fill(|out| write_passages(&passages, out))).transpose()?;

        let name = |document| Name::of(passages.collection(), document);
        let row_of = |passage: Passage| {
            Ok(PassageRow {
                document: name(passage.document)?,
                source: name(passage.source)?,
                passage,
            })
        };
        let sink = Sink::new(self.destination.take(), &COLUMNS, visit);
        go_on_if_acting(out.is_some(), sink.fill(passages.batches(), row_of))?;
        let most_repeated = most_repeated(&passages)?;
        let action = out.map(|folder| passages.write_cut(folder)).transpose()?;
        let short_references = passages.count_short_references();
        let read = passages.collection().summary();
        Ok(PassagesSummary {
            read,
            totals: passages.totals(),
            short_references,
            most_repeated,
            action,
        })
    }
}

fn most_repeated(passages: &Passages) -> Result<Vec<OftenRepeated>> {
    let collection = passages.collection();
    let describe = |(passage, times): (Passage, u64)| {
        let text = collection.text(passage.source).unwrap_or_default();
        let stretch = text.get(passage.source_start..passage.source_end).unwrap_or_default();
        let source = collection.name(passage.source)?;
        Ok(OftenRepeated {
            times,
            source,
            line: passage.source_line,
            opening: opening(stretch, 60),
        })
    };
    passages.most_repeated(3)?.into_iter().filter(|&(_, times)| times > 1).map(describe).collect()
}
