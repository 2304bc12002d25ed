//! A short stretch of an item around some of its pieces, by which a chance meeting is turned away.

use std::ops::Range;

use crate::kernel::Cpu;
use crate::support::myers::step;

/// The most words in a block: one comparison finds a word in all of them.
const MOST_WORDS: usize = 32;

pub(super) struct Block {
    /// The low byte of each word's hash. Equal words have equal codes, so nothing is lost.
    codes: [u8; MOST_WORDS],
    pub(super) pattern: u32,
    /// Where it starts in the pattern.
    pub(super) start: u32,
    length: u8,
    /// One less than it has pieces.
    most_edits: u8,
}

/// Deals a pattern's pieces into disjoint blocks, and hands `visit` each with its pieces.
pub(super) fn each_block(
    pattern: u32,
    words: &[u64],
    mut pieces: &[Range<usize>],
    mut visit: impl FnMut(Block, &[Range<usize>]),
) {
    let mut taken = 0;
    while let Some(first) = pieces.first() {
        let count = pieces.partition_point(|piece| piece.end <= first.start + MOST_WORDS);
        let (own, rest) = pieces.split_at(count);
        // The words around the pieces make the check stricter, so a block takes what it can.
        let end = rest.first().map_or(words.len(), |next| next.start).min(first.start + MOST_WORDS);
        let start = end.saturating_sub(MOST_WORDS).max(taken);
        let mut codes = [0; MOST_WORDS];
        for (code, &word) in codes.iter_mut().zip(&words[start..end]) {
            *code = word as u8;
        }
        let length = (end - start) as u8;
        visit(
            Block { codes, pattern, start: start as u32, length, most_edits: count as u8 - 1 },
            own,
        );
        taken = end;
        pieces = rest;
    }
}

impl Block {
    /// Whether the text may have it with few enough edits, if its piece is intact where the block
    /// would then `start`. Call it inside [`Cpu::run`].
    #[inline(always)]
    pub(super) fn may_lie_at(&self, cpu: Cpu, text: &[u64], start: i64) -> bool {
        let length = usize::from(self.length);
        let most_edits = usize::from(self.most_edits);
        let inside = |place: i64| place.clamp(0, text.len() as i64) as usize;
        let end = start + length as i64;
        let around = &text[inside(start - most_edits as i64)..inside(end + most_edits as i64)];
        let all_places = u32::MAX >> (MOST_WORDS - length);

        let mut present = 0;
        for &word in around {
            present |= cpu.either_byte(&self.codes, word as u8, word as u8);
        }
        if (all_places & !present).count_ones() as usize > most_edits {
            return false;
        }
        let in_place = text[inside(start)..].iter().zip(&self.codes[..length]);
        if in_place.filter(|&(&word, &code)| word as u8 == code).count() + most_edits >= length {
            return true;
        }
        let mut column = (u64::MAX, 0);
        let mut distance = length;
        for &word in around {
            let equal = cpu.either_byte(&self.codes, word as u8, word as u8);
            let (up, down) = step(&mut column, equal.into(), (0, 0), length as u32 - 1);
            distance = distance + up as usize - down as usize;
            if distance <= most_edits {
                return true;
            }
        }
        false
    }
}
