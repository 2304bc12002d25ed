//! The words of a text that hold a digit: its dates, sums and reference numbers.

use super::units::hash_unit;
use super::words;
use crate::support::random::mix;

/// Stands for the set of those words, normalised. 0 if there are none.
pub(crate) fn digest(text: &str) -> u64 {
    // No normalisation reaches across white space, so the stretches that cannot hold a digit are
    // skipped.
    let may_hold_one =
        |stretch: &&str| stretch.bytes().any(|byte| byte.is_ascii_digit() || !byte.is_ascii());
    let numbers = text
        .split_ascii_whitespace()
        .filter(may_hold_one)
        .flat_map(words)
        .filter(|word| word.contains(char::is_numeric));
    let mut hashes: Vec<u64> = numbers.map(|word| hash_unit(word.as_bytes())).collect();
    hashes.sort_unstable();
    hashes.dedup();
    hashes.into_iter().fold(0, |digest, hash| mix(digest ^ hash))
}
