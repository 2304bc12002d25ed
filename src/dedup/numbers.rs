//! Drops that deserve a second look, because a date or a sum differs.

use super::plan::{Plan, Removal};
use crate::Result;
use crate::input::source::Layout;
use crate::support::parallel::ordered_each;
use crate::text::numbers;

impl Plan<'_> {
    /// How many of the dropped files differ from their keeper in a word that holds a digit, such as
    /// a date or a sum. Records are not counted.
    ///
    /// # Errors
    /// If a temporary file fails, or the run is cancelled.
    pub fn count_changed_numbers(&self) -> Result<u64> {
        let collection = self.collection;
        let differs = |removal: &Removal| {
            let head = |document: usize| {
                (document < collection.len()).then(|| collection.classes.head(document as u32))
            };
            let length =
                |document: usize| collection.catalog.row(document as u32).map(|row| row.text_len);
            // Copies with the same words may still differ in a sign, and then in their length.
            if collection.path(removal.document)?.is_none()
                || (head(removal.document) == head(removal.kept)
                    && length(removal.document)? == length(removal.kept)?)
            {
                return Ok(false);
            }
            Ok(match (self.text(removal.document), self.text(removal.kept)) {
                (Ok(dropped), Ok(kept)) => numbers::differ(&dropped, &kept),
                (dropped, kept) => dropped.is_ok() != kept.is_ok(),
            })
        };
        let mut count = 0;
        let has_files =
            collection.listing.sources.iter().any(|source| source.layout == Layout::Document);
        let removals =
            if has_files && !collection.matching.same_numbers { &self.removals[..] } else { &[] };
        ordered_each(
            removals.chunks(collection.documents_per_unit()),
            || (),
            |(), some| {
                some.iter().map(|removal| differs(removal).map(u64::from)).sum::<Result<u64>>()
            },
            |more| {
                count += more;
                collection.context.advance(0)
            },
        )?;
        Ok(count)
    }
}
