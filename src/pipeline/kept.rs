//! The shingles of the long records of a small corpus, kept so that verifying need not read them again.

use super::matching::Matching;
use crate::Result;
use crate::input::listing::Listing;
use crate::input::source::{Layout, Source};
use crate::shingle::Shingling;
use crate::store::{Budget, Share, Spool};

/// A smaller input is read again in no time. Most shingles of a larger one would be kept in vain.
const INPUT_SIZES: std::ops::RangeInclusive<u64> = 1 << 20..=128 << 20;
/// The most memory that is spent for each byte of input.
const ROOM_PER_BYTE: u64 = 2;
/// Short records come in great numbers, and few of them have a match.
const LEAST_SHINGLES: usize = 256;

pub(super) struct KeptShingles {
    /// One store for all, since that can lie in huge pages.
    shingles: Spool,
    /// By rising document: where its shingles start, and how many they are.
    documents: Vec<(u32, u64, usize)>,
    room: usize,
}

impl KeptShingles {
    pub(super) fn new(listing: &Listing, matching: &Matching, budget: &Budget) -> Self {
        let size = listing.total_size();
        // A file is read again in any case, since it may be moved on the strength of its score.
        let is_one_file = |source: &Source| source.layout == Layout::Document && source.is_file();
        // Shingles of characters take eight times their text, and are quicker made than kept.
        let is_worth_it = matches!(matching.shingling, Shingling::Words(_))
            && INPUT_SIZES.contains(&size)
            && ROOM_PER_BYTE * size <= budget.bytes(Share::Sets) as u64 / 2
            && !listing.sources.iter().any(is_one_file);
        let room = if is_worth_it { ROOM_PER_BYTE * size } else { 0 };
        Self {
            shingles: Spool::new(budget, Share::Sets),
            documents: Vec::new(),
            room: room as usize,
        }
    }

    /// The fewest shingles that a document must have to be offered to [`Self::add`].
    pub(super) fn least_length(&self) -> usize {
        if self.room > 0 { LEAST_SHINGLES } else { usize::MAX }
    }

    /// Keeps them if there is room. Documents must come in rising order.
    pub(super) fn add(&mut self, document: u32, shingles: &[u64]) -> Result<()> {
        if self.memory() + size_of_val(shingles) <= self.room {
            let start = self.shingles.append(bytemuck::cast_slice(shingles))?;
            self.documents.push((document, start, shingles.len()));
        }
        Ok(())
    }

    pub(super) fn memory(&self) -> usize {
        self.shingles.len() as usize + size_of_val(self.documents.as_slice())
    }

    /// Fills `shingles` with a document's, and returns whether they were kept.
    pub(super) fn read(&self, document: u32, shingles: &mut Vec<u64>) -> Result<bool> {
        let Ok(at) = self.documents.binary_search_by_key(&document, |kept| kept.0) else {
            return Ok(false);
        };
        let (_, start, count) = self.documents[at];
        shingles.resize(count, 0);
        self.shingles.read(start, shingles).map(|()| true)
    }
}
