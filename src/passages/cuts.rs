//! Which bytes `--out` takes from a document.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::words::Words;
use crate::support::line_ends::line_ends;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Cut {
    pub(super) document: u32,
    pub(super) start: u32,
    pub(super) end: u32,
}

/// The bytes to cut for a stretch of repeated words that no other such stretch touches.
pub(super) fn cut_for(own: &Words, words: Range<usize>, whole_lines: bool) -> Option<Cut> {
    let text = own.text.as_str();
    // Where the word before ends, and where the word after starts.
    let before = words.start.checked_sub(1).map_or(0, |word| own.place(word).end);
    let after = if words.end < own.hashes.len() { own.place(words.end).start } else { text.len() };
    // A character that also holds a word which stays is not cut.
    let mut start = own.place(words.start).start.max(before);
    let mut end = own.place(words.end - 1).end.min(after);
    if start >= end {
        return None;
    }
    if whole_lines {
        let ends = |within| line_ends(text.as_bytes(), within);
        start = match ends(before..start).next_back() {
            Some(line_end) => line_end + 1,
            None if words.start == 0 => 0,
            None => ends(start..end).next()? + 1,
        };
        end = match ends(end..after).next() {
            Some(line_end) => line_end + 1,
            None if after == text.len() => after,
            None => ends(start..end).next_back()? + 1,
        };
    }
    Some(Cut { document: own.document, start: start as u32, end: end as u32 })
}
