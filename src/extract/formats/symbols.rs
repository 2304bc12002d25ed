//! Fonts that draw symbols in the places of letters, and the marks that are no words.

use std::borrow::Cow;

use crate::extract::parts::{PartKind, Unread};

/// Windows also keeps the characters of such a font here, each at its code.
const PRIVATE_USE: std::ops::RangeInclusive<char> = '\u{F020}'..='\u{F0FF}';

/// The Symbol font from code 0x20, and from 0xA1.
const SYMBOL_LOW: &str = " !∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_\
    ‾αβχδεφγηιϕκλμνοπθρστυϖωξψζ{|}∼";
const SYMBOL_HIGH: &str = "ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…⏐⎯↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉\
    ∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊⟨®©™∑⎛⎜⎝⎡⎢⎣⎧⎨⎩⎪ ⟩∫⌠⎮⌡⎞⎟⎠⎤⎥⎦⎫⎬⎭";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SymbolFont {
    Symbol,
    Wingdings,
    Wingdings2,
}

impl SymbolFont {
    /// Takes a name as a word processor or a PDF spells it.
    pub(super) fn named(name: &str) -> Option<Self> {
        let name = name.trim_start_matches([' ', '\'', '"']);
        if !name.starts_with(['S', 's', 'W', 'w']) {
            return None;
        }
        let family = name.split([',', '-', ';', '\'', '"']).next().unwrap_or_default();
        match family.replace(' ', "").to_ascii_lowercase().as_str() {
            "symbol" | "symbolmt" => Some(Self::Symbol),
            "wingdings" => Some(Self::Wingdings),
            "wingdings2" => Some(Self::Wingdings2),
            _ => None,
        }
    }

    /// What the font draws for a code. Of Wingdings, only the marks that texts use are known.
    pub(super) fn draws(self, code: u8) -> Option<char> {
        Some(match (self, code) {
            (_, b' ') => ' ',
            (Self::Symbol, 0x21..0x80) => SYMBOL_LOW.chars().nth(usize::from(code - 0x20))?,
            (Self::Symbol, 0xA1..) => SYMBOL_HIGH.chars().nth(usize::from(code - 0xA1))?,
            (Self::Wingdings, 0x6F..=0x72 | 0xA8) | (Self::Wingdings2, 0x2A | 0xA3) => '☐',
            (Self::Wingdings, 0x78 | 0xFD | 0xFE) | (Self::Wingdings2, 0x51..=0x54) => '☒',
            (Self::Wingdings, 0xFC) | (Self::Wingdings2, 0x50) => '✓',
            (Self::Wingdings, 0xFB) | (Self::Wingdings2, 0x4F) => '✗',
            (Self::Wingdings, 0x6C) | (Self::Wingdings2, 0x98) => '●',
            (Self::Wingdings, 0x6D | 0xA1 | 0xA2) | (Self::Wingdings2, 0x99) => '○',
            (Self::Wingdings, 0xA4) => '◉',
            (Self::Wingdings, 0x28) => '☎',
            (Self::Wingdings, 0x2A) => '✉',
            (Self::Wingdings, 0x4A) => '☺',
            (Self::Wingdings, 0x4B) => '😐',
            (Self::Wingdings, 0x4C) => '☹',
            (Self::Wingdings, 0x6E) => '■',
            (Self::Wingdings, 0x75 | 0x77) => '◆',
            (Self::Wingdings, 0x76) => '❖',
            (Self::Wingdings, 0x9F) => '•',
            (Self::Wingdings, 0xA7) => '▪',
            (Self::Wingdings, 0xAB) => '★',
            (Self::Wingdings, 0xD8) => '➢',
            (Self::Wingdings, 0xDF | 0xE7 | 0xEF) => '←',
            (Self::Wingdings, 0xE0 | 0xE8 | 0xF0) => '→',
            (Self::Wingdings, 0xE1 | 0xE9 | 0xF1) => '↑',
            (Self::Wingdings, 0xE2 | 0xEA | 0xF2) => '↓',
            _ => return None,
        })
    }

    /// A character as the font draws it. One that is not known stays.
    pub(super) fn show(self, c: char) -> char {
        if c <= '\u{FF}' || is_private(c) { self.draws(c as u8).unwrap_or(c) } else { c }
    }
}

pub(super) fn is_private(c: char) -> bool {
    PRIVATE_USE.contains(&c)
}

/// A text as its font draws it.
pub(super) fn shown(text: &str, font: Option<SymbolFont>) -> Cow<'_, str> {
    match font {
        Some(font) => text.chars().map(|c| font.show(c)).collect(),
        None => text.into(),
    }
}

/// A character that a file gives by its code in a font of symbols, whether or not that is known.
pub(super) fn by_code(code: u32, font: Option<SymbolFont>) -> Option<char> {
    let code = if code <= 0xFF { code + 0xF000 } else { code };
    let c = char::from_u32(code)?;
    Some(font.map_or(c, |font| font.show(c)))
}

/// The fonts of a run on a slide: one for all its text, and one for the private characters in it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct SlideFonts {
    pub(super) of_letters: Option<SymbolFont>,
    pub(super) of_symbols: Option<SymbolFont>,
}

impl SlideFonts {
    pub(super) fn write(self, text: &str, out: &mut String) {
        if self == Self::default() {
            return out.push_str(text);
        }
        for c in text.chars() {
            let font = self.of_symbols.filter(|_| is_private(c)).or(self.of_letters);
            out.push(font.map_or(c, |font| font.show(c)));
        }
    }
}

/// Adds each tick, cross, dot and unknown symbol with the words on both sides of it. They are no
/// words themselves, so they would go uncompared.
pub(super) fn add_marks(text: &str, parts: &mut Unread) {
    const TICKS: [char; 5] = ['✓', '✔', '✗', '✘', '◉'];
    const BULLETS: [char; 8] = ['●', '○', '■', '□', '\u{F0B7}', '\u{F0A7}', '\u{F0D8}', '\u{F076}'];
    /// How far from a mark a word is looked for, in bytes.
    const NEAR: usize = 80;
    // These are the first bytes of all those characters.
    for at in memchr::memchr2_iter(0xE2, 0xEF, text.as_bytes()) {
        let Some(mark) = text[at..].chars().next() else { continue };
        if !TICKS.contains(&mark) && !BULLETS.contains(&mark) && !is_private(mark) {
            continue;
        }
        let before = &text[text.floor_char_boundary(at.saturating_sub(NEAR))..at];
        let after = &text[at..text.floor_char_boundary(at + NEAR)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        if BULLETS.contains(&mark) && line.trim().is_empty() {
            continue;
        }
        let is_gap = |c: char| !c.is_alphanumeric();
        let previous = before.rsplit(is_gap).find(|word| !word.is_empty()).unwrap_or_default();
        let next = after.split(is_gap).find(|word| !word.is_empty()).unwrap_or_default();
        parts.add_exact(PartKind::FormData, format!("{previous}{mark}{next}").as_bytes());
    }
}
