//! Finding the stored documents that a collection's match.

use std::sync::Arc;

use super::database::Database;
use super::handle::Index;
use super::matches::{Match, Search, Wanted};
use super::stored::Stored;
use crate::dedup::{HeldBack, KeepOrder, Plan, Removal, SavedPlan, Verdicts};
use crate::{Collection, Result};

impl Index {
    /// Hands each match to `visit`: by document, and then in the order in which the stored ones
    /// were first added.
    ///
    /// # Errors
    /// If the index cannot be used, which [`Error::index_fault`](crate::Error::index_fault)
    /// explains, or the collection has other settings.
    pub fn query(
        &self,
        collection: &Collection,
        mut visit: impl FnMut(Match) -> Result<()> + Send,
    ) -> Result<()> {
        self.accepts(&collection.matching)?;
        let stored = Stored { database: self.connect()?.into() };
        stored.database.reading(|| {
            Search::new(&stored, &self.settings, collection, Wanted::All).run(&mut visit)
        })
    }

    /// Like [`Collection::dedup`], with the stored documents counting as kept before all others.
    /// A document that is itself stored is never dropped.
    ///
    /// # Errors
    /// If the index cannot be used, which [`Error::index_fault`](crate::Error::index_fault)
    /// explains, or the collection has other settings.
    pub fn dedup<'c>(&'c self, collection: &'c Collection, order: &KeepOrder) -> Result<Plan<'c>> {
        self.group(collection, order)?.without_members()
    }

    /// As [`Collection::group`].
    pub(crate) fn group<'c>(
        &'c self,
        collection: &'c Collection,
        order: &KeepOrder,
    ) -> Result<Plan<'c>> {
        self.accepts(&collection.matching)?;
        let database = Arc::new(self.connect()?);
        database.reading(|| self.plan(&database, collection, order))
    }

    /// Like [`Collection::verify_plan`], for a plan whose keepers may be stored documents.
    ///
    /// # Errors
    /// If the index cannot be used, which [`Error::index_fault`](crate::Error::index_fault)
    /// explains, or the collection has other settings.
    pub fn verify_plan<'c>(
        &'c self,
        collection: &'c Collection,
        saved: &SavedPlan,
    ) -> Result<Plan<'c>> {
        self.accepts(&collection.matching)?;
        let database = Arc::new(self.connect()?);
        database.reading(|| {
            collection
                .verify_plan_with(saved, Some(Box::new(Stored { database: database.clone() })))
        })
    }

    pub(super) fn plan<'c>(
        &self,
        database: &Arc<Database>,
        collection: &'c Collection,
        order: &KeepOrder,
    ) -> Result<Plan<'c>> {
        let stored = Stored { database: database.clone() };
        let mut verdicts = Verdicts::default();
        Search::new(&stored, &self.settings, collection, Wanted::Keepers).run(&mut |found| {
            let kept = collection.len() + found.id as usize;
            let removal =
                Removal::new(found.document, kept, found.overlap, collection.matching.measure);
            match found.missing {
                Some(cause) => verdicts.held_back.push(HeldBack { removal, cause }),
                None => verdicts.removals.push(removal),
            }
            Ok(())
        })?;
        collection.dedup_after(order, Some(Box::new(stored)), verdicts)
    }
}
