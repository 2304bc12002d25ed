//! Chooses the pieces of an item: disjoint runs of its words, as rare as can be.
//!
//! Any choice finds every leak, so rarity may be guessed, from the items themselves.

use std::ops::Range;

use rayon::prelude::*;

/// The most words in a piece.
pub(super) const LONGEST: usize = 4;
/// How much likelier a piece of each length is in any text than its count among the items says.
const WEIGHTS: [u32; LONGEST] = [256, 24, 4, 1];
/// If an even division has no piece that costs more, nothing better is sought.
const CHEAP: u32 = 8;

/// The hash of a run of words, from that of the run without its last word.
#[inline(always)]
pub(super) fn extend(run: u64, word: u64) -> u64 {
    run.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(word)
}

pub(super) fn hash_of(words: &[u64]) -> u64 {
    words.iter().fold(0, |run, &word| extend(run, word))
}

/// How often runs of each length occur among the items. Collisions only raise a count.
pub(super) struct Counts {
    tables: Vec<Vec<u16>>,
    shift: u32,
}

impl Counts {
    pub(super) fn new(words: &[u64]) -> Self {
        let bits = (words.len().max(16).ilog2() + 1).min(25);
        let shift = 64 - bits;
        type Counter = fn(&[u64], u32) -> Vec<u16>;
        let counters: [Counter; LONGEST] =
            [count_runs::<1>, count_runs::<2>, count_runs::<3>, count_runs::<4>];
        Self { tables: counters.par_iter().map(|count| count(words, shift)).collect(), shift }
    }

    fn cost(&self, piece: &[u64]) -> u32 {
        self.cost_of_run(hash_of(piece), piece.len())
    }

    #[inline(always)]
    fn cost_of_run(&self, hash: u64, length: usize) -> u32 {
        let count = self.tables[length - 1][(hash >> self.shift) as usize];
        u32::from(count).max(1) * WEIGHTS[length - 1]
    }
}

fn count_runs<const LENGTH: usize>(words: &[u64], shift: u32) -> Vec<u16> {
    let mut table = vec![0_u16; 1 << (64 - shift)];
    for run in words.array_windows::<LENGTH>() {
        let count = &mut table[(hash_of(run) >> shift) as usize];
        *count = count.saturating_add(1);
    }
    table
}

/// One thread's working space.
#[derive(Default)]
pub(super) struct Chooser {
    /// Of the pieces of each length that end with each word.
    costs: Vec<[u32; LONGEST]>,
    /// For the first so many words: the greatest gain, and the length of the piece that ends them.
    best: Vec<(i64, u8)>,
    pieces: Vec<Range<usize>>,
}

impl Chooser {
    /// `count` disjoint pieces, in order. There are at least as many words.
    pub(super) fn choose(&mut self, words: &[u64], count: usize, all: &Counts) -> &[Range<usize>] {
        let length = (words.len() / count).min(LONGEST);
        let starts = (0..count).map(|number| number * words.len() / count);
        self.pieces.clear();
        self.pieces.extend(starts.map(|start| start..start + length));
        let cost = |piece: &Range<usize>| all.cost(&words[piece.clone()]);
        if self.pieces.iter().all(|piece| cost(piece) <= CHEAP) {
            return &self.pieces;
        }

        self.costs.clear();
        let mut runs = [0; LONGEST];
        for &word in words {
            runs.rotate_right(1);
            runs[0] = 0;
            runs = runs.map(|run| extend(run, word));
            self.costs.push(std::array::from_fn(|at| all.cost_of_run(runs[at], at + 1)));
        }
        // The more a piece earns, the more pieces are worth their cost.
        let mut reward = i64::from(CHEAP) + 1;
        while self.choose_worthwhile(reward) < count {
            reward *= 4;
        }
        let costs = &self.costs;
        self.pieces.sort_by_key(|piece| costs[piece.end - 1][piece.len() - 1]);
        self.pieces.truncate(count);
        self.pieces.sort_unstable_by_key(|piece| piece.start);
        &self.pieces
    }

    /// Finds the pieces that gain the most if each earns `reward`, and returns how many they are.
    fn choose_worthwhile(&mut self, reward: i64) -> usize {
        let Self { costs, best, pieces } = self;
        best.clear();
        best.push((0, 0));
        for (last, costs) in costs.iter().enumerate() {
            let mut most = (best[last].0, 0);
            for (at, &cost) in costs.iter().enumerate().take(last + 1) {
                let gain = best[last - at].0 + reward - i64::from(cost);
                most = if gain > most.0 { (gain, at as u8 + 1) } else { most };
            }
            best.push(most);
        }
        pieces.clear();
        let mut end = costs.len();
        while end > 0 {
            let length = usize::from(best[end].1);
            if length > 0 {
                pieces.push(end - length..end);
            }
            end -= length.max(1);
        }
        pieces.len()
    }
}
