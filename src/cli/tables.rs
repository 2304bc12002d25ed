//! The rows that several commands write: pairs, and the rows of a plan.

use serde_json::json;

use super::exit::Exit;
use super::flags::OutputFlags;
use super::hints::same_size_hint;
use super::output::Output;
use super::session::Session;
use crate::dedup::{Plan, Removal};
use crate::index::Index;
use crate::report::table::{Cell, RowWriter};
use crate::report::{counted, grouped};
use crate::support::parallel::ordered_each;
use crate::verify::{Measure, Overlap};
use crate::{Collection, Corpus, Effort, Matching, ReadSummary, Result};

pub(super) const PLAN_COLUMNS: [&str; 3] = ["document", "kept", "jaccard"];

pub(super) struct PairTable {
    table: RowWriter<Output>,
    measure: Measure,
    pub(super) count: u64,
    parts_differ: u64,
}

impl PairTable {
    pub(super) fn new(session: &Session, flags: &OutputFlags, measure: Measure) -> Result<Self> {
        let mut columns = vec!["a", "b", "jaccard", "shared", "size_a", "size_b"];
        if measure != Measure::Jaccard {
            columns.push(measure.name());
        }
        Ok(Self { table: session.table(flags, &columns)?, measure, count: 0, parts_differ: 0 })
    }

    pub(super) fn row(
        &mut self,
        a: &str,
        b: &str,
        overlap: Overlap,
        parts_differ: bool,
    ) -> Result<()> {
        self.count += 1;
        self.parts_differ += u64::from(parts_differ);
        let [shared, size_a, size_b] =
            [overlap.shared, overlap.size_a, overlap.size_b].map(|count| Cell::Count(count as u64));
        Ok(self.table.row(&[
            Cell::Text(a),
            Cell::Text(b),
            Cell::Score(overlap.jaccard()),
            shared,
            size_a,
            size_b,
            Cell::Score(overlap.score(self.measure)),
        ])?)
    }

    pub(super) fn finish(
        self,
        session: &Session,
        matching: &Matching,
        read: &ReadSummary,
        advice: Option<String>,
        effort: Effort,
    ) -> Result<Exit> {
        self.table.finish()?.commit()?;
        let mut outcome = vec![format!(
            "Found {} with {} {} or more.",
            counted(self.count, "pair"),
            self.measure.name(),
            matching.threshold
        )];
        if self.parts_differ > 0 {
            outcome.push(format!(
                "In {} of them, unread parts differ, such as attachments, comments, formulas or senders.",
                grouped(self.parts_differ)
            ));
        }
        outcome.extend(same_size_hint(read));
        outcome.extend(advice);
        session.finish(
            Some(read),
            &outcome,
            json!([{ "pairs": self.count, "parts_differ": self.parts_differ }, effort]),
        )
    }
}

/// Writes the pairs that the documents of `corpus` make with those of an index.
pub(super) fn write_index_pairs(
    index: &Index,
    corpus: &Corpus,
    matching: &Matching,
    mut table: PairTable,
    session: &Session,
) -> Result<Exit> {
    let collection = Collection::read(corpus, None, matching, &session.context())?;
    index.query(&collection, |found| {
        table.row(&collection.name(found.document)?, &found.name, found.overlap, found.parts_differ)
    })?;
    table.finish(session, matching, &collection.summary(), None, collection.effort())
}

pub(super) fn write_plan_rows(mut table: RowWriter<Output>, plan: &Plan) -> Result<()> {
    // Names may lie on disk, so they are fetched on all cores.
    let named = |removal: &Removal| {
        Ok((plan.name(removal.document)?, plan.name(removal.kept)?, removal.jaccard))
    };
    ordered_each(
        plan.removals().chunks(256),
        || (),
        |(), some| some.iter().map(named).collect::<Result<Vec<_>>>(),
        |rows| {
            rows.iter().try_for_each(|(document, kept, jaccard)| {
                Ok(table.row(&[Cell::Text(document), Cell::Text(kept), Cell::Score(*jaccard)])?)
            })
        },
    )?;
    table.finish()?.commit()
}
