//! What two files with different bytes must share to be copies: their format, pictures and text.

use std::sync::LazyLock;

use memchr::memmem::Finder;
use xxhash_rust::xxh3::Xxh3;

use crate::extract::Refusal;
use crate::extract::decode::decode_text;
use crate::extract::formats::Format;
use crate::extract::parts::{PartKind, Parts, Rule};
use crate::input::document::{self, Purpose};
use crate::input::source::Source;
use crate::support::name::extension;
use crate::{Observer, ReadOptions, Warning};

#[derive(Default)]
pub(crate) struct Identity {
    /// Stands for the format, the pictures, the tables and the text. `None` without a text.
    pub(super) text: Option<u128>,
    pub(super) text_size: u64,
    pub(super) parts: Parts,
    /// Whether it is a message that is marked as deleted.
    pub(crate) is_deleted: bool,
}

impl Identity {
    /// Whether the other has the same text, and all unread parts of this one.
    pub(crate) fn is_held_by(&self, other: &Self) -> bool {
        self.text.is_some()
            && self.text == other.text
            && self.parts.missing_from(&other.parts, Rule::Current).is_none()
    }
}

pub(crate) fn identify(
    source: &Source,
    options: &ReadOptions,
    most: u64,
    observer: &dyn Observer,
    buffer: &mut Vec<u8>,
) -> Identity {
    // Two scans in which OCR finds one text may still bear different signatures.
    let options = &ReadOptions { counts_all_pictures: true, ocr: None, ..options.clone() };
    let read = match document::read(source, options, most, Purpose::Compare, observer, buffer) {
        Ok(read) => read,
        Err(Refusal::Binary(_) | Refusal::Scan) => return Identity::default(),
        Err(refusal) => {
            observer.warn(&Warning::failure(source.name(), refusal.cause()));
            return Identity::default();
        }
    };
    let document::Text { text, holdings, format, is_packed, .. } = read;
    let kind = match format {
        Some(Format::Text | Format::Html | Format::Pdf | Format::Rtf) => String::new(),
        _ => extension(&source.path),
    };
    let pictures =
        holdings.parts.needed(Rule::Current).filter(|part| part.kind == PartKind::Picture);
    let pictures = pictures.fold(0_u128, |sum, part| sum ^ part.digest);
    let tables = holdings.parts.tables().map_or(0, |part| part.digest);
    let about = format!("{format:?} {kind} {is_packed} {pictures} {tables}");
    let mut identity = Identity {
        text: digest_of_text(&about, &text),
        text_size: text.len() as u64,
        is_deleted: holdings.is_deleted,
        parts: holdings.parts,
    };
    drop(text);
    let start = buffer.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(buffer).trim_ascii_start();
    // Of a mailbox, only the first message has been read.
    let is_mailbox = format == Some(Format::Mail) && start.starts_with(b"From ");
    if format == Some(Format::Html) || is_mailbox {
        let markup = decode_text(buffer, options.encoding, true).unwrap_or_default();
        identity.text = digest_of_text(&about, &markup);
    }
    identity
}

/// Whatever its line ends and trailing spaces. `None` if it has no word, or lost something in decoding.
fn digest_of_text(about: &str, text: &str) -> Option<u128> {
    static UNTIDY: LazyLock<[Finder; 3]> = LazyLock::new(|| ["\r", " \n", "\t\n"].map(Finder::new));
    static STRAY: LazyLock<Finder> = LazyLock::new(|| Finder::new("\u{FFFD}"));
    if !text.contains(char::is_alphanumeric) || STRAY.find(text.as_bytes()).is_some() {
        return None;
    }
    let text = text.trim_end_matches([' ', '\t', '\r', '\n']);
    let mut hasher = Xxh3::new();
    hasher.update(about.as_bytes());
    hasher.update(b"\n");
    if UNTIDY.iter().all(|finder| finder.find(text.as_bytes()).is_none()) {
        hasher.update(text.as_bytes());
    } else {
        let lines =
            text.split('\n').flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'));
        let lines: Vec<&str> = lines.map(|line| line.trim_end_matches([' ', '\t'])).collect();
        hasher.update(lines.join("\n").as_bytes());
    }
    Some(hasher.digest128())
}
