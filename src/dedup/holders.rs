//! Which classes hold each unread part.
//!
//! A copier sends thousands of messages with one text. All of them are kept, and looking among them
//! for one with the same attachment must not cost a comparison for each.

use crate::Collection;
use crate::extract::parts::{Parts, Rule};

/// A part's digest and the rank of a class that holds it, rising.
pub(super) struct Holders(Vec<(u128, u32)>);

impl Holders {
    pub(super) fn new(collection: &Collection, rank_of_head: &[u32]) -> Self {
        let mut entries = Vec::new();
        for (head, parts) in
            collection.catalog.with_parts().filter(|(document, _)| collection.is_joined(*document))
        {
            entries.extend(
                parts.needed(Rule::Current).map(|part| (part.digest, rank_of_head[head as usize])),
            );
        }
        entries.sort_unstable();
        Self(entries)
    }

    /// The classes before `rank` that hold the rarest of these parts, rising. `None` if there is no
    /// part that a keeper must have.
    pub(super) fn of_rarest(
        &self,
        parts: &Parts,
        rank: u32,
    ) -> Option<impl ExactSizeIterator<Item = u32>> {
        let position = |entry: (u128, u32)| self.0.partition_point(|&other| other < entry);
        let ranges = parts
            .needed(Rule::Current)
            .map(|part| position((part.digest, 0))..position((part.digest, rank)));
        Some(self.0[ranges.min_by_key(ExactSizeIterator::len)?].iter().map(|entry| entry.1))
    }
}
