//! Prefix filtering: the few rare shingles by which a set must meet any set that it matches.
//!
//! Put all shingles in one order. A set of `n` that must share `s` with another shares one of its
//! first `n - s + 1`: its *prefix*. The first shingle that two matching sets share is in both
//! prefixes, and for at least one of them it is in a shorter *core* (Xiao et al., "Efficient
//! similarity joins for near duplicate detection", 2008). So two sets are candidates only if the
//! core of one meets the prefix of the other. Letters made from one template have their own words
//! for cores, and never meet.
//!
//! Any order is right, and rare shingles first makes few candidates. So the counts behind the order
//! may come from a sample, and may be wrong.

use crate::shingle::ShingleSet;
use crate::verify::{Measure, Threshold};

/// Rough counts of shingles, in a table where collisions only ever raise them.
#[derive(Clone, Debug)]
pub struct Frequencies {
    counts: Vec<u16>,
}

/// The first shingles of a set, rarest first.
#[derive(Clone, Debug, Default)]
pub struct Prefix {
    /// Each shingle's count, above its place in the set.
    order: Vec<u64>,
    core: usize,
    length: usize,
}

impl Frequencies {
    /// A table with this many counters, all 0.
    pub fn new(counters: usize) -> Self {
        Self::from_counts(vec![0; counters])
    }

    /// The table that [`Self::counts`] came from.
    pub fn from_counts(mut counts: Vec<u16>) -> Self {
        counts.resize(counts.len().max(1), 0);
        Self { counts }
    }

    /// All the counters.
    pub fn counts(&self) -> &[u16] {
        &self.counts
    }

    #[inline]
    fn place(&self, shingle: u64) -> usize {
        ((u128::from(shingle) * self.counts.len() as u128) >> 64) as usize
    }

    /// Counts each shingle of a set once.
    pub fn add(&mut self, shingles: &[u64]) {
        for &shingle in shingles {
            let place = self.place(shingle);
            self.counts[place] = self.counts[place].saturating_add(1);
        }
    }

    #[inline]
    pub(crate) fn count(&self, shingle: u64) -> u16 {
        self.counts[self.place(shingle)]
    }

    /// Fills in the set's prefix. Under containment it is all core, and must meet any shingle of
    /// the other set.
    pub fn prefix(
        &self,
        set: &ShingleSet,
        measure: Measure,
        threshold: Threshold,
        prefix: &mut Prefix,
    ) {
        let Prefix { order, core, length } = prefix;
        order.clear();
        order.extend(
            (0..).zip(set.hashes()).map(|(at, &shingle)| u64::from(self.count(shingle)) << 32 | at),
        );
        let size = set.len();
        (*core, *length) = match measure {
            _ if size == 0 => (0, 0),
            // The smaller of two sets must share more of itself.
            Measure::Jaccard => {
                (size - threshold.least_shared(2 * size) + 1, size - threshold.least_part(size) + 1)
            }
            Measure::Containment => {
                (size - threshold.least_part(size) + 1, size - threshold.least_part(size) + 1)
            }
            Measure::Cosine => {
                order.sort_unstable();
                // The cosine is at most the product of the two sets' shares of their lengths from
                // the first shared shingle on.
                let least = threshold.just_below();
                (leading(set, order, least), leading(set, order, least * least))
            }
        };
        if measure != Measure::Cosine && size > 0 {
            order.select_nth_unstable(*length - 1);
            order[..*length].select_nth_unstable(*core - 1);
        }
    }
}

/// How many shingles come before the longest end that has less than this share of the squared
/// length.
fn leading(set: &ShingleSet, order: &[u64], share: f64) -> usize {
    let mut room = set.squared_length() as f64 * share;
    let fits = |entry: &&u64| {
        room -= set.count(**entry as u32 as usize).pow(2) as f64;
        room > 0.0
    };
    order.len() - order.iter().rev().take_while(fits).count()
}

impl Prefix {
    /// Each shingle of the prefix of `set`, and whether it is in the core.
    pub fn shingles(&self, set: &ShingleSet) -> impl Iterator<Item = (u64, bool)> {
        self.order[..self.length]
            .iter()
            .enumerate()
            .map(|(at, &entry)| (set.hashes()[entry as u32 as usize], at < self.core))
    }
}
