//! How common shingles are, and what the joins that list them would cost, judged by some of the
//! documents.

use super::collection::Collection;
use super::counting::row_words;
use super::sets::each_set;
use crate::Result;
use crate::prefix::{Frequencies, Prefix};
use crate::shingle::ShingleSet;
use crate::support::random::mix;
use crate::verify::Overlap;

/// Shingles that a sample should hold. A large corpus gives more, so that it still sees its smaller
/// templates.
const SAMPLE_SHINGLES: u64 = 1 << 21;
const SPARSEST_SAMPLE: u64 = 64;
/// Documents on which the number of candidates is estimated.
const TRIAL_DOCUMENTS: usize = 256;

/// What some documents meet in the sample, repeats included.
#[derive(Default)]
struct Meetings {
    by_core: u64,
    by_all: u64,
    by_uncommon: u64,
    with_rare_core: u64,
}

pub(super) struct Sample {
    pub(super) frequencies: Frequencies,
    /// Estimates of how many others one document meets, repeats included: by the shingles of its
    /// core, and by all.
    pub(super) met_by_core: f64,
    pub(super) met_by_all: f64,
    /// The same, without the shingles that counting would give a bit.
    pub(super) met_by_uncommon: f64,
    /// The share of the documents whose core meets few others, as that of a filled template does.
    pub(super) with_rare_core: f64,
}

impl Sample {
    pub(super) fn new(collection: &Collection, heads: &[u32]) -> Result<Self> {
        let total = collection.count_shingles(heads);
        let stride =
            (total / SAMPLE_SHINGLES).clamp(1, SPARSEST_SAMPLE).min(heads.len() as u64 / 1024 + 1);
        let chosen: Vec<u32> =
            heads.iter().copied().filter(|&head| mix(head.into()).is_multiple_of(stride)).collect();
        let counters = (2 * total / stride).min((2 * SAMPLE_SHINGLES).max(2 * heads.len() as u64));
        let mut frequencies = Frequencies::new(counters as usize);
        let copy = |(): &mut (), _, set: ShingleSet, out: &mut Vec<u64>| out.extend(set.hashes());
        each_set(collection, &chosen, copy, |shingles| {
            frequencies.add(&shingles);
            Ok(())
        })?;

        // Most counters hold only collisions, so the middle one shows how much to take off.
        let mut some: Vec<u16> = frequencies.counts().iter().copied().take(1 << 12).collect();
        some.sort_unstable();
        let noise = some[some.len() / 2].saturating_add(1);
        let commonest = 64 * row_words(total, heads.len());
        let least_common = count_at_rank(frequencies.counts(), commonest).saturating_sub(noise);
        let tried: Vec<u32> =
            heads.iter().copied().step_by(heads.len().div_ceil(TRIAL_DOCUMENTS).max(1)).collect();
        let matching = &collection.matching;
        let mut met = Meetings::default();
        let others = |shingle: u64| u64::from(frequencies.count(shingle).saturating_sub(noise));
        let meet = |prefix: &mut Prefix, _, set: ShingleSet, met: &mut Meetings| {
            frequencies.prefix(&set, matching.measure, matching.threshold, prefix);
            let core = prefix.shingles(&set).filter(|entry| entry.1);
            let by_core: u64 = core.map(|entry| others(entry.0)).sum();
            met.by_core += by_core;
            met.with_rare_core += u64::from(by_core < set.len() as u64);
            for count in set.hashes().iter().map(|&shingle| others(shingle)) {
                met.by_all += count;
                met.by_uncommon += if count < least_common.into() { count } else { 0 };
            }
        };
        each_set(collection, &tried, meet, |more| {
            met.by_core += more.by_core;
            met.by_all += more.by_all;
            met.by_uncommon += more.by_uncommon;
            met.with_rare_core += more.with_rare_core;
            Ok(())
        })?;
        let scale = stride as f64 / tried.len().max(1) as f64;
        Ok(Self {
            frequencies,
            met_by_core: met.by_core as f64 * scale,
            met_by_all: met.by_all as f64 * scale,
            met_by_uncommon: met.by_uncommon as f64 * scale,
            with_rare_core: met.with_rare_core as f64 / tried.len().max(1) as f64,
        })
    }
}

/// The greatest count that at least `rank` counters reach.
fn count_at_rank(counts: &[u16], rank: usize) -> u16 {
    let mut tally = vec![0; 1 << 16];
    // Nearly all are 0 or 1, and adding to one place again and again is slow.
    for &count in counts.iter().filter(|&&count| count > 1) {
        tally[usize::from(count)] += 1;
    }
    let mut reached = 0;
    for count in (0..=u16::MAX).rev() {
        reached += tally[usize::from(count)];
        if reached >= rank {
            return count;
        }
    }
    0
}

/// Whether most heads that have one least shingle also match. Such near-copies look like a long
/// join, but `dedup` compares each only with the few that it keeps.
pub(super) fn are_mostly_copies(collection: &Collection, heads: &[u32]) -> Result<bool> {
    let stride = collection.count_shingles(heads) / (SAMPLE_SHINGLES / 2) + 1;
    let chosen: Vec<u32> =
        heads.iter().copied().filter(|&head| mix(head.into()).is_multiple_of(stride)).collect();
    let mut sets = Vec::new();
    let keep = |(): &mut (), _, set, out: &mut Vec<ShingleSet>| out.push(set);
    each_set(collection, &chosen, keep, |some| {
        sets.extend(some);
        Ok(())
    })?;
    sets.sort_by_key(|set| set.hashes().first().copied());
    let matching = &collection.matching;
    let are_copies = |pair: &&[ShingleSet]| {
        Overlap::meeting(&pair[0], &pair[1], matching.measure, matching.threshold).is_some()
    };
    Ok(sets.windows(2).filter(are_copies).count() > sets.len() / 2)
}
