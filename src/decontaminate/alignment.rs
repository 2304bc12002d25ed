//! The stretch of a text that is closest to a pattern, in edits of whole words.
//!
//! The table of distances is filled 64 rows at a time across the text, so memory is linear however
//! long the pattern is.

use std::ops::Range;

use ahash::AHashMap;

use crate::support::myers::step;

/// One thread's working space.
#[derive(Default)]
pub(super) struct Aligner {
    /// A number from 1 for each word of the pattern. All other words have 0.
    numbers: AHashMap<u64, u32>,
    pattern: Vec<u32>,
    text: Vec<u32>,
    /// By number: where the word stands in the current 64 rows. All 0 in between.
    places: Vec<u64>,
    /// How the last row that is done rises or falls at each word of the text.
    changes: Vec<(u8, u8)>,
}

impl Aligner {
    /// The least edits and their stretch, unless they are more than `most`. Of equal stretches it
    /// gives the one that ends first, and of those the shortest.
    pub(super) fn closest(
        &mut self,
        pattern: &[u64],
        text: &[u64],
        most: usize,
    ) -> Option<(usize, Range<usize>)> {
        self.number_words(pattern, text);
        let (edits, end) = self.least_distance(false, most)?;
        self.text.truncate(end);
        self.text.reverse();
        self.text.truncate(pattern.len() + edits);
        self.pattern.reverse();
        let (_, length) = self.least_distance(true, edits)?;
        Some((edits, end - length..end))
    }

    fn number_words(&mut self, pattern: &[u64], text: &[u64]) {
        // Clearing takes time by the room that the map has.
        if self.numbers.capacity() > 8 * pattern.len() + 1024 {
            self.numbers = AHashMap::new();
        }
        self.numbers.clear();
        self.pattern.clear();
        for &word in pattern {
            let fresh = self.numbers.len() as u32 + 1;
            self.pattern.push(*self.numbers.entry(word).or_insert(fresh));
        }
        self.text.clear();
        self.text.extend(text.iter().map(|word| self.numbers.get(word).copied().unwrap_or(0)));
        self.places.resize(self.numbers.len() + 1, 0);
    }

    /// The least distance of the pattern from a stretch of the text, and the first place where such
    /// a stretch ends. If `is_anchored`, the stretch starts where the text does.
    fn least_distance(&mut self, is_anchored: bool, most: usize) -> Option<(usize, usize)> {
        let Self { pattern, text, places, changes, .. } = self;
        changes.clear();
        changes.resize(text.len(), (u8::from(is_anchored), 0));
        let mut rows = 0;
        let mut least = (0, 0);
        for stripe in pattern.chunks(64) {
            for (place, &word) in stripe.iter().enumerate() {
                places[word as usize] |= 1 << place;
            }
            rows += stripe.len();
            let mut column = (u64::MAX, 0);
            let mut distance = rows;
            least = (distance, 0);
            for (at, (change, &word)) in changes.iter_mut().zip(text.iter()).enumerate() {
                let above = (change.0.into(), change.1.into());
                let top = stripe.len() as u32 - 1;
                let (up, down) = step(&mut column, places[word as usize], above, top);
                *change = (up as u8, down as u8);
                distance = distance + up as usize - down as usize;
                least = if distance < least.0 { (distance, at + 1) } else { least };
            }
            for &word in stripe {
                places[word as usize] = 0;
            }
            // No later row has a lesser distance than this one.
            if least.0 > most {
                return None;
            }
        }
        Some(least)
    }
}
