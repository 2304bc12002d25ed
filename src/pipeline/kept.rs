//! The shingles of the long records of a small corpus, kept so that verifying need not read them again.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ahash::AHashMap;

use super::matching::Matching;
use crate::Result;
use crate::input::listing::Listing;
use crate::input::source::{Layout, Source};
use crate::shingle::Shingling;
use crate::store::{Budget, Share, Spool};
use crate::support::parallel::{into_inner, lock};

/// A smaller input is read again in no time. Most shingles of a larger one would be kept in vain.
const INPUT_SIZES: std::ops::RangeInclusive<u64> = 1 << 20..=128 << 20;
/// The most memory that is spent for each byte of input.
const ROOM_PER_BYTE: u64 = 2;
/// Short records come in great numbers, and few of them have a match.
const LEAST_SHINGLES: usize = 256;
const BYTES_PER_PLACE: usize = 64;

type Digest = [u64; 2];

#[derive(Clone, Copy)]
struct Place {
    store: usize,
    start: u64,
    count: usize,
}

/// Takes shingles from all threads at once.
pub(super) struct ShingleKeeper {
    /// One for each thread, so that none waits while another copies. They are few and large, and so
    /// can lie in huge pages.
    stores: Vec<Mutex<Spool>>,
    /// Copies have one digest, and are kept once.
    places: Mutex<AHashMap<Digest, Place>>,
    used: AtomicUsize,
    room: usize,
}

#[derive(Default)]
pub(super) struct KeptShingles {
    stores: Vec<Spool>,
    places: AHashMap<Digest, Place>,
}

impl ShingleKeeper {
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
        let store = |_| Mutex::new(Spool::new(budget, Share::Sets));
        Self {
            stores: (0..rayon::current_num_threads()).map(store).collect(),
            places: Mutex::default(),
            used: AtomicUsize::new(0),
            room: room as usize,
        }
    }

    /// Keeps them if they are many, and there is room.
    pub(super) fn offer(&self, digest: Digest, shingles: &[u64]) -> Result<()> {
        let size = size_of_val(shingles) + BYTES_PER_PLACE;
        if shingles.len() < LEAST_SHINGLES
            || self.used.load(Relaxed) + size > self.room
            || lock(&self.places).contains_key(&digest)
        {
            return Ok(());
        }
        self.used.fetch_add(size, Relaxed);
        let store = rayon::current_thread_index().unwrap_or(0) % self.stores.len();
        let start = lock(&self.stores[store]).append(bytemuck::cast_slice(shingles))?;
        lock(&self.places).insert(digest, Place { store, start, count: shingles.len() });
        Ok(())
    }

    pub(super) fn finish(self) -> KeptShingles {
        KeptShingles {
            stores: self.stores.into_iter().map(into_inner).collect(),
            places: into_inner(self.places),
        }
    }
}

impl KeptShingles {
    pub(super) fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    pub(super) fn memory(&self) -> usize {
        let shingles: u64 = self.stores.iter().map(Spool::len).sum();
        shingles as usize + self.places.len() * BYTES_PER_PLACE
    }

    /// Fills `shingles` with those of this digest, and returns whether they were kept.
    pub(super) fn read(&self, digest: Digest, shingles: &mut Vec<u64>) -> Result<bool> {
        let Some(place) = self.places.get(&digest) else { return Ok(false) };
        shingles.resize(place.count, 0);
        self.stores[place.store].read(place.start, shingles).map(|()| true)
    }
}
