//! Deciding which documents to drop, acting on that, and undoing it.
//!
//! A document is dropped only if it meets the threshold directly against one that is kept.
//! So nothing is dropped through a chain, and no two kept documents match.
//!
//! ```
//! use nearcopy::dedup::KeepOrder;
//! use nearcopy::{Collection, Context, Corpus, Matching};
//!
//! let texts = vec!["feed the hens", "pay the rent", "Feed the hens!"];
//! let collection = Collection::read(&Corpus::texts(&texts), None, &Matching::default(), &Context::default())?;
//! let plan = collection.dedup(&KeepOrder::default())?;
//! assert_eq!((plan.removals()[0].document, plan.removals()[0].kept), (2, 0));
//! # Ok::<(), nearcopy::Error>(())
//! ```

mod copy_out;
mod greedy;
mod journal;
mod moves;
mod order;
mod rewrite;
mod saved;
mod targets;
mod transfer;

#[cfg(feature = "cli")]
pub(crate) use journal::FILE_NAME as JOURNAL_NAME;
pub use moves::undo;
pub use order::{Keep, KeepOrder};
pub use saved::SavedPlan;

use crate::pipeline::identity::Identities;
use crate::verify::{Measure, Overlap};
use crate::{Collection, Context, Result, Warning};

/// One document to drop, and why.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Removal {
    /// The document's number.
    pub document: usize,
    /// The number of the kept document that it matches. Those of an index come after the collection's.
    pub kept: usize,
    /// Their Jaccard similarity.
    pub jaccard: f64,
    /// Their score under the measure in use.
    pub score: f64,
}

impl Removal {
    /// `overlap` has the dropped document first.
    pub(crate) fn new(document: usize, kept: usize, overlap: Overlap, measure: Measure) -> Self {
        let inside = overlap.shared as f64 / overlap.size_a as f64;
        let score = if measure == Measure::Containment { inside } else { overlap.score(measure) };
        Self { document, kept, jaccard: overlap.jaccard(), score }
    }
}

/// What a plan keeps and drops. Documents under the reference count as neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// Documents kept.
    pub kept: u64,
    /// Their bytes: a file's size, or a record's text.
    pub kept_bytes: u64,
    /// Documents dropped.
    pub dropped: u64,
    /// Their bytes.
    pub dropped_bytes: u64,
}

/// What an action did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Files written, moved or restored.
    pub files: u64,
    /// Files that were left alone for a cause, each named in a [`Warning`].
    pub failed: u64,
}

impl Outcome {
    fn record(&mut self, context: &Context, name: impl FnOnce() -> String, result: Result<(), String>) -> Result<()> {
        match result {
            Ok(()) => self.files += 1,
            Err(cause) => {
                self.failed += 1;
                context.observer.warn(&Warning::failure(name(), cause));
            }
        }
        context.advance(1)
    }
}

/// Documents outside the collection that count as kept before all of its own: those of an index.
pub(crate) trait Outsiders: Sync {
    fn name(&self, number: usize) -> Result<String>;
    /// An error if it is no longer there.
    fn text(&self, number: usize) -> Result<String>;
    /// The numbers of those with this name.
    fn named(&self, name: &str) -> Result<Vec<usize>>;
    /// Whether a document of the collection is itself one of them.
    fn include(&self, collection: &Collection, document: u32, identities: &mut Identities) -> Result<bool>;
}

/// The documents to drop. Making one changes no file.
pub struct Plan<'c> {
    collection: &'c Collection<'c>,
    outsiders: Option<&'c dyn Outsiders>,
    removals: Vec<Removal>,
}

impl Plan<'_> {
    /// A row for each document to drop, in input order.
    pub fn removals(&self) -> &[Removal] {
        &self.removals
    }

    /// Whether the plan drops this document.
    pub fn drops(&self, document: usize) -> bool {
        self.removals.binary_search_by_key(&document, |removal| removal.document).is_ok()
    }

    /// The name of a dropped or kept document.
    pub fn name(&self, document: usize) -> Result<String> {
        self.outsider(document)
            .map_or_else(|| self.collection.name(document), |(outsiders, number)| outsiders.name(number))
    }

    /// The text of a dropped or kept document.
    pub fn text(&self, document: usize) -> Result<String> {
        self.outsider(document)
            .map_or_else(|| self.collection.text(document), |(outsiders, number)| outsiders.text(number))
    }

    fn outsider(&self, document: usize) -> Option<(&dyn Outsiders, usize)> {
        self.outsiders.zip(document.checked_sub(self.collection.len()))
    }

    /// Counts what is kept and dropped.
    pub fn totals(&self) -> Result<Totals> {
        let mut totals = Totals::default();
        let mut dropped = self.removals.iter().peekable();
        self.collection.catalog.each_row(|document, row| {
            let source = self.collection.source(row);
            let bytes = if row.first_line == 0 { source.stamp.size } else { row.text_len };
            if dropped.next_if(|removal| removal.document == document as usize).is_some() {
                (totals.dropped, totals.dropped_bytes) = (totals.dropped + 1, totals.dropped_bytes + bytes);
            } else if !source.reference {
                (totals.kept, totals.kept_bytes) = (totals.kept + 1, totals.kept_bytes + bytes);
            }
            Ok(())
        })?;
        Ok(totals)
    }
}
