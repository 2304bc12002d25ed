//! A document's words, with the means to find any of them in its text.

use std::ops::Range;

use super::passage::Stretch;
use crate::kernel::Cpu;
use crate::support::line_ends::count_line_ends;
use crate::text::places::{can_cut_before, word_place};
use crate::text::units::{WordSpace, hash_words};
use crate::text::words;

/// Bytes from one mark to the next, about. Finding a word's bytes costs a slow pass over this many.
const BLOCK: usize = 256;

/// A place between words, and how many words and line ends precede it.
#[derive(Clone, Copy)]
struct Mark {
    byte: u32,
    words: u32,
    lines: u32,
}

pub(crate) struct Words {
    pub(super) document: u32,
    pub(super) text: String,
    pub(super) hashes: Vec<u64>,
    /// The last one is at the end of the text.
    marks: Vec<Mark>,
}

fn count_lines(text: &str, bytes: Range<usize>) -> u32 {
    count_line_ends(text.as_bytes(), bytes) as u32
}

fn ascii_words(text: &str) -> impl Iterator<Item = &[u8]> {
    text.as_bytes().split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

impl Words {
    /// `text` is under 4 GiB, and has about `count` words.
    pub(crate) fn new(document: u32, text: String, count: usize, space: &mut WordSpace) -> Self {
        let mut hashes = Vec::with_capacity(count);
        let mut mark = Mark { byte: 0, words: 0, lines: 0 };
        let mut marks = Vec::with_capacity(text.len() / BLOCK + 2);
        marks.push(mark);
        while (mark.byte as usize) < text.len() {
            let rest = &text[mark.byte as usize..];
            let least = rest.ceil_char_boundary(BLOCK);
            let block =
                &rest[..rest[least..].find(can_cut_before).map_or(rest.len(), |more| least + more)];
            hash_words(Cpu::best(), block, space, &mut hashes);
            mark = Mark {
                byte: mark.byte + block.len() as u32,
                words: hashes.len() as u32,
                lines: mark.lines
                    + count_lines(&text, mark.byte as usize..mark.byte as usize + block.len()),
            };
            marks.push(mark);
        }
        Self { document, text, hashes, marks }
    }

    pub(super) fn memory(&self) -> usize {
        256 + self.text.len()
            + 8 * self.hashes.capacity()
            + size_of::<Mark>() * self.marks.capacity()
    }

    /// The mark before these words, and the text from there to the mark after them.
    fn around(&self, words: Range<usize>) -> (Mark, &str) {
        let before =
            self.marks[self.marks.partition_point(|mark| mark.words as usize <= words.start) - 1];
        let after =
            self.marks[self.marks.partition_point(|mark| (mark.words as usize) < words.end)];
        (before, &self.text[before.byte as usize..after.byte as usize])
    }

    /// The bytes of a word.
    pub(crate) fn place(&self, word: usize) -> Range<usize> {
        let (mark, block) = self.around(word..word + 1);
        let place = word_place(block, word - mark.words as usize).unwrap_or(0..block.len());
        mark.byte as usize + place.start..mark.byte as usize + place.end
    }

    /// `words` is not empty.
    pub(super) fn stretch(&self, words: Range<usize>) -> Stretch {
        let start = self.place(words.start).start;
        let end = self.place(words.end - 1).end;
        let (mark, _) = self.around(words.clone());
        Stretch {
            document: self.document,
            first_word: words.start as u32,
            end_word: words.end as u32,
            start: start as u32,
            end: end as u32,
            line: 1 + mark.lines + count_lines(&self.text, mark.byte as usize..start),
        }
    }

    fn text_of(&self, stretch: &Stretch) -> &str {
        &self.text[stretch.start as usize..stretch.end as usize]
    }

    fn spelt_out(&self, stretch: &Stretch) -> impl Iterator<Item = String> {
        let (mark, text) = self.around(stretch.words());
        words(text)
            .into_iter()
            .skip((stretch.first_word - mark.words) as usize)
            .take(stretch.words().len())
    }

    /// Whether two stretches have the same words, by their characters and not their hashes.
    pub(super) fn has_same_words(&self, own: &Stretch, other: &Self, others: &Stretch) -> bool {
        let a = self.text_of(own);
        let b = other.text_of(others);
        if a == b {
            return true;
        }
        if a.is_ascii() && b.is_ascii() {
            return ascii_words(a).zip(ascii_words(b)).all(|(a, b)| a.eq_ignore_ascii_case(b));
        }
        self.spelt_out(own).eq(other.spelt_out(others))
    }
}
