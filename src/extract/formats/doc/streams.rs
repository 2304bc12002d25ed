//! The streams of a DOC file, and the pieces in which its characters lie.

use std::ops::Range;

use crate::extract::formats::binary::{size_at, slice, u16_at, u32_at};

const FIRST_WORD_97_VERSION: u16 = 0xC0;
const IS_FAST_SAVED: u16 = 1 << 2;
/// Word 95 for East Asia takes two bytes for every character.
const IS_ALL_WIDE: u16 = 1 << 12;

#[derive(Clone, Copy)]
pub(super) struct Streams<'s> {
    pub(super) main: &'s [u8],
    pub(super) table: &'s [u8],
    pub(super) data: &'s [u8],
}

/// Characters that lie together in the main stream.
pub(super) struct Piece {
    pub(super) characters: Range<usize>,
    pub(super) offset: usize,
    pub(super) is_wide: bool,
}

impl<'s> Streams<'s> {
    /// Whether it is from Word 6 or 95.
    pub(super) fn is_old(&self) -> bool {
        u16_at(self.main, 2).is_some_and(|version| version < FIRST_WORD_97_VERSION)
    }

    /// The bytes that an offset and a length in the file's header point to.
    pub(super) fn pointed_to(&self, field: usize) -> Option<&'s [u8]> {
        let stream = if self.is_old() { self.main } else { self.table };
        slice(stream, size_at(self.main, field)?, size_at(self.main, field + 4)?)
    }

    pub(super) fn pieces(&self) -> Option<Vec<Piece>> {
        let flags = u16_at(self.main, 0x0A)?;
        let is_wide = flags & IS_ALL_WIDE != 0;
        if !self.is_old() {
            piece_table(self.pointed_to(0x1A2)?, true)
        } else if flags & IS_FAST_SAVED != 0 {
            piece_table(self.pointed_to(0x160)?, is_wide)
        } else {
            let offset = size_at(self.main, 0x18)?;
            Some(vec![Piece { characters: 0..self.main.len(), offset, is_wide }])
        }
    }

    /// How many characters the story of this number has.
    pub(super) fn story_length(&self, story: usize) -> Option<usize> {
        size_at(self.main, if self.is_old() { 0x34 } else { 0x4C } + 4 * story)
    }
}

fn piece_table(mut bytes: &[u8], may_be_wide: bool) -> Option<Vec<Piece>> {
    const IS_NARROW: u32 = 1 << 30;
    // Blocks of formatting come first.
    while *bytes.first()? == 1 {
        bytes = bytes.get(3 + usize::from(u16_at(bytes, 1)?)..)?;
    }
    let table = slice(bytes, 5, size_at(bytes, 1)?)?;
    let count = table.len().checked_sub(4)? / 12;
    let piece = |number: usize| {
        let characters = size_at(table, 4 * number)?..size_at(table, 4 * number + 4)?;
        let place = u32_at(table, 4 * (count + 1) + 8 * number + 2)?;
        let offset = if place & IS_NARROW != 0 { (place & !IS_NARROW) / 2 } else { place };
        let piece = Piece {
            offset: offset as usize,
            is_wide: may_be_wide && place & IS_NARROW == 0,
            characters,
        };
        (piece.characters.start <= piece.characters.end).then_some(piece)
    };
    (0..count).map(piece).collect()
}
