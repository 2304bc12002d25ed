//! Which classes hold each unread part.
//!
//! A copier sends thousands of messages with one text. All of them are kept, and looking among them
//! for one with the same attachment must not cost a comparison for each.

use crate::Collection;
use crate::input::parts::Parts;

/// A part's digest and the rank of a class that holds it, rising.
pub(super) struct Holders(Vec<(u128, u32)>);

impl Holders {
    pub(super) fn new(collection: &Collection, rank_of_head: &[u32]) -> Self {
        let mut entries = Vec::new();
        for (head, parts) in
            collection.catalog.with_parts().filter(|(document, _)| collection.is_joined(*document))
        {
            entries.extend(parts.digests().map(|digest| (digest, rank_of_head[head as usize])));
        }
        entries.sort_unstable();
        Self(entries)
    }

    /// The classes before `rank` that hold the rarest of these parts, rising.
    pub(super) fn of_rarest(&self, parts: &Parts, rank: u32) -> impl ExactSizeIterator<Item = u32> {
        let position = |entry: (u128, u32)| self.0.partition_point(|&other| other < entry);
        let ranges = parts.digests().map(|digest| position((digest, 0))..position((digest, rank)));
        self.0[ranges.min_by_key(ExactSizeIterator::len).unwrap_or_default()]
            .iter()
            .map(|entry| entry.1)
    }
}
