//! A first pass over the bands, which counts their buckets and links the small ones.

use std::ops::Range;
use std::sync::Mutex;

use super::banded::each_band;
use super::collection::Collection;
use super::costs::pairs_worth_outlining;
use super::links::{Direction, Linker};
use crate::Result;
use crate::lsh::Buckets;
use crate::support::parallel::lock;

/// A bucket with more members than this is large.
pub(super) const LARGE_BUCKET: usize = 32;

/// Pairs are counted with their repeats.
pub(super) struct Census<'l> {
    /// Whether each document is in a small bucket, and whether in a large one.
    in_small: Vec<bool>,
    in_large: Vec<bool>,
    pub(super) small_pairs: u64,
    pub(super) large_pairs: u64,
    pub(super) most_small_pairs: u64,
    /// The links of the small buckets, unless those are so many that they are worth sieving.
    pub(super) linker: Option<Linker<'l>>,
    direction: Direction<'l>,
}

impl<'l> Census<'l> {
    pub(super) fn new(collection: &Collection, direction: Direction<'l>) -> Self {
        Self {
            in_small: vec![false; collection.len()],
            in_large: vec![false; collection.len()],
            small_pairs: 0,
            large_pairs: 0,
            most_small_pairs: pairs_worth_outlining(collection.count_all_shingles()),
            linker: Some(Linker::new(direction, &collection.budget)),
            direction,
        }
    }

    /// Links are sorted later, so the order in which bands arrive changes nothing.
    pub(super) fn add_bands(&mut self, collection: &Collection, bands: Range<usize>) -> Result<()> {
        let census = Mutex::new(self);
        each_band(collection, bands, || (), |(), buckets| lock(&census).add(buckets))
    }

    fn add(&mut self, buckets: &Buckets) -> Result<()> {
        for heads in buckets.iter() {
            let pairs = self.direction.pairs_among(heads) as u64;
            if heads.len() > LARGE_BUCKET {
                self.large_pairs = self.large_pairs.saturating_add(pairs);
                heads.iter().for_each(|&head| self.in_large[head as usize] = true);
                continue;
            }
            self.small_pairs += pairs;
            heads.iter().for_each(|&head| self.in_small[head as usize] = true);
            if self.small_pairs > self.most_small_pairs {
                self.linker = None;
            }
            if let Some(linker) = &mut self.linker {
                linker.link_all(heads)?;
            }
        }
        Ok(())
    }

    /// The heads in large buckets, and perhaps those in small ones.
    pub(super) fn members(&self, small_too: bool) -> Vec<u32> {
        let is_member = |&at: &usize| self.in_large[at] || (small_too && self.in_small[at]);
        (0..self.in_large.len()).filter(is_member).map(|at| at as u32).collect()
    }
}
