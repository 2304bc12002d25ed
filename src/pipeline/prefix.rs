//! The exact join, by prefix filtering.
//!
//! Put all shingles in one order. A set of `n` that must share `s` with another shares one of its
//! first `n - s + 1`, and under Jaccard that one is in the other's prefix too. Any order is right;
//! rare shingles first makes few candidates. So the counts behind it may be rough: they are kept
//! in a table where collisions only ever raise them.

use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use super::Collection;
use super::links::Linker;
use super::sets::Loader;
use crate::parallel::{ordered_each, pieces};
use crate::shingle::ShingleSet;
use crate::store::{Gate, Share, Sorter};
use crate::verify::Measure;
use crate::{Result, Stage};

/// Marks a counter that some prefix uses. The other bits count.
const IN_A_PREFIX: u16 = 1 << 15;

struct Frequencies(Vec<AtomicU16>);

impl Frequencies {
    fn counter(&self, shingle: u64) -> &AtomicU16 {
        &self.0[((u128::from(shingle) * self.0.len() as u128) >> 64) as usize]
    }

    fn count(&self, shingle: u64) -> u16 {
        self.counter(shingle).load(Relaxed) & !IN_A_PREFIX
    }

    /// What two sets share past a prefix gives a cosine of at most that suffix's share of the set's length.
    fn cosine_prefix_length(&self, set: &ShingleSet, threshold: f64) -> usize {
        let mut ordered: Vec<(u16, u64, u64)> =
            set.weighted().map(|(shingle, count)| (self.count(shingle), shingle, count * count)).collect();
        ordered.sort_unstable();
        let mut room =
            ordered.iter().map(|shingle| shingle.2).sum::<u64>() as f64 * threshold * threshold * (1.0 - 1e-9);
        let fits = |shingle: &&(u16, u64, u64)| {
            room -= shingle.2 as f64;
            room > 0.0
        };
        set.len() - ordered.iter().rev().take_while(fits).count()
    }

    /// The shingles of the set's prefix that another set may have, rising.
    fn prefix(&self, set: &[u64], length: usize) -> Vec<u64> {
        let mut counts: Vec<u16> = set.iter().map(|&shingle| self.count(shingle)).collect();
        let (rarer, &mut edge, _) = counts.select_nth_unstable(length - 1);
        let mut left_at_edge = length - rarer.iter().filter(|&&count| count < edge).count();
        let in_prefix = |shingle: &u64| {
            let count = self.count(*shingle);
            let takes_a_tie = count == edge && left_at_edge > 0;
            left_at_edge -= usize::from(takes_a_tie);
            count > 1 && (count < edge || takes_a_tie)
        };
        set.iter().copied().filter(in_prefix).collect()
    }
}

/// One pass over the set of every class. `visit` adds entries for `collect`.
fn each_set(
    collection: &Collection,
    visit: impl Fn(u32, &ShingleSet, &mut Vec<u64>) + Sync,
    mut collect: impl FnMut(u64) -> Result<()> + Send,
) -> Result<()> {
    let (gate, count) = (Gate::new(&collection.budget), collection.len());

    ordered_each(
        pieces(0..count, collection.documents_per_unit()),
        || Loader::new(collection),
        |loader, piece| {
            let mut entries = Vec::new();
            for head in piece.clone().map(|document| document as u32).filter(|&document| collection.is_joined(document))
            {
                let _pass = gate.enter(collection.working_space(head));
                let set = loader.set(head)?;
                if !set.is_empty() {
                    visit(head, &set, &mut entries);
                }
            }
            collection.context.advance(piece.len() as u64).map(|()| entries)
        },
        |entries| entries.into_iter().try_for_each(&mut collect),
    )
}

pub(super) fn join(collection: &Collection, linker: &mut Linker) -> Result<()> {
    let Collection { catalog, matching, budget, context, .. } = collection;
    let containment = matching.measure == Measure::Containment;
    context.observer.stage(Stage::Join, catalog.len() as u64 * if containment { 3 } else { 2 });

    let shingles: usize = catalog.shingle_counts.iter().map(|&count| count as usize).sum();
    let counters = (8 * shingles).min(budget.bytes(Share::Frequencies) / 2).max(1);
    let frequencies = Frequencies(std::iter::repeat_with(AtomicU16::default).take(counters).collect());
    let raise = |shingle: &u64| {
        let _ = frequencies
            .counter(*shingle)
            .fetch_update(Relaxed, Relaxed, |count| (count + 1 < IN_A_PREFIX).then_some(count + 1));
    };
    each_set(collection, |_, set, _| set.hashes().iter().for_each(raise), |_| Ok(()))?;

    let prefix = |set: &ShingleSet| {
        let length = match matching.measure {
            Measure::Cosine => frequencies.cosine_prefix_length(set, matching.threshold.value()),
            _ => set.len() - matching.threshold.least_part(set.len()) + 1,
        };
        frequencies.prefix(set.hashes(), length)
    };
    if containment {
        // A part's prefix may meet any shingle of the whole, so wholes list all that some prefix has.
        let mark = |shingle: u64| _ = frequencies.counter(shingle).fetch_or(IN_A_PREFIX, Relaxed);
        each_set(collection, |_, set, _| prefix(set).into_iter().for_each(mark), |_| Ok(()))?;
    }

    // An entry is the shingle's top bits, the head, and a bit for being outside the prefix.
    let low_bits = catalog.len().max(1).ilog2() + 2;
    let entry = |shingle: u64, head: u32, outside: bool| {
        shingle >> low_bits << low_bits | u64::from(head) << 1 | u64::from(outside)
    };
    let list = |head: u32, set: &ShingleSet, entries: &mut Vec<u64>| {
        entries.extend(prefix(set).into_iter().map(|shingle| entry(shingle, head, false)));
        let wanted = |&&shingle: &&u64| frequencies.counter(shingle).load(Relaxed) & IN_A_PREFIX != 0;
        entries.extend(
            set.hashes().iter().take_while(|_| containment).filter(wanted).map(|&shingle| entry(shingle, head, true)),
        );
    };
    let mut sorter = Sorter::new(budget);
    each_set(collection, list, |entry| sorter.push(entry))?;
    drop(frequencies);

    let mut entries = sorter.finish()?;
    let (mut parts, mut heads) = (Vec::new(), Vec::new());
    while let Some(first) = entries.peek() {
        parts.clear();
        heads.clear();
        while let Some(entry) = entries.next_if(|entry| entry >> low_bits == first >> low_bits)? {
            let head = ((entry & ((1 << low_bits) - 1)) >> 1) as u32;
            parts.extend((entry & 1 == 0).then_some(head));
            heads.extend((heads.last() != Some(&head)).then_some(head));
        }
        if heads.len() > 1 && !parts.is_empty() {
            if containment {
                linker.link_parts(&parts, &heads)?
            } else {
                linker.link_all(&heads)?
            }
            context.advance(0)?;
        }
    }
    Ok(())
}
