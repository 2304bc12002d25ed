//! The words of all items. Items with the same words are looked for once, as one *pattern*.

use ahash::AHashMap;

use super::options::LeakOptions;
use crate::pipeline::catalog::{Digest, digest};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Pattern {
    start: usize,
    length: u32,
    /// The last item with these words.
    item: u32,
}

#[derive(Default)]
pub(crate) struct Items {
    /// The hashes of the patterns' words, one pattern after another.
    words: Vec<u64>,
    patterns: Vec<Pattern>,
    by_digest: AHashMap<Digest, u32>,
    /// For each item, how many words it has.
    lengths: Vec<u32>,
    /// For each item, the one before it with the same words.
    earlier: Vec<u32>,
}

impl Items {
    pub(crate) fn push(&mut self, words: &[u64], options: &LeakOptions) {
        let item = self.lengths.len() as u32;
        let length = words.len() as u32;
        self.lengths.push(length);
        if words.len() < options.min_words {
            return self.earlier.push(NONE);
        }
        let fresh = self.patterns.len() as u32;
        let number = *self.by_digest.entry(digest(words)).or_insert(fresh);
        if number == fresh {
            self.patterns.push(Pattern { start: self.words.len(), length, item: NONE });
            self.words.extend_from_slice(words);
        }
        self.earlier.push(std::mem::replace(&mut self.patterns[number as usize].item, item));
    }

    /// No more can be pushed after this.
    pub(super) fn shrink(&mut self) {
        self.by_digest = AHashMap::new();
        self.words.shrink_to_fit();
    }

    pub(crate) fn lengths(&self) -> &[u32] {
        &self.lengths
    }

    pub(super) fn pattern_count(&self) -> usize {
        self.patterns.len()
    }

    pub(crate) fn all_words(&self) -> &[u64] {
        &self.words
    }

    pub(super) fn words(&self, pattern: u32) -> &[u64] {
        let Pattern { start, length, .. } = self.patterns[pattern as usize];
        &self.words[start..start + length as usize]
    }

    /// The items that have a pattern's words, falling.
    pub(super) fn of(&self, pattern: u32) -> impl Iterator<Item = usize> {
        let earlier = |&item: &u32| Some(self.earlier[item as usize]).filter(|&one| one != NONE);
        std::iter::successors(Some(self.patterns[pattern as usize].item), earlier)
            .map(|item| item as usize)
    }
}
