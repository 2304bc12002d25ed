//! The comments, footers, links and sounds of a PPT file.

use super::binary::utf16;
use super::escher::{Record, flattened};
use crate::extract::parts::{PartKind, Unread};

const SOUND: u16 = 0x07E7;
const STRING: u16 = 0x0FBA;
const HYPERLINK: u16 = 0x0FD7;
const MARGINS: u16 = 0x0FD9;
const ACTION: u16 = 0x0FF2;
const VIDEO: u16 = 0x1005;
/// Later versions keep their records in this, where older ones do not look.
const EXTENSION: u16 = 0x138B;
const COMMENT: u16 = 0x2EE0;

/// Adds a line of a header or a footer. A star stands for a field, such as the slide's number.
pub(super) fn add_to_margin(text: &str, margins: &mut String) {
    margins.push_str(text.trim_matches('*'));
    margins.push('\n');
}

/// Adds what a slide, or the whole document, holds besides its text and its pictures.
pub(super) fn add_unread(page: Record, parts: &mut Unread) {
    for record in flattened(page.body) {
        if record.kind == EXTENSION {
            flattened(record.body).for_each(|inner| add_record(inner, parts));
        } else {
            add_record(record, parts);
        }
    }
}

fn add_record(record: Record, parts: &mut Unread) {
    if record.kind == SOUND {
        parts.add(PartKind::EmbeddedFile, record.body);
    }
    if ![COMMENT, MARGINS, HYPERLINK, VIDEO, ACTION].contains(&record.kind) {
        return;
    }
    for string in record.children().filter(|child| child.kind == STRING) {
        let text = utf16(string.body);
        match (record.kind, string.variant) {
            (COMMENT, 1) => parts.add_prose(PartKind::Comment, &text),
            (MARGINS, _) => parts.add_prose(PartKind::HeaderOrFooter, &text),
            (HYPERLINK, 1) | (VIDEO, _) => parts.add_link(&text),
            (ACTION, _) => parts.add_code(PartKind::Macro, &text),
            _ => {}
        }
    }
}
