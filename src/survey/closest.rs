//! For each of a few documents, the closest other one in the whole corpus.
//!
//! The sample's shingles go into a table. Every document is then read once, and adds to a counter
//! for each sampled document that shares a shingle with it. That is exact, and linear in the
//! corpus.

use ahash::AHashMap;

use crate::shingle::ShingleSet;
use crate::verify::Measure;

/// The sample's sets under one kind of shingle.
pub(super) struct SampleSets {
    /// For each shingle: its number, by which it has a list of the sampled documents that hold it.
    numbers: AHashMap<u64, u32>,
    /// Most shingles of the corpus are in no sampled document, and this small bitmap says so.
    present: Vec<u64>,
    starts: Vec<u32>,
    /// The lists: a document's place in the sample, and how often it has the shingle.
    holders: Vec<(u32, u32)>,
    /// For each sampled document, its size. Under cosine, its squared length.
    sizes: Vec<f64>,
}

/// The best match so far of one sampled document. The score is a fraction, so that no division is
/// needed to beat it.
#[derive(Clone, Copy)]
pub(super) struct Best {
    above: f64,
    below: f64,
    pub(super) document: Option<u32>,
}

impl Best {
    pub(super) const NONE: Self = Self { above: 0.0, below: 1.0, document: None };

    /// Keeps the closer, and of two that are as close the earlier.
    pub(super) fn merge(&mut self, other: Self) {
        let own = self.above * other.below;
        let others = other.above * self.below;
        if others > own
            || (others == own && other.document.is_some() && other.document < self.document)
        {
            *self = other;
        }
    }

    pub(super) fn score(&self, measure: Measure) -> f64 {
        if measure == Measure::Cosine {
            (self.above / self.below).sqrt()
        } else {
            self.above / self.below
        }
    }
}

impl SampleSets {
    pub(super) fn new(sets: &[ShingleSet]) -> Self {
        let mut entries: Vec<(u64, u32, u32)> = Vec::new();
        for (place, set) in (0..).zip(sets) {
            entries.extend(
                set.hashes()
                    .iter()
                    .enumerate()
                    .map(|(at, &shingle)| (shingle, place, set.count(at) as u32)),
            );
        }
        entries.sort_unstable();
        let mut table = Self {
            numbers: AHashMap::new(),
            present: vec![0; (entries.len() / 8).next_power_of_two()],
            starts: vec![0],
            holders: entries.iter().map(|&(_, place, count)| (place, count)).collect(),
            sizes: sets.iter().map(|set| set.squared_length() as f64).collect(),
        };
        for (number, list) in (0..).zip(entries.chunk_by(|a, b| a.0 == b.0)) {
            let shingle = list[0].0;
            let word = table.word(list[0].0);
            table.numbers.insert(shingle, number);
            table.present[word] |= 1 << (shingle & 63);
            table.starts.push(table.starts[number as usize] + list.len() as u32);
        }
        table
    }

    #[inline]
    fn word(&self, shingle: u64) -> usize {
        (shingle >> 6) as usize & (self.present.len() - 1)
    }

    /// How many different shingles the sample has.
    pub(super) fn len(&self) -> usize {
        self.numbers.len()
    }

    /// How many sampled documents hold the shingle of this number.
    pub(super) fn holders(&self, number: usize) -> u32 {
        self.starts[number + 1] - self.starts[number]
    }

    /// How many sampled documents hold this shingle.
    pub(super) fn holders_of(&self, shingle: u64) -> u32 {
        self.numbers.get(&shingle).map_or(0, |&number| self.holders(number as usize))
    }

    /// Adds to `shared` what the set shares with each sampled document, and visits the number of
    /// each shingle that it met.
    pub(super) fn count(&self, set: &ShingleSet, shared: &mut [u64], mut met: impl FnMut(usize)) {
        for (at, &shingle) in set.hashes().iter().enumerate() {
            if self.present[self.word(shingle)] >> (shingle & 63) & 1 == 1
                && let Some(&number) = self.numbers.get(&shingle)
            {
                let number = number as usize;
                let count = set.count(at);
                for &(place, own_count) in
                    &self.holders[self.starts[number] as usize..self.starts[number + 1] as usize]
                {
                    shared[place as usize] += count * u64::from(own_count);
                }
                met(number);
            }
        }
    }

    /// Offers a document to every sampled one for which it is `eligible`. Documents must come in
    /// rising order.
    pub(super) fn offer(
        &self,
        document: u32,
        set: &ShingleSet,
        measure: Measure,
        shared: &[u64],
        best: &mut [Best],
        eligible: impl Fn(usize) -> bool,
    ) {
        let size = set.squared_length() as f64;
        for (place, ((&shared, &own_size), best)) in
            shared.iter().zip(&self.sizes).zip(best).enumerate()
        {
            let shared = shared as i64 as f64;
            let (above, below) = match measure {
                Measure::Jaccard => (shared, size + own_size - shared),
                Measure::Containment => (shared, if size < own_size { size } else { own_size }),
                Measure::Cosine => (shared * shared, size * own_size),
            };
            if above * best.below > best.above * below && eligible(place) {
                *best = Best { above, below, document: Some(document) };
            }
        }
    }
}
