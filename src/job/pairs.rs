//! The pairs of documents that match.

use serde::Serialize;

use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Name, Row, Sink};
use super::setup::Setup;
use crate::report::PairPage;
use crate::report::table::{Cell, RowWriter};
use crate::verify::{Measure, Overlap};
use crate::{Collection, Context, Effort, Error, Pair, ReadSummary, Result};

/// A document that has many partners is named again and again.
const NAMES_KEPT: usize = 1 << 13;

/// Two documents that match.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PairRow {
    /// The earlier one, or that of the input.
    pub a: Name,
    /// The later one, or that of the reference.
    pub b: Name,
    /// Their sizes, and what they share.
    pub overlap: Overlap,
    /// Under the measure in use.
    pub score: f64,
}

impl Row for PairRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        writer.row(&[
            self.a.cell(),
            self.b.cell(),
            Cell::Score(self.overlap.jaccard()),
            Cell::Count(self.overlap.shared as u64),
            Cell::Count(self.overlap.size_a as u64),
            Cell::Count(self.overlap.size_b as u64),
            Cell::Score(self.score),
        ])
    }
}

/// What [`Job::pairs`] found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PairsSummary {
    /// What was read, and passed over.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// The rows.
    pub pairs: u64,
    /// Those whose documents differ in an unread part.
    pub parts_differ: u64,
    /// How much work it was.
    #[serde(flatten)]
    pub effort: Effort,
}

impl<'a> Job<'a> {
    /// Hands `visit` each pair that meets the threshold, by `a` and then `b`.
    ///
    /// # Errors
    /// For a bad option, a missing path or field, or an output that cannot be written; and the first
    /// error of `visit`. A bad file is a warning.
    pub fn pairs(
        &self,
        context: &Context<'a>,
        visit: impl FnMut(PairRow) -> Result<()> + Send,
    ) -> Result<PairsSummary> {
        Setup::new(self, &Files::default(), context)?.pairs(visit)
    }
}

impl Setup<'_, '_> {
    pub(crate) fn pairs(
        mut self,
        visit: impl FnMut(PairRow) -> Result<()> + Send,
    ) -> Result<PairsSummary> {
        if self.index.is_some() && (self.has_reference_documents() || self.job.report.is_some()) {
            let reason = "here an index must be the only one, and takes no --report";
            return Err(Error::option("--against", reason));
        }
        let measure = self.matching.measure;
        let mut columns = vec!["a", "b", "jaccard", "shared", "size_a", "size_b"];
        if measure != Measure::Jaccard {
            columns.push(measure.name());
        }
        let mut sink = Sink::new(self.destination.take(), &columns, visit);
        let report = self.open_report()?;
        let collection = self.read(&self.job.input)?;

        let mut summary = PairsSummary::default();
        let mut push = |a: Name, b: Name, overlap: Overlap, parts_differ: bool| {
            summary.pairs += 1;
            summary.parts_differ += u64::from(parts_differ);
            sink.push(PairRow { a, b, overlap, score: overlap.score(measure) })
        };
        match &self.index {
            Some(index) => index.query(&collection, |found| {
                let asked = Name::of(&collection, found.document)?;
                push(asked, Name::stored(found.name), found.overlap, found.parts_differ)
            })?,
            None => each_named_pair(&collection, report, |a, b, pair| {
                push(a, b, pair.overlap, collection.parts_differ(pair.a, pair.b))
            })?,
        }
        sink.finish()?;
        Ok(PairsSummary { read: collection.summary(), effort: collection.effort(), ..summary })
    }
}

fn each_named_pair(
    collection: &Collection,
    report: Option<Output>,
    mut visit: impl FnMut(Name, Name, &Pair) -> Result<()> + Send,
) -> Result<()> {
    let mut page = report.map(|output| (PairPage::new(collection), output));
    let mut known: Vec<Option<(usize, Name)>> = vec![None; NAMES_KEPT];
    let mut name = |document: usize| -> Result<Name> {
        match &mut known[document % NAMES_KEPT] {
            Some((number, name)) if *number == document => Ok(name.clone()),
            slot => Ok(slot.insert((document, Name::of(collection, document)?)).1.clone()),
        }
    };
    collection.each_pair_in_pool(|pair| {
        if let Some((page, _)) = &mut page {
            page.add(&pair);
        }
        visit(name(pair.a)?, name(pair.b)?, &pair)
    })?;
    page.map_or(Ok(()), |(page, output)| output.fill(|out| page.write(out)))
}
