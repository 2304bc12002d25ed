//! Text as the search sees it: characters after NFC, each also stood for by one byte.
//!
//! Filters compare the bytes. Two characters outside ASCII may share one, which can only make a
//! window look nearer than it is; verification compares the characters themselves.

use icu_casemap::CaseMapper;
use icu_normalizer::ComposingNormalizer;
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;

use crate::kernel::Cpu;
use crate::text::starts_afresh;

#[inline]
pub(super) fn symbol(c: char) -> u8 {
    if c.is_ascii() { c as u8 } else { 0x80 | (c as u32 ^ (c as u32 >> 7)) as u8 }
}

#[inline]
pub(crate) fn fold(c: char, ignore_case: bool) -> char {
    match ignore_case {
        false => c,
        true if c.is_ascii() => c.to_ascii_lowercase(),
        true => CaseMapper::new().simple_fold(c),
    }
}

/// Which differences do not count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Folding {
    pub(crate) case: bool,
    /// A run of white space is one space, and an invisible character is nothing.
    pub(crate) spaces: bool,
}

#[inline]
fn is_invisible(c: char) -> bool {
    !c.is_ascii() && CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c)
}

/// What `c` counts as where spaces are folded, given the last character that counted.
#[inline]
fn fold_space(c: char, last: Option<char>) -> Option<char> {
    if c.is_whitespace() {
        return (last != Some(' ')).then_some(' ');
    }
    (!is_invisible(c)).then_some(c)
}

/// Where the shortest end of `bytes` starts that has `count` bytes which folding spaces leaves
/// alone.
pub(super) fn start_of_visible_end(bytes: &[u8], count: usize) -> Option<usize> {
    let mut seen = 0;
    let mut end = bytes.len();
    while seen < count {
        let earliest = end.checked_sub(1)?.saturating_sub(3);
        let start = (earliest..end).rfind(|&at| bytes[at] & 0xC0 != 0x80).unwrap_or(earliest);
        let character =
            std::str::from_utf8(&bytes[start..end]).ok().and_then(|text| text.chars().next());
        if !character.is_some_and(|c| c.is_whitespace() || is_invisible(c)) {
            seen += end - start;
        }
        end = start;
    }
    Some(end)
}

pub(crate) fn characters(text: &str, folding: Folding) -> Vec<char> {
    let mut characters = Vec::with_capacity(text.len());
    each_character(text.as_bytes(), |_, c| {
        let counted =
            if folding.spaces { fold_space(c, characters.last().copied()) } else { Some(c) };
        characters.extend(counted.map(|c| fold(c, folding.case)));
    });
    characters
}

/// Visits each character after NFC with its byte offset. A run of bad bytes is U+FFFD.
pub(super) fn each_character(bytes: &[u8], mut visit: impl FnMut(usize, char)) {
    let nfc = ComposingNormalizer::new_nfc();
    let mut base = 0;
    for chunk in bytes.utf8_chunks() {
        let mut rest = chunk.valid();
        while !rest.is_empty() {
            let (normal, tail) = nfc.split_normalized(rest);
            normal.char_indices().for_each(|(at, c)| visit(base + at, c));
            base += normal.len();
            // One letter with its marks is normalised alone, so that offsets stay those of the
            // source.
            let (cluster, tail) = tail.split_at(
                tail.char_indices()
                    .skip(1)
                    .find(|&(_, c)| starts_afresh(c))
                    .map_or(tail.len(), |(at, _)| at),
            );
            let mut offsets = cluster.char_indices();
            let mut offset = 0;
            for c in nfc.normalize_iter(cluster.chars()) {
                offset = offsets.next().map_or(offset, |(at, _)| at);
                visit(base + offset, c);
            }
            base += cluster.len();
            rest = tail;
        }
        if !chunk.invalid().is_empty() {
            visit(base, '\u{FFFD}');
            base += chunk.invalid().len();
        }
    }
}

/// The length of the ASCII start of `bytes`, to the nearest whole block unless it is all of them.
fn ascii_prefix(bytes: &[u8]) -> usize {
    Cpu::best().run(
        #[inline(always)]
        |_| {
            let (blocks, rest) = bytes.as_chunks::<256>();
            let plain = blocks
                .iter()
                .take_while(|block| block.iter().fold(0, |all, byte| all | byte) < 0x80)
                .count();
            if plain == blocks.len() && rest.is_ascii() { bytes.len() } else { 256 * plain }
        },
    )
}

/// A piece of text, ready to be searched.
#[derive(Clone, Copy)]
pub(super) struct Haystack<'h> {
    pub(super) symbols: &'h [u8],
    /// The characters and their offsets, with one offset more; empty where all is ASCII.
    characters: &'h [char],
    offsets: &'h [u32],
}

impl Haystack<'_> {
    #[inline]
    pub(super) fn character(&self, at: usize) -> char {
        self.characters.get(at).copied().unwrap_or_else(|| self.symbols[at].into())
    }

    pub(super) fn is_ascii(&self) -> bool {
        self.offsets.is_empty()
    }

    pub(super) fn offset(&self, at: usize) -> usize {
        self.offsets.get(at).map_or(at, |&offset| offset as usize)
    }

    /// The first character at or after a byte offset.
    pub(super) fn index(&self, offset: usize) -> usize {
        if self.is_ascii() {
            offset
        } else {
            self.offsets.partition_point(|&start| (start as usize) < offset)
        }
    }
}

#[derive(Default)]
pub(super) struct Decoder {
    symbols: Vec<u8>,
    characters: Vec<char>,
    offsets: Vec<u32>,
}

impl Decoder {
    pub(super) fn decode<'h>(&'h mut self, bytes: &'h [u8], folding: Folding) -> Haystack<'h> {
        let ignore_case = folding.case;
        self.symbols.clear();
        self.characters.clear();
        self.offsets.clear();
        if !folding.spaces && ascii_prefix(bytes) == bytes.len() {
            if !ignore_case {
                return Haystack { symbols: bytes, characters: &[], offsets: &[] };
            }
            self.symbols.extend(bytes.iter().map(u8::to_ascii_lowercase));
        } else {
            let mut at = 0;
            while at < bytes.len() {
                // The last letter of an ASCII stretch may take a mark, so it goes with what
                // follows.
                let plain = at + ascii_prefix(&bytes[at..]).saturating_sub(1);
                self.characters
                    .extend(bytes[at..plain].iter().map(|&byte| fold(byte.into(), ignore_case)));
                self.offsets.extend(at as u32..plain as u32);
                let next_stretch = bytes[plain..].chunks(256).skip(1).position(<[u8]>::is_ascii);
                at = next_stretch.map_or(bytes.len(), |blocks| plain + 256 * (blocks + 1));
                each_character(&bytes[plain..at], |offset, c| {
                    self.characters.push(fold(c, ignore_case));
                    self.offsets.push((plain + offset) as u32);
                });
            }
            if folding.spaces {
                self.fold_spaces();
            }
            self.offsets.push(bytes.len() as u32);
            self.symbols.extend(self.characters.iter().map(|&c| symbol(c)));
        }
        Haystack { symbols: &self.symbols, characters: &self.characters, offsets: &self.offsets }
    }

    fn fold_spaces(&mut self) {
        let mut kept = 0;
        let mut last = None;
        for at in 0..self.characters.len() {
            if let Some(c) = fold_space(self.characters[at], last) {
                self.characters[kept] = c;
                self.offsets[kept] = self.offsets[at];
                kept += 1;
                last = Some(c);
            }
        }
        self.characters.truncate(kept);
        self.offsets.truncate(kept);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(1000))]
        #[test]
        fn skipping_ascii_changes_nothing(text in "(e{0,600}[\u{301}ё]?){0,5}") {
            let mut decoder = Decoder::default();
            let mut expected = Vec::new();
            each_character(text.as_bytes(), |offset, c| expected.push((offset, c)));
            let haystack = decoder.decode(text.as_bytes(), Folding::default());
            prop_assert!(
                (0..haystack.symbols.len())
                    .map(|at| (haystack.offset(at), haystack.character(at)))
                    .eq(expected)
            );
        }

        #[test]
        fn equals_normalising_the_whole(
            text in "[ae ё\u{300}-\u{302}\u{323}\u{344}\u{F73}\u{212B}\u{958}가ᄀ-ᄁ\u{1161}\u{11A8}\u{9C7}\u{9BE}]{0,16}",
        ) {
            prop_assert_eq!(
                String::from_iter(characters(&text, Folding::default())),
                ComposingNormalizer::new_nfc().normalize(&text)
            );
        }
    }
}
