//! One repeated passage.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

/// A stretch of a document that repeats an earlier one.
///
/// Offsets count bytes of a document's text, from a word's first byte to just past a word's last.
/// Lines count from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Passage {
    /// The document's number.
    pub document: usize,
    /// Where the passage starts.
    pub start: usize,
    /// Where it ends.
    pub end: usize,
    /// The line on which it starts.
    pub line: usize,
    /// How many words it has.
    pub words: usize,
    /// The number of the document that it repeats, which may be the same one.
    pub source: usize,
    /// Where the source stretch starts.
    pub source_start: usize,
    /// Where it ends.
    pub source_end: usize,
    /// The line on which it starts.
    pub source_line: usize,
    /// The Jaccard similarity of the two stretches.
    pub jaccard: f64,
}

/// A stretch of a document, as it is stored.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Stretch {
    pub(super) document: u32,
    pub(super) first_word: u32,
    pub(super) end_word: u32,
    pub(super) start: u32,
    pub(super) end: u32,
    pub(super) line: u32,
}

impl Stretch {
    pub(super) fn words(&self) -> Range<usize> {
        self.first_word as usize..self.end_word as usize
    }
}

/// A passage, as it is stored.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Row {
    pub(super) own: Stretch,
    pub(super) source: Stretch,
    pub(super) jaccard: f64,
}

impl Row {
    pub(super) fn passage(&self) -> Passage {
        let Self { own, source, jaccard } = *self;
        Passage {
            document: own.document as usize,
            start: own.start as usize,
            end: own.end as usize,
            line: own.line as usize,
            words: own.words().len(),
            source: source.document as usize,
            source_start: source.start as usize,
            source_end: source.end as usize,
            source_line: source.line as usize,
            jaccard,
        }
    }
}

/// The words that the rows of one document cover, as stretches that do not touch. The rows go by
/// their start.
pub(super) fn covered<'r>(rows: impl IntoIterator<Item = &'r Row>) -> Vec<Range<usize>> {
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for words in rows.into_iter().map(|row| row.own.words()) {
        match stretches.last_mut() {
            Some(last) if words.start <= last.end => last.end = last.end.max(words.end),
            _ => stretches.push(words),
        }
    }
    stretches
}
