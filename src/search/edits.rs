//! Edit distance by Myers's bit-parallel algorithm, and the rule for local bests.

use std::ops::Range;

use ahash::AHashMap;

use super::bases::{CODES, can_match};
use super::symbols::Haystack;
use crate::support::myers::step;

/// One pattern's bit vectors. It is loaded anew for each use, so that a million patterns cost no
/// tables.
#[derive(Default)]
pub(super) struct Aligner {
    length: usize,
    words: usize,
    /// A row for each character, saying where in the pattern it stands. Row 0 is all others'.
    rows: Vec<u64>,
    ascii_rows: Vec<u32>,
    other_rows: AHashMap<char, u32>,
    /// The column's rises and falls.
    column: Vec<(u64, u64)>,
}

impl Aligner {
    /// With `by_codes`, a base also matches every ambiguity code that may stand for it.
    pub(super) fn load(&mut self, pattern: impl ExactSizeIterator<Item = char>, by_codes: bool) {
        self.length = pattern.len();
        self.words = pattern.len().div_ceil(64);
        self.ascii_rows.clear();
        self.ascii_rows.resize(128, 0);
        self.other_rows.clear();
        self.rows.clear();
        self.rows.resize(self.words, 0);
        for (at, c) in pattern.enumerate() {
            self.allow(at, c);
            if by_codes {
                let codes = CODES.iter().chain(b"u").map(|&code| char::from(code));
                codes.filter(|&code| can_match(code, c)).for_each(|code| self.allow(at, code));
            }
        }
    }

    /// Lets `c` match the pattern's character at `at`.
    fn allow(&mut self, at: usize, c: char) {
        let row = if c.is_ascii() {
            &mut self.ascii_rows[c as usize]
        } else {
            self.other_rows.entry(c).or_default()
        };
        if *row == 0 {
            *row = self.rows.len() as u32;
            self.rows.resize(self.rows.len() + self.words, 0);
        }
        self.rows[*row as usize + at / 64] |= 1 << (at % 64);
    }

    /// Visits the distance after each character: from the best substring that ends there or, if
    /// `anchored`, from all the characters so far.
    #[inline]
    fn distances(
        &mut self,
        text: impl Iterator<Item = char>,
        anchored: bool,
        mut visit: impl FnMut(usize, usize),
    ) {
        let Self { length, words, rows, ascii_rows, other_rows, column } = self;
        let top = (*length as u32 - 1) % 64;
        let mut distance = *length;
        let mut last = (u64::MAX, 0);
        column.clear();
        column.resize(*words - 1, last);
        for (at, c) in text.enumerate() {
            let row = ascii_rows
                .get(c as usize)
                .or_else(|| other_rows.get(&c))
                .map_or(0, |&row| row as usize);
            let mut carry = (u64::from(anchored), 0);
            for (word, &equal) in column.iter_mut().zip(&rows[row..]) {
                carry = step(word, equal, carry, 63);
            }
            let (up, down) = step(&mut last, rows[row + *words - 1], carry, top);
            distance = distance + up as usize - down as usize;
            visit(at, distance);
        }
    }

    /// Appends each of `ends` at which a substring within `radius` ends, with its distance.
    pub(super) fn near_ends(
        &mut self,
        haystack: Haystack,
        ends: Range<usize>,
        radius: usize,
        found: &mut Vec<(usize, usize)>,
    ) {
        let from = ends.start.saturating_sub(self.length + radius);
        self.distances(
            (from..ends.end - 1).map(|at| haystack.character(at)),
            false,
            |at, distance| {
                if distance <= radius && from + at + 1 >= ends.start {
                    found.push((from + at + 1, distance));
                }
            },
        );
    }

    /// With the pattern loaded backwards: the start of the match at `distance` that ends at `end`.
    /// Of several, the one nearest the pattern's length, and then the longer.
    pub(super) fn start_of(&mut self, haystack: Haystack, end: usize, distance: usize) -> usize {
        let wanted = self.length;
        let mut best = 0usize;
        self.distances(
            (end.saturating_sub(wanted + distance)..end).rev().map(|at| haystack.character(at)),
            true,
            |at, found| {
                if found == distance
                    && (best == 0 || (at + 1).abs_diff(wanted) <= best.abs_diff(wanted))
                {
                    best = at + 1;
                }
            },
        );
        end - best
    }
}

/// Keeps the ends at the bottom of a dip in distance, and of a flat bottom its last.
///
/// A flat stretch longer than the pattern counts as a bottom whatever precedes it, so that the
/// answer never depends on text far away, nor on where a file was cut into pieces.
pub(super) fn local_bests(
    ends: &[(usize, usize)],
    pattern_length: usize,
) -> impl Iterator<Item = (usize, usize)> {
    ends.chunk_by(|a, b| a.0 + 1 == b.0).flat_map(move |run| {
        let mut start = 0;
        run.chunk_by(|a, b| a.1 == b.1).filter_map(move |flat| {
            let before = run[..start].last();
            let after = run.get(start + flat.len());
            start += flat.len();
            let higher =
                |other: Option<&(usize, usize)>| other.is_none_or(|other| other.1 > flat[0].1);
            ((higher(before) || flat.len() > pattern_length) && higher(after))
                .then(|| flat[flat.len() - 1])
        })
    })
}
