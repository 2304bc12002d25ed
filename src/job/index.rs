//! Adds documents to an index.

use serde::Serialize;

use super::dedup::{HeldBackRow, PlanRow, held_back_rows, push_removals};
use super::files::Files;
use super::options::Job;
use super::setup::Setup;
use crate::index::AddOptions;
use crate::{Context, Error, ReadSummary, Result};

/// What [`Job::add`] did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AddSummary {
    /// What was read, and passed over.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// Documents that are new.
    pub added: u64,
    /// Documents whose content has changed.
    pub replaced: u64,
    /// Documents that were stored already.
    pub unchanged: u64,
    /// Documents that had vanished, and were forgotten.
    pub pruned: u64,
    /// Documents that were left out as near-copies.
    pub refused: u64,
    /// Documents of an older release that are now judged as any other.
    pub brought_up_to_date: u64,
    /// Those that are still judged by fewer kinds of unread part.
    pub older_documents: u64,
    /// Documents that were added only because of an unread part. They are serialised as their count.
    #[serde(serialize_with = "count")]
    pub held_back: Vec<HeldBackRow>,
}

fn count<S: serde::Serializer>(rows: &[HeldBackRow], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_u64(rows.len() as u64)
}

impl<'a> Job<'a> {
    /// Adds the input to [`Self::index`], and hands `visit` each document that `only_new` leaves out.
    ///
    /// # Errors
    /// As [`Self::pairs`], and if there is no index or it cannot be written.
    pub fn add(
        &self,
        options: &AddOptions,
        context: &Context<'a>,
        visit: impl FnMut(PlanRow) -> Result<()> + Send,
    ) -> Result<AddSummary> {
        Setup::new(self, &Files::default(), context)?.add(options, visit)
    }
}

impl Setup<'_, '_> {
    pub(crate) fn add(
        mut self,
        options: &AddOptions,
        visit: impl FnMut(PlanRow) -> Result<()> + Send,
    ) -> Result<AddSummary> {
        let destination = self.destination.take();
        let Some(index) = self.index.as_ref().filter(|_| !self.has_reference_documents()) else {
            return Err(Error::option("--against", "documents are added to an index alone"));
        };
        if !options.only_new {
            let of_rows =
                [("--output", destination.is_some()), ("--text-only", self.matching.text_only)];
            self.note_idle(&of_rows, "without --only-new");
        }
        let collection = self.read(&self.job.input)?;
        let done = index.add(&collection, options)?;
        let refused = done.refused.as_ref();
        refused.map(|plan| push_removals(plan, destination, visit)).transpose()?;
        Ok(AddSummary {
            read: collection.summary(),
            added: done.added,
            replaced: done.replaced,
            unchanged: done.unchanged,
            pruned: done.pruned,
            refused: refused.map_or(0, |plan| plan.removals().len() as u64),
            brought_up_to_date: done.brought_up_to_date,
            older_documents: self.older_documents()?,
            held_back: refused.map(held_back_rows).transpose()?.unwrap_or_default(),
        })
    }
}
