//! The texts of a PPT file, as their fonts draw them.

use super::binary::{size_at, u16_at, u32_at, utf16};
use super::escher::{Record, flattened};
use super::symbols::{SlideFonts, SymbolFont};

const WIDE_TEXT: u16 = 0x0FA0;
const TEXT_STYLES: u16 = 0x0FA1;
const NARROW_TEXT: u16 = 0x0FA8;
const FONT: u16 = 0x0FB7;

/// Of a paragraph's properties in their order: the bits that say it is there, and its length.
const BEFORE_TABS: [(u32, usize); 12] = [
    (0xF, 2),
    (1 << 7, 2),
    (1 << 4, 2),
    (1 << 6, 2),
    (1 << 5, 4),
    (1 << 11, 2),
    (1 << 12, 2),
    (1 << 13, 2),
    (1 << 14, 2),
    (1 << 8, 2),
    (1 << 10, 2),
    (1 << 15, 2),
];
const HAS_TABS: u32 = 1 << 20;
const AFTER_TABS: [(u32, usize); 3] = [(1 << 16, 2), (7 << 17, 2), (1 << 21, 2)];
/// The same for a run's.
const LOOKS: [(u32, usize); 1] = [(0xFFFF, 2)];
const HAS_FONT: u32 = 1 << 16;
const OTHER_FONTS: [(u32, usize); 2] = [(1 << 21, 2), (1 << 22, 2)];
const HAS_SYMBOL_FONT: u32 = 1 << 23;
const AFTER_FONTS: [(u32, usize); 3] = [(1 << 17, 2), (1 << 18, 4), (1 << 19, 2)];

fn length_of(properties: &[(u32, usize)], present: u32) -> usize {
    properties.iter().filter(|(bits, _)| present & bits != 0).map(|(_, length)| length).sum()
}

/// The fonts of symbols in a presentation, with their numbers.
pub(super) struct Fonts(Vec<(u16, SymbolFont)>);

impl Fonts {
    pub(super) fn of(document: Record) -> Self {
        let of_symbols = |font: Record| {
            let name = utf16(font.body.get(..64)?);
            Some((font.variant, SymbolFont::named(name.split('\0').next()?)?))
        };
        let fonts = flattened(document.body).filter(|record| record.kind == FONT);
        Self(fonts.filter_map(of_symbols).collect())
    }

    /// The text in `record`, if it holds one. Its styles are in the record that follows it.
    pub(super) fn text_in(&self, record: Record, following: Option<Record>) -> Option<String> {
        let mut text = match record.kind {
            WIDE_TEXT => utf16(record.body),
            NARROW_TEXT => record.body.iter().copied().map(char::from).collect(),
            _ => return None,
        };
        if let Some(styles) = following.filter(|next| next.kind == TEXT_STYLES)
            && !self.0.is_empty()
        {
            text = self.drawn(&text, styles.body).unwrap_or(text);
        }
        Some(text.replace(['\r', '\u{B}'], "\n"))
    }

    fn drawn(&self, text: &str, styles: &[u8]) -> Option<String> {
        let units: Vec<u16> = text.encode_utf16().collect();
        let mut at = after_paragraphs(styles, units.len())?;
        let mut rest = &units[..];
        let mut drawn = String::new();
        while !rest.is_empty() {
            let run = rest.split_off(..size_at(styles, at)?.min(rest.len()))?;
            let present = u32_at(styles, at + 4)?;
            let take_font = |bit: u32, at: &mut usize| {
                let number = u16_at(styles, *at).filter(|_| present & bit != 0)?;
                *at += 2;
                self.0.iter().find(|font| font.0 == number).map(|font| font.1)
            };
            at += 8 + length_of(&LOOKS, present);
            let of_letters = take_font(HAS_FONT, &mut at);
            at += length_of(&OTHER_FONTS, present);
            let of_symbols = take_font(HAS_SYMBOL_FONT, &mut at);
            at += length_of(&AFTER_FONTS, present);
            SlideFonts { of_letters, of_symbols }.write(&String::from_utf16(run).ok()?, &mut drawn);
        }
        Some(drawn)
    }
}

/// Where the styles of the runs start. Those of the paragraphs cover the text and one more character.
fn after_paragraphs(styles: &[u8], length: usize) -> Option<usize> {
    let mut at = 0;
    let mut covered = 0_usize;
    while covered <= length {
        covered = covered.saturating_add(size_at(styles, at)?);
        let present = u32_at(styles, at + 6)?;
        at += 10 + length_of(&BEFORE_TABS, present);
        if present & HAS_TABS != 0 {
            at += 2 + 4 * usize::from(u16_at(styles, at)?);
        }
        at += length_of(&AFTER_TABS, present);
    }
    Some(at)
}
