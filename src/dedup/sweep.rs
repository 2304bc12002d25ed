//! Which classes have been kept so far, and which of them a later class must be compared with.

use std::ops::Range;

use ahash::AHashMap;

use crate::Result;
use crate::pipeline::links::{LargeBuckets, Targets};

/// How far a large bucket has been read, and who among those was kept.
#[derive(Default)]
struct Cursor {
    passed: usize,
    /// The first member not yet passed.
    next: Option<u32>,
    kept: Vec<u32>,
}

pub(super) struct Sweep {
    /// By rank.
    pub(super) dropped: Vec<bool>,
    buckets: LargeBuckets,
    cursors: AHashMap<u32, Cursor>,
    members: Vec<u32>,
}

impl Sweep {
    pub(super) fn new(ranks: usize, buckets: LargeBuckets) -> Self {
        Self { dropped: vec![false; ranks], buckets, cursors: AHashMap::new(), members: Vec::new() }
    }

    /// Moves the cursors of these buckets past their members before `rank`, which must all be
    /// settled.
    pub(super) fn advance(&mut self, buckets: &[u32], rank: u32) -> Result<()> {
        for &bucket in buckets {
            let cursor = self
                .cursors
                .entry(bucket)
                .or_insert_with(|| Cursor { next: Some(0), ..Cursor::default() });
            while cursor.next.is_some_and(|next| next <= rank) {
                self.buckets.read(bucket, cursor.passed, 64, &mut self.members)?;
                let before = self.members.partition_point(|&member| member < rank);
                cursor.kept.extend(
                    self.members[..before].iter().filter(|&&member| !self.dropped[member as usize]),
                );
                cursor.passed += before;
                cursor.next = self.members.get(before).or(self.members.last()).copied();
                if before < self.members.len() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Forgets those of these buckets that end before `rank`. A later link to one reads it afresh.
    pub(super) fn release(&mut self, buckets: &[u32], rank: u32) -> Result<()> {
        for &bucket in buckets {
            if self.cursors.contains_key(&bucket) {
                self.advance(&[bucket], rank)?;
                if self.cursors[&bucket].next.is_none() {
                    self.cursors.remove(&bucket);
                }
            }
        }
        Ok(())
    }

    /// The earliest `most` classes in `ranks` that `targets` lead to, settled or not, leaving out
    /// those that lie behind another unsettled member of their bucket.
    pub(super) fn likely_keepers(
        &self,
        targets: &Targets,
        ranks: Range<u32>,
        most: usize,
    ) -> Vec<u32> {
        let firsts = targets.buckets.iter().filter_map(|bucket| self.cursors[bucket].next);
        earliest(
            targets
                .direct
                .iter()
                .copied()
                .chain(firsts)
                .filter(|rank| ranks.contains(rank))
                .collect(),
            most,
        )
    }

    /// Whether one of the buckets that `targets` lead to has more kept classes than `most`.
    pub(super) fn is_crowded(&self, targets: &Targets, most: usize) -> bool {
        let direct = targets.direct.iter().filter(|&&rank| !self.dropped[rank as usize]);
        direct.count() > most
            || targets.buckets.iter().any(|one| self.cursors[one].kept.len() > most)
    }

    /// The earliest `most` kept classes in `ranks` that `targets` lead to, rising.
    pub(super) fn kept_among(&self, targets: &Targets, ranks: Range<u32>, most: usize) -> Vec<u32> {
        let direct = within(&targets.direct, &ranks).iter().copied();
        let mut kept: Vec<u32> =
            direct.filter(|&rank| !self.dropped[rank as usize]).take(most).collect();
        for bucket in &targets.buckets {
            kept.extend(within(&self.cursors[bucket].kept, &ranks).iter().take(most));
        }
        earliest(kept, most)
    }
}

fn within<'l>(rising: &'l [u32], ranks: &Range<u32>) -> &'l [u32] {
    let from = &rising[rising.partition_point(|&rank| rank < ranks.start)..];
    &from[..from.partition_point(|&rank| rank < ranks.end)]
}

fn earliest(mut ranks: Vec<u32>, most: usize) -> Vec<u32> {
    let words = ranks.iter().max().map_or(0, |&last| last as usize / 64 + 1);
    if ranks.len() < 64 + words / 4 {
        ranks.sort_unstable();
        ranks.dedup();
        ranks.truncate(most);
        return ranks;
    }
    // So many are quicker marked than sorted.
    let mut marks = vec![0_u64; words];
    for rank in ranks.drain(..) {
        marks[rank as usize / 64] |= 1 << (rank % 64);
    }
    for (first, mut bits) in (0_u32..).step_by(64).zip(marks) {
        while bits != 0 && ranks.len() < most {
            ranks.push(first + bits.trailing_zeros());
            bits &= bits - 1;
        }
    }
    ranks
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]
        #[test]
        fn the_earliest_are_those_of_a_sorted_set(
            ranks in prop::collection::vec(0..900u32, 0..300),
            most in 1..400usize,
        ) {
            let sorted = std::collections::BTreeSet::from_iter(ranks.clone());
            prop_assert_eq!(earliest(ranks, most), Vec::from_iter(sorted.into_iter().take(most)));
        }
    }
}
