//! The join that counts what every two documents share, which misses nothing.
//!
//! At a low threshold a prefix is nearly the whole set, and sketches tell little apart. But adding
//! one to a counter for each shared shingle is so quick that counting them all is then the
//! cheapest. Documents are numbered by rising size, and each counts for the later ones that are
//! not too large for it. The commonest shingles are added from [`Lists::bits`], and only for the
//! pairs that they could still carry to the threshold.

use std::ops::Range;

use super::collection::Collection;
use super::entries::Layout;
use super::links::Linker;
use super::lists::Lists;
use super::outlines::{Detail, Need, Outlines};
use crate::kernel::Cpu;
use crate::shingle::ShingleSet;
use crate::store::Partitions;
use crate::support::parallel::{lock, ordered_each, pieces};
use crate::{Result, Stage};

/// The most memory that the lists take, for each shingle.
pub(super) const BYTES_PER_SHINGLE: u64 = 20;
/// The most 64-bit words in a document's row of bits, and the shingles for which it gets one.
const MOST_ROW_WORDS: usize = 32;
const SHINGLES_PER_WORD: usize = 16;
/// What it costs to look at a document's bits, in steps through a list.
const STEPS_FOR_BITS: usize = 4;

/// The 64-bit words in each document's row of bits.
pub(super) fn row_words(shingles: u64, documents: usize) -> usize {
    (shingles as usize / documents.max(1) / SHINGLES_PER_WORD).clamp(1, MOST_ROW_WORDS)
}

/// Links the heads that share enough, and returns their outlines.
pub(super) fn join(
    collection: &Collection,
    heads: &[u32],
    need: Need,
    detail: Detail,
    linker: &mut Linker,
) -> Result<Outlines> {
    let layout = Layout::new(heads.len());
    let shingles = collection.count_shingles(heads);
    let mut entries = Partitions::new(&collection.budget, shingles);
    let list = |(): &mut (), head, set: &ShingleSet, out: &mut Vec<u64>| {
        let place = heads.partition_point(|&other| other < head) as u32;
        let numbers = collection.catalog.numbers(head);
        out.extend(
            set.hashes().iter().map(|&shingle| layout.entry(shingle ^ numbers, place, true)),
        );
    };
    let outlines = Outlines::build(collection, heads, detail, list, |some| entries.extend(some))?;
    let sizes: Vec<u32> = heads.iter().map(|&head| outlines.of(head).size).collect();
    let counter = Counter::new(entries, layout, &sizes, need, row_words(shingles, heads.len()))?;

    collection.context.observer.stage(Stage::Join, heads.len() as u64);
    let count_piece = |space: &mut Space, piece: Range<usize>| {
        let found = counter.count(piece.clone(), space);
        collection.context.advance(piece.len() as u64).map(|()| found)
    };
    ordered_each(pieces(0..heads.len(), 64), Space::default, count_piece, |found| {
        lock(&collection.effort).candidates += found.rejected;
        found.pairs.iter().try_for_each(|pair| linker.link_all(&pair.map(|at| heads[at as usize])))
    })?;
    Ok(outlines)
}

#[derive(Default)]
struct Found {
    /// Places among the heads, the lesser first.
    pairs: Vec<[u32; 2]>,
    rejected: u64,
}

/// One thread's working space.
#[derive(Default)]
struct Space {
    /// All 0 between documents.
    counts: Vec<u32>,
    /// The documents that may share enough, each with its count.
    likely: Vec<(u32, u32)>,
}

/// What is known of a document before any counting.
#[derive(Clone, Copy)]
struct Member {
    size: u32,
    /// How many of its shingles have a bit.
    common: u32,
    /// What its size adds to the count that a smaller set must reach, rounded down.
    demand: u32,
    /// Among the heads.
    place: u32,
}

struct Counter {
    /// By rising size.
    members: Vec<Member>,
    lists: Lists,
    need: Need,
}

impl Counter {
    fn new(
        entries: Partitions,
        layout: Layout,
        sizes: &[u32],
        need: Need,
        row_words: usize,
    ) -> Result<Self> {
        let mut places: Vec<u32> = (0..sizes.len() as u32).collect();
        places.sort_by_key(|&place| sizes[place as usize]);
        let mut numbers = vec![0; sizes.len()];
        for (number, &place) in (0..).zip(&places) {
            numbers[place as usize] = number;
        }
        let lists = Lists::new(entries, layout, &numbers, row_words)?;
        let member = |(number, &place): (usize, &u32)| {
            let size = sizes[place as usize];
            let common = lists.bits(number).iter().map(|word| word.count_ones()).sum();
            Member { size, common, demand: need.of_larger(size), place }
        };
        Ok(Self { members: places.iter().enumerate().map(member).collect(), lists, need })
    }

    fn count(&self, piece: Range<usize>, space: &mut Space) -> Found {
        let mut found = Found::default();
        space.counts.resize(self.members.len(), 0);
        for own in piece {
            let uses_bits = self.find_likely(own, space, &mut found.rejected);
            Cpu::best().run(
                #[inline(always)]
                |_| self.judge(own, uses_bits, &space.likely, &mut found),
            );
        }
        found
    }

    /// Fills `space.likely`, and returns whether the counts still lack the common shingles.
    fn find_likely(&self, own: usize, space: &mut Space, rejected: &mut u64) -> bool {
        let Self { members, lists, need } = self;
        let Space { counts, likely } = space;
        let Member { size, common, demand, .. } = members[own];
        let fits = |other: &Member| need.spare(size, other.size) >= 0.0;
        let others = own + 1..own + 1 + members[own + 1..].partition_point(fits);
        let own_demand = need.of_smaller(size);

        // If the common shingles alone may be enough, the bits of all others must be looked at.
        let common_may_do = common > 0 && common >= own_demand + demand;
        let common_steps = || lists.all_in_common(own).map(<[u32]>::len).sum::<usize>();
        let uses_bits = !common_may_do || common_steps() > STEPS_FOR_BITS * members.len();
        let common_lists = lists.all_in_common(own).take(if uses_bits { 0 } else { usize::MAX });
        let mut walked: Vec<&[u32]> = lists.later_in_rare(own).collect();
        walked.extend(
            common_lists.map(|list| &list[list.partition_point(|&at| at as usize <= own)..]),
        );

        let uncounted = if uses_bits { common } else { 0 };
        let least_count = (own_demand + demand).saturating_sub(uncounted);
        if others.end < members.len() {
            for list in &mut walked {
                if list.last().is_some_and(|&last| last as usize >= others.end) {
                    *list = &list[..list.partition_point(|&other| (other as usize) < others.end)];
                }
            }
        }
        // Most documents have no match, and their shorter lists alone prove it.
        let long_count = (least_count as usize * 3 / 4).min(walked.len());
        let short_count = walked.len() - long_count;
        if short_count > 0 && long_count > 0 {
            walked.select_nth_unstable_by_key(short_count, |list| list.len());
        }
        let (short, long) = walked.split_at(short_count);
        if add_lists(short, counts) + (long_count as u32) < least_count {
            for &other in short.iter().copied().flatten() {
                *rejected += u64::from(std::mem::take(&mut counts[other as usize]) > 0);
            }
            likely.clear();
            return uses_bits;
        }
        add_lists(long, counts);
        let steps: usize = walked.iter().map(|list| list.len()).sum();
        // Two shingles of one set may have the same entry.
        counts[own] = 0;

        let tries_all = steps >= others.len() || (uses_bits && common_may_do);
        likely.resize(likely.len().max(1 + if tries_all { others.len() } else { steps }), (0, 0));
        let mut kept = 0;
        let mut met = 0;
        // Whether a document is likely is hard to foresee, so there is no branch for it.
        let mut sift = |other: usize, is_tried: fn(u32) -> bool| {
            let count = std::mem::take(&mut counts[other]);
            let most = count + uncounted.min(members[other].common);
            likely[kept] = (other as u32, count);
            kept += usize::from(is_tried(count) & (most >= own_demand + members[other].demand));
            met += u64::from(count > 0);
        };
        if tries_all {
            others.for_each(|other| sift(other, |_| true));
        } else {
            for list in walked {
                list.iter().for_each(|&other| sift(other as usize, |count| count > 0));
            }
        }
        likely.truncate(kept);
        *rejected += met;
        uses_bits
    }

    #[inline(always)]
    fn judge(&self, own: usize, uses_bits: bool, likely: &[(u32, u32)], found: &mut Found) {
        let own_bits = if uses_bits { self.lists.bits(own) } else { &[] };
        let own = self.members[own];
        for &(other, count) in likely {
            let mut shared = count;
            for (a, b) in own_bits.iter().zip(self.lists.bits(other as usize)) {
                shared += (a & b).count_ones();
            }
            let other = self.members[other as usize];
            if f64::from(shared) >= self.need.least(own.size, other.size).max(1.0) {
                found.pairs.push([own.place.min(other.place), own.place.max(other.place)]);
                found.rejected -= u64::from(count > 0);
            }
        }
    }
}

/// Adds one for each mention of a document, and returns the greatest count that it reached.
fn add_lists(lists: &[&[u32]], counts: &mut [u32]) -> u32 {
    let mut greatest = 0;
    for list in lists {
        for &other in *list {
            let count = &mut counts[other as usize];
            *count += 1;
            greatest = greatest.max(*count);
        }
    }
    greatest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Matching;
    use crate::store::Budget;
    use crate::support::random::mix;
    use crate::verify::{Measure, Threshold};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(300))]
        #[test]
        fn equals_counting_every_pair(
            sets in prop::collection::vec(
                prop::collection::btree_set(prop_oneof![0..9u64, 0..150u64], 1..30),
                0..50,
            ),
            percent in 1..=100u64,
            containment: bool,
        ) {
            let measure = if containment { Measure::Containment } else { Measure::Jaccard };
            let threshold = Threshold::percent(percent);
            let need = Need::new(&Matching { measure, threshold, ..Matching::default() }).unwrap();
            let layout = Layout::new(sets.len());
            let mut entries = Partitions::new(&Budget::tiny(), 0);
            let mut expected = Vec::new();
            for (place, set) in (0..).zip(&sets) {
                let own = set.iter().map(|&shingle| layout.entry(mix(shingle), place, true));
                entries.extend(&own.collect::<Vec<_>>()).unwrap();
                for (earlier, other) in (0..place).zip(&sets) {
                    let least = need.least(set.len() as u32, other.len() as u32);
                    if set.intersection(other).count() as f64 >= least {
                        expected.push([earlier, place]);
                    }
                }
            }
            let sizes: Vec<u32> = sets.iter().map(|set| set.len() as u32).collect();
            let counter = Counter::new(entries, layout, &sizes, need, 1).unwrap();
            let mut found = counter.count(0..sets.len(), &mut Space::default()).pairs;
            found.sort_unstable();
            expected.sort_unstable();
            prop_assert_eq!(found, expected);
        }
    }
}
