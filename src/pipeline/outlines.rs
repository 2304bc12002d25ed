//! The outline of a set: its size, and a bitmap with a bit for each of its shingles.
//!
//! A bit that one bitmap has and another lacks proves a shingle that the two sets do not share. So
//! counting such bits turns most candidates away unread, and never turns away a true pair.

use std::sync::Arc;

use super::collection::Collection;
use super::sets::{SetCache, each_set};
use crate::kernel::sets::{LINE, lacks_more_than};
use crate::shingle::ShingleSet;
use crate::store::{Share, Spool};
use crate::verify::Measure;
use crate::{Matching, Result, Stage};

/// From this size on, a comparison costs so much that a sparser bitmap pays.
const LONG_SET: usize = 512;

#[derive(Clone, Copy, Default)]
pub(super) struct Outline {
    /// 0 for a document that has no outline.
    pub(super) size: u32,
    /// Where its bitmap starts, in lines.
    start: u32,
}

/// The least that two sets must share, as multiples of their sizes.
#[derive(Clone, Copy)]
pub(super) struct Need {
    of_smaller: f64,
    of_larger: f64,
}

impl Need {
    /// `None` under cosine, where one much repeated shingle may be enough.
    pub(super) fn new(matching: &Matching) -> Option<Self> {
        let threshold = matching.threshold.just_below();
        let share_of_both = threshold / (1.0 + threshold);
        match matching.measure {
            Measure::Jaccard => Some(Self { of_smaller: share_of_both, of_larger: share_of_both }),
            Measure::Containment => Some(Self { of_smaller: threshold, of_larger: 0.0 }),
            Measure::Cosine => None,
        }
    }

    #[inline(always)]
    pub(super) fn least(self, a: u32, b: u32) -> f64 {
        self.of_smaller * f64::from(a.min(b)) + self.of_larger * f64::from(a.max(b))
    }

    /// The part of [`Self::least`] that the smaller set's size gives, rounded down.
    pub(super) fn of_smaller(self, size: u32) -> u32 {
        (self.of_smaller * f64::from(size)) as u32
    }

    /// The part that the larger set's size gives, rounded down.
    pub(super) fn of_larger(self, size: u32) -> u32 {
        (self.of_larger * f64::from(size)) as u32
    }

    /// How many shingles of the smaller set the larger may lack. Negative if their sizes rule a
    /// match out.
    #[inline(always)]
    pub(super) fn spare(self, a: u32, b: u32) -> f64 {
        f64::from(a.min(b)) - self.least(a, b)
    }

    /// Whether the bitmaps of two sets, each with its size, prove that they share too little.
    #[inline(always)]
    pub(super) fn rules_out(self, a: (u32, &[u8]), b: (u32, &[u8])) -> bool {
        let (small, large) = if a.0 <= b.0 { (a.1, b.1) } else { (b.1, a.1) };
        lacks_more_than(small, large, self.spare(a.0, b.0) as u32 as usize)
    }
}

/// Where a pair need share little, only a sparse bitmap shows that it shares less.
pub(super) fn bits_per_shingle(matching: &Matching) -> usize {
    match matching.threshold.value() {
        _ if matching.measure.has_direction() => 8,
        ..0.3 => 8,
        0.5..0.7 => 2,
        _ => 4,
    }
}

/// How much is kept of each set that is outlined.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    /// With 0, a bitmap is one empty line, which rules nothing out.
    pub(super) bits_per_shingle: usize,
    /// Whether the sets themselves stay in the cache.
    pub(super) keeps_sets: bool,
}

impl Detail {
    pub(super) fn for_screening(matching: &Matching) -> Self {
        let compares_often = matching.threshold.value() < 0.7 || matching.measure.has_direction();
        Self { bits_per_shingle: bits_per_shingle(matching), keeps_sets: compares_often }
    }
}

pub(crate) struct Outlines {
    /// By head; empty if no document has one.
    outlines: Vec<Outline>,
    bitmaps: Spool,
    bits_per_shingle: usize,
    pub(super) need: Option<Need>,
    /// A fingerprint is worth reading only before a bitmap of more bytes than this.
    pub(super) short_bitmap: usize,
    /// It starts with the sets that were outlined, where comparisons will be many.
    pub(crate) cache: SetCache,
}

#[derive(Default)]
struct Batch {
    sizes: Vec<(u32, u32)>,
    bitmaps: Vec<u8>,
    sets: Vec<(u32, Arc<ShingleSet>)>,
    entries: Vec<u64>,
}

/// A power of two, so that a longer bitmap folds onto a shorter one.
#[inline]
pub(super) fn bitmap_bytes(size: usize, bits_per_shingle: usize) -> usize {
    let is_long = size >= LONG_SET && bits_per_shingle > 0;
    let bits_per_shingle = if is_long { bits_per_shingle.max(4) } else { bits_per_shingle };
    (size * bits_per_shingle / 8).next_power_of_two().max(LINE)
}

impl Outlines {
    /// Reads each of `heads` once. `visit` may add entries for `collect`, which gets them in order.
    pub(super) fn build<S: Default>(
        collection: &Collection,
        heads: &[u32],
        Detail { bits_per_shingle, keeps_sets }: Detail,
        visit: impl Fn(&mut S, u32, &ShingleSet, &mut Vec<u64>) + Sync,
        mut collect: impl FnMut(&[u64]) -> Result<()> + Send,
    ) -> Result<Self> {
        let matching = &collection.matching;
        let mut built = Self {
            outlines: vec![Outline::default(); if heads.is_empty() { 0 } else { collection.len() }],
            bitmaps: Spool::new(&collection.budget, Share::Outlines),
            bits_per_shingle,
            need: Need::new(matching),
            short_bitmap: 2 * collection
                .sketcher
                .as_ref()
                .map_or(0, |sketcher| sketcher.fingerprint_len()),
            cache: SetCache::new(collection),
        };
        let outline = |scratch: &mut S, head: u32, set: ShingleSet, batch: &mut Batch| {
            visit(scratch, head, &set, &mut batch.entries);
            let start = batch.bitmaps.len();
            let bytes = bitmap_bytes(set.len(), bits_per_shingle);
            batch.bitmaps.resize(start + bytes, 0);
            let bitmap = &mut batch.bitmaps[start..];
            if bits_per_shingle > 0 {
                for &shingle in set.hashes() {
                    bitmap[(shingle >> 3) as usize & (bytes - 1)] |= 1 << (shingle & 7);
                }
            }
            batch.sizes.push((head, set.len() as u32));
            if keeps_sets {
                batch.sets.push((head, Arc::new(set)));
            }
        };
        if !heads.is_empty() {
            collection.context.observer.stage(Stage::Join, heads.len() as u64);
        }
        each_set(collection, heads, outline, |batch| {
            let mut offset = built.bitmaps.append(&batch.bitmaps)?;
            for &(head, size) in &batch.sizes {
                // A bitmap that lies too far to be named is done without.
                if let Ok(start) = u32::try_from(offset / LINE as u64) {
                    built.outlines[head as usize] = Outline { size, start };
                }
                offset += bitmap_bytes(size as usize, bits_per_shingle) as u64;
            }
            batch.sets.into_iter().for_each(|(head, set)| built.cache.pin(head, set));
            collect(&batch.entries)?;
            collection.context.advance(batch.sizes.len() as u64)
        })?;
        Ok(built)
    }

    #[inline]
    pub(super) fn of(&self, head: u32) -> Outline {
        self.outlines.get(head as usize).copied().unwrap_or_default()
    }

    /// Whether fingerprints are compared before bitmaps, where the smaller set has this size.
    #[inline]
    pub(super) fn prints_first(&self, size: u32) -> bool {
        size as usize * self.bits_per_shingle / 8 > self.short_bitmap
    }

    #[inline]
    pub(super) fn bitmap_bytes(&self, outline: Outline) -> usize {
        bitmap_bytes(outline.size as usize, self.bits_per_shingle)
    }

    #[inline]
    pub(super) fn bitmap<'a>(
        &'a self,
        outline: Outline,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        self.bitmaps.get(u64::from(outline.start) * LINE as u64, self.bitmap_bytes(outline), buffer)
    }
}
