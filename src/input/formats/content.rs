//! What a format's reader finds in a file, and the rules that all formats share.

use serde::{Deserialize, Serialize};

use crate::input::parts::{PartKind, Parts};
use crate::text::word_spans;

/// With fewer words than this, a text is a heading or a caption, and stands for no picture.
pub(crate) const FEW_WORDS: usize = 30;
/// The words that it takes to stand for a whole page of pictures.
const WORDS_FOR_A_PAGE: f64 = 100.0;
/// A picture that fills this share of a page leaves no room there for the text.
const MOST_OF_A_PAGE: f64 = 0.6;
/// The area of an A4 page, in square points.
const PAGE_AREA: f64 = 595.0 * 842.0;

/// The share of a page that is assumed for a picture of unknown size.
pub(super) const UNKNOWN_SHARE: f64 = 0.5;

/// A document's text, and what it holds besides.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    pub(crate) text: String,
    pub(crate) parts: Parts,
    /// Whether it is pictures of pages, with no text but perhaps a stamp.
    pub(crate) is_scan: bool,
    /// The pages that OCR is to read. Each has a [`PAGE_MARK`] in the text.
    pub(crate) scanned_pages: Vec<ScannedPage>,
}

/// Stands in a text where that of a scanned page belongs.
pub(crate) const PAGE_MARK: char = '\u{1}';

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ScannedPage {
    /// From 0.
    pub(crate) number: usize,
    /// They stay unread if OCR finds too little in them.
    pub(crate) pictures: Parts,
}

/// A picture in a document. `source` leads to its bytes, which are fetched only if it counts.
pub(super) struct Picture<S> {
    pub(super) source: S,
    /// How much of a page it covers.
    pub(super) share: f64,
}

impl Content {
    /// Adds a document that is shown inside this one.
    pub(super) fn append(&mut self, inner: &Self) {
        end_line(&mut self.text);
        self.text.push_str(&inner.text);
        end_line(&mut self.text);
        self.parts.add_all(&inner.parts);
    }

    /// Notes those of the pictures, known by their digests, that the text does not stand for.
    pub(super) fn add_pictures(&mut self, pictures: Vec<Picture<u128>>) {
        for digest in unread_pictures(&self.text, pictures) {
            self.parts.add_digest(PartKind::Picture, digest);
        }
    }

    /// The last step for every format.
    pub(crate) fn finish(mut self) -> Self {
        let has = |bytes: &[u8]| memchr::memmem::find(self.text.as_bytes(), bytes).is_some();
        // These are the first bytes of the ligatures, and of the boxes.
        let (has_typesetting, has_boxes) =
            (has("\u{AD}".as_bytes()) || has(b"\xEF\xAC"), has(b"\xE2\x98"));
        if has_typesetting {
            self.text = as_typed(&self.text);
        }
        if has_boxes {
            // A box is no word, so which ones are ticked would go uncompared.
            let ticks: Vec<u8> = self
                .text
                .chars()
                .filter(|c| ('☐'..='☒').contains(c))
                .map(|c| u8::from(c != '☐'))
                .collect();
            if !ticks.is_empty() {
                self.parts.add(PartKind::FormData, &ticks);
            }
        }
        self
    }
}

/// Undoes typesetting that hides a word from a search: ligatures and soft hyphens.
fn as_typed(text: &str) -> String {
    const LIGATURES: [&str; 7] = ["ff", "fi", "fl", "ffi", "ffl", "st", "st"];
    let mut typed = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\u{AD}' => {}
            '\u{FB00}'..='\u{FB06}' => typed.push_str(LIGATURES[c as usize - 0xFB00]),
            _ => typed.push(c),
        }
    }
    typed
}

/// How a check box is written in the text.
pub(super) fn check_box(ticked: bool) -> char {
    if ticked { '☒' } else { '☐' }
}

/// The share of a page that a picture of this size, in points, covers.
pub(super) fn share_of_page(width: Option<f64>, height: Option<f64>) -> Option<f64> {
    Some((width? * height? / PAGE_AREA).abs().min(1.0))
}

/// A length such as `4cm` or `12.5pt`, in points. A bare number counts pixels.
pub(super) fn points(length: &str) -> Option<f64> {
    let number = length.trim().trim_end_matches(char::is_alphabetic);
    let scale = match &length.trim()[number.len()..] {
        "pt" => 1.0,
        "in" => 72.0,
        "cm" => 72.0 / 2.54,
        "mm" => 72.0 / 25.4,
        "px" | "" => 0.75,
        _ => return None,
    };
    number.parse::<f64>().ok().map(|number| number * scale)
}

/// A picture's bytes hint at what it is: a logo takes a few thousand, and a photograph far more.
pub(super) fn share_by_size(bytes: usize) -> f64 {
    const PHOTOGRAPH: f64 = 100_000.0;
    (UNKNOWN_SHARE * bytes as f64 / PHOTOGRAPH).min(1.0)
}

pub(crate) fn has_fewer_words(text: &str, count: usize) -> bool {
    word_spans(text).take(count).count() < count
}

/// Whether `text` is too short to stand for pictures that cover this many pages.
pub(super) fn is_outweighed(text: &str, pages_of_pictures: f64) -> bool {
    has_fewer_words(text, (WORDS_FOR_A_PAGE * pages_of_pictures) as usize)
}

/// The pictures that `text` does not stand for, in a format that has no fixed pages.
pub(super) fn unread_pictures<S>(text: &str, pictures: Vec<Picture<S>>) -> Vec<S> {
    if pictures.is_empty() {
        return Vec::new();
    }
    let pages = pictures.iter().map(|picture| picture.share).sum();
    let all_count = has_fewer_words(text, FEW_WORDS) || is_outweighed(text, pages);
    let counts = |picture: &Picture<S>| all_count || picture.share >= MOST_OF_A_PAGE;
    pictures.into_iter().filter(counts).map(|picture| picture.source).collect()
}

/// Ends the line, unless it has just been ended.
pub(super) fn end_line(text: &mut String) {
    if !text.is_empty() && !text.ends_with('\n') {
        text.push('\n');
    }
}
