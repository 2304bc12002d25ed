//! Hashes every window of N words, and groups neighbouring windows under one key.
//!
//! A window's key is the least hash among its short runs of words, its *minimizer* (Roberts et al.,
//! 2004). Equal windows have equal keys, and a key lasts for about N/2 windows. So windows can be
//! dealt into parts a run at a time, and what is found about them stays in runs too. The time is
//! linear.

use std::ops::Range;

use crate::support::random::mix;

/// Windows are hashed modulo this prime. Modulo a power of two, some regular texts would collide.
const PRIME: u64 = (1 << 61) - 1;
const BASE: u64 = 0x0B6E_D9A7_53C1_F84D;
const LONGEST_KEY: usize = 8;
/// The most windows in a run, which bounds what is added to a part at once.
pub(super) const LONGEST_RUN: usize = 1024;

#[inline]
fn reduce(value: u128) -> u64 {
    let once = (value as u64 & PRIME) + (value >> 61) as u64;
    let twice = (once & PRIME) + (once >> 61);
    if twice >= PRIME { twice - PRIME } else { twice }
}

pub(super) struct Windows {
    size: usize,
    /// Minus `BASE` to the power of `size`: it takes the word that leaves a window out of the hash.
    leaving: u64,
    /// A hash for each window of the last text.
    pub(super) hashes: Vec<u64>,
    keys: Vec<u64>,
}

impl Windows {
    pub(super) fn new(size: usize) -> Self {
        let square_and_multiply = |power: u64, bit: u32| {
            let square = reduce(u128::from(power) * u128::from(power));
            if size >> bit & 1 == 1 {
                reduce(u128::from(square) * u128::from(BASE))
            } else {
                square
            }
        };
        let leaving = PRIME - (0..usize::BITS).rev().fold(1, square_and_multiply);
        Self { size, leaving, hashes: Vec::new(), keys: Vec::new() }
    }

    /// Hashes the windows of `words`, and hands each run of them to `visit` with its key.
    pub(super) fn each_run(&mut self, words: &[u64], mut visit: impl FnMut(u64, usize, &[u64])) {
        if words.len() < self.size {
            return;
        }
        self.hash_windows(words);
        let key_size = (self.size / 3).clamp(1, LONGEST_KEY);
        self.hash_keys(words, key_size);
        let keys = &self.keys;
        let keys_per_window = self.size - key_size + 1;
        // Of equal keys the last is taken, so that a text which repeats itself is not searched at
        // every step.
        let least_in = |places: Range<usize>| {
            places.clone().fold((u64::MAX, places.start), |least, at| {
                if keys[at] <= least.0 { (keys[at], at) } else { least }
            })
        };
        let mut start = 0;
        let mut last_visited = None;
        let (mut key, mut key_place) = least_in(0..keys_per_window);
        for window in 1..self.hashes.len() {
            let newest = window + keys_per_window - 1;
            let old_key = key;
            let old_place = key_place;
            if keys[newest] <= key {
                key = keys[newest];
                key_place = newest;
            } else if key_place < window {
                (key, key_place) = least_in(window..newest + 1);
            }
            // A key that occurs twice must have two runs, since only such keys are looked into.
            let recurs = key_place != old_place && last_visited != Some(key);
            if key != old_key || recurs || window - start == LONGEST_RUN {
                last_visited = Some(old_key);
                visit(mix(old_key), start, &self.hashes[start..window]);
                start = window;
            }
        }
        visit(mix(key), start, &self.hashes[start..]);
    }

    fn hash_windows(&mut self, words: &[u64]) {
        let step = |hash: u64, entering: u64, gone: u64| {
            let change =
                u128::from(gone >> 4) * u128::from(self.leaving) + u128::from(entering >> 4);
            reduce(u128::from(hash) * u128::from(BASE) + change)
        };
        let mut hash = words[..self.size].iter().fold(0, |hash, &word| step(hash, word, 0));
        self.hashes.clear();
        self.hashes.push(hash);
        self.hashes.extend(words[self.size..].iter().zip(words).map(|(&entering, &gone)| {
            hash = step(hash, entering, gone);
            hash
        }));
    }

    /// A word's bits are shifted out of the sum after `size` steps.
    fn hash_keys(&mut self, words: &[u64], size: usize) {
        let shift = 64_u32.div_ceil(size as u32);
        let step = |sum: u64, word: u64| sum.checked_shl(shift).unwrap_or(0).wrapping_add(word);
        let mut sum = words[..size - 1].iter().fold(0, |sum, &word| step(sum, word));
        self.keys.clear();
        self.keys.extend(words[size - 1..].iter().map(|&word| {
            sum = step(sum, word);
            sum.wrapping_mul(BASE)
        }));
    }
}
