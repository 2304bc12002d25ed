//! `--move-to`: which of a plan's files may still go.

use std::path::{Path, PathBuf};

use super::plan::{Plan, Removal};
use crate::Result;
use crate::input::record::Place;
use crate::moves::mover::{BATCH, CHANGED, KEEPER_CHANGED, Mover, Wish, name_broken_links};
use crate::pipeline::sets::Loader;
use crate::write::{Outcome, Targets};

impl Plan<'_> {
    /// Moves the dropped files into `folder`, with a journal from which [`undo`](super::undo) brings them back.
    ///
    /// A file stays if it or its keeper has changed since they were compared. A file of records
    /// always stays.
    ///
    /// # Errors
    /// If `folder` or its journal cannot be written. A file that cannot be moved is a warning.
    pub fn move_to(&self, folder: impl AsRef<Path>) -> Result<Outcome> {
        let collection = self.collection;
        let context = &collection.context;
        let targets = Targets::new(&collection.listing)?;
        let working_links: Vec<&PathBuf> =
            collection.listing.links.iter().filter(|link| link.exists()).collect();
        let mut mover = Mover::new(folder.as_ref(), self.removals.len(), context)?;
        let mut loader = Loader::new(collection);
        let mut told_of = None;
        for removals in self.removals.chunks(BATCH) {
            let mut wishes = Vec::new();
            let mut reasons = Vec::new();
            for removal in removals {
                let row = collection.catalog.row(removal.document as u32)?;
                let source = collection.source(&row);
                if row.first_line == 0 && source.is_file() {
                    reasons.push(removal);
                    wishes.push(Wish {
                        name: source.name(),
                        from: targets.absolute(source),
                        to: targets.relative(source),
                        kept: self.name(removal.kept)?,
                    });
                } else if told_of.replace(row.source) != Some(row.source) {
                    let cause = "not moved: only whole files are; use --out to drop records";
                    mover.outcome.record(context, || source.name(), Err(cause.into()))?;
                }
            }
            mover.move_batch(&wishes, |at| {
                self.objection(&mut loader, reasons[at], &wishes[at].from)
            })?;
        }
        name_broken_links(working_links.into_iter(), context);
        Ok(mover.outcome)
    }

    /// Why a move must not go ahead, as of now.
    fn objection(
        &self,
        loader: &mut Loader,
        removal: &Removal,
        from: &Path,
    ) -> Result<Option<&'static str>> {
        let mut is_as_compared = |document: usize| -> Result<bool> {
            if self.outsider(document).is_some() {
                return Ok(self.text(document).is_ok());
            }
            let row = self.collection.catalog.row(document as u32)?;
            // Times are coarse, so a text that is cheap to read again is read again.
            Ok(self.collection.source(&row).is_unchanged()
                && (row.place() == Place::Transient
                    || loader.with_text(document as u32, |_, _| ())?.is_some()))
        };
        Ok(if from.is_symlink() {
            Some("it is a symbolic link")
        } else if !is_as_compared(removal.kept)? {
            Some(KEEPER_CHANGED)
        } else if !is_as_compared(removal.document)? {
            Some(CHANGED)
        } else {
            None
        })
    }
}
