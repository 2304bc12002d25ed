//! What a format's reader finds in a file, and the last steps that all formats share.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::symbols::add_marks;
use crate::extract::holdings::Holdings;
use crate::extract::parts::{PartKind, Rule, Unread};
use crate::extract::tables::Tables;

/// A document's text, and what it holds besides.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Content {
    pub(crate) text: String,
    pub(crate) parts: Unread,
    pub(crate) tables: Tables,
    /// Whether it is a message that is marked as deleted.
    pub(crate) is_deleted: bool,
    pub(crate) sent: Option<Sent>,
    /// Whether it is pictures of pages, with no text but perhaps a stamp.
    pub(crate) is_scan: bool,
    /// The pages that OCR is to read. Each has a [`PAGE_MARK`] in the text.
    pub(crate) scanned_pages: Vec<ScannedPage>,
}

/// Who sent a message, and when.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sent {
    pub(crate) sender: String,
    /// In seconds since 1970.
    pub(crate) time: Option<i64>,
}

/// Stands in a text where that of a scanned page belongs.
pub(crate) const PAGE_MARK: char = '\u{1}';

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ScannedPage {
    /// From 0.
    pub(crate) number: usize,
    /// They stay unread if OCR finds too little in them.
    pub(crate) pictures: Unread,
}

impl Content {
    /// Adds a document that is shown inside this one.
    pub(super) fn append(&mut self, inner: &Self) {
        end_line(&mut self.text);
        self.text.push_str(&inner.text);
        end_line(&mut self.text);
        self.parts.add_all(&inner.parts);
        self.tables.append(&inner.tables);
    }

    /// Adds something that is not in the text, such as a footer, with all that it holds.
    pub(super) fn add_aside(&mut self, kind: PartKind, aside: &Self) {
        self.parts.add_prose(kind, &aside.text);
        self.parts.add_as_current(&aside.parts);
        if let Some(ticks) = ticks(&aside.text) {
            self.parts.add_exact(PartKind::FormData, &ticks);
        }
        add_marks(&aside.text, &mut self.parts);
    }

    /// The last step for every format.
    pub(crate) fn finish(mut self) -> Self {
        let has = |bytes: &[u8]| memchr::memmem::find(self.text.as_bytes(), bytes).is_some();
        // The second are the first bytes of the ligatures.
        if has("\u{AD}".as_bytes()) || has(b"\xEF\xAC") {
            self.text = as_typed(&self.text);
        }
        if let Some(ticks) = ticks(&self.text) {
            self.parts.add_digest(Rule::Both, PartKind::FormData, xxh3_128(&ticks));
        }
        add_marks(&self.text, &mut self.parts);
        self
    }

    pub(crate) fn into_text_and_holdings(self) -> (String, Holdings) {
        let holdings = Holdings::new(self.parts, self.tables);
        (self.text, Holdings { is_deleted: self.is_deleted, ..holdings })
    }
}

/// Which boxes are ticked, if the text has any. A box is no word, so that would go uncompared.
fn ticks(text: &str) -> Option<Vec<u8>> {
    // These are the first bytes of the boxes.
    memchr::memmem::find(text.as_bytes(), b"\xE2\x98")?;
    let boxes = text.chars().filter(|c| ('☐'..='☒').contains(c));
    let ticks: Vec<u8> = boxes.map(|c| u8::from(c != '☐')).collect();
    (!ticks.is_empty()).then_some(ticks)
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

/// Ends the line, unless it has just been ended.
pub(super) fn end_line(text: &mut String) {
    if !text.is_empty() && !text.ends_with('\n') {
        text.push('\n');
    }
}
