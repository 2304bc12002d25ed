//! The properties of an Outlook item, of one of its recipients or of one of its attachments.
//!
//! A long one is a stream that is named by its number and type, and the short ones lie in a list,
//! as [MS-OXMSG] says.

use std::path::{Path, PathBuf};

use super::binary::{size_at, slice, u16_at, u32_at, utf16};
use super::code_pages::CodePage;
use super::compound::Compound;
use super::mail_charset;
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Unread};

pub(super) const LIST: &str = "__properties_version1.0";
pub(super) const HTML_BODY: u16 = 0x1013;
const PREFIX: &str = "__substg1.0_";
const NAMES: &str = "__nameid_version1.0";
/// From this number on, a property's meaning is in the file's table of names.
const FIRST_NAMED: u16 = 0x8000;

pub(super) struct Properties {
    pub(super) folder: PathBuf,
    /// Sixteen bytes each: type, number, flags and value.
    entries: Vec<u8>,
    pub(super) charset: Option<&'static str>,
}

impl Properties {
    /// `header` is how many bytes precede the list. All the properties count as dealt with: those
    /// of a message that are not asked for are its other headers.
    pub(super) fn read(file: &mut Compound, folder: &Path, header: usize) -> Result<Self, Refusal> {
        let entries = file.stream(folder.join(LIST))?.get(header..).unwrap_or_default().to_vec();
        for stream in
            [file.streams(folder, PREFIX), file.streams(folder.join(NAMES), PREFIX)].concat()
        {
            file.pass_over(stream);
        }
        Ok(Self { folder: folder.to_owned(), entries, charset: None })
    }

    fn value(&self, number: u16) -> Option<&[u8]> {
        self.entries.chunks(16).find(|entry| u16_at(entry, 2) == Some(number))?.get(8..16)
    }

    pub(super) fn code_page(&self, number: u16) -> Option<&'static str> {
        // These two, no number and ASCII, say nothing about the bytes that need a code page.
        let number =
            u32_at(self.value(number)?, 0).filter(|number| ![0, 20127].contains(number))?;
        CodePage::numbered(number.into()).label()
    }

    pub(super) fn code_page_of_locale(&self, number: u16) -> Option<&'static str> {
        CodePage::of_locale(u32_at(self.value(number)?, 0)?)?.label()
    }

    /// In seconds since 1970.
    pub(super) fn time(&self, number: u16) -> Option<i64> {
        const SECONDS_FROM_1601: i64 = 11_644_473_600;
        let ticks = i64::from_le_bytes(*self.value(number)?.first_chunk()?);
        Some(ticks / 10_000_000 - SECONDS_FROM_1601)
    }

    pub(super) fn path(&self, number: u16, kind: &str) -> PathBuf {
        self.folder.join(format!("{PREFIX}{number:04X}{kind}"))
    }

    pub(super) fn string(&self, file: &mut Compound, number: u16) -> Result<String, Refusal> {
        self.string_in(file, number, self.charset)
    }

    /// A property that is text, whether stored as UTF-16, in a code page or as bytes.
    pub(super) fn string_in(
        &self,
        file: &mut Compound,
        number: u16,
        charset: Option<&str>,
    ) -> Result<String, Refusal> {
        let mut text = utf16(&file.stream(self.path(number, "001F"))?);
        for kind in ["001E", "0102"] {
            if text.is_empty() && file.has(self.path(number, kind)) {
                let bytes = file.stream(self.path(number, kind))?;
                let length = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
                text = mail_charset::text(&bytes[..length], charset, None, number == HTML_BODY);
            }
        }
        Ok(text.trim_end_matches('\0').to_owned())
    }

    /// The first of these that is a mail address, or else the first that is not empty.
    pub(super) fn address(&self, file: &mut Compound, numbers: &[u16]) -> Result<String, Refusal> {
        let mut first = String::new();
        for &number in numbers {
            let text = self.string(file, number)?;
            if text.contains('@') {
                return Ok(text);
            } else if first.is_empty() {
                first = text;
            }
        }
        Ok(first)
    }

    /// Adds each field of a contact, an appointment or a task as an unread part.
    pub(super) fn add_fields(
        &self,
        file: &mut Compound,
        parts: &mut Unread,
    ) -> Result<(), Refusal> {
        const SHORT_TYPES: [(u16, usize); 8] =
            [(2, 2), (3, 4), (4, 4), (5, 8), (6, 8), (0x0B, 1), (0x14, 8), (0x40, 8)];
        let names = Names::read(file)?;
        let mut add = |number: u16, value: &[u8]| {
            if !is_bookkeeping(number) && value.iter().any(|&byte| byte != 0) {
                parts.add_exact(PartKind::OutlookField, &[&names.of(number), value].concat());
            }
        };
        for entry in self.entries.chunks_exact(16) {
            let known = SHORT_TYPES.iter().find(|known| Some(known.0) == u16_at(entry, 0));
            if let Some((&(_, length), number)) = known.zip(u16_at(entry, 2)) {
                add(number, &entry[8..8 + length]);
            }
        }
        for path in file.streams(&self.folder, PREFIX) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let digits = name.get(PREFIX.len()..PREFIX.len() + 4).unwrap_or_default();
            let number = u16::from_str_radix(digits, 16).unwrap_or(0);
            if name.ends_with("001F") || name.ends_with("001E") {
                add(number, self.string(file, number)?.as_bytes());
            } else {
                add(number, &file.stream(&path)?);
            }
        }
        Ok(())
    }
}

/// The bodies, which are compared, and what Outlook notes of an item's storage and of each save.
fn is_bookkeeping(number: u16) -> bool {
    matches!(
        number,
        0x0E00..=0x1016 | 0x3007 | 0x3008 | 0x300B | 0x340D | 0x3FDE | 0x3FF1 | 0x3FF8..=0x3FFD | 0x65E0..=0x67FF
    )
}

/// Each file numbers the named properties in its own way.
struct Names {
    entries: Vec<u8>,
    strings: Vec<u8>,
}

impl Names {
    fn read(file: &mut Compound) -> Result<Self, Refusal> {
        let mut stream = |number: u16| file.stream(format!("{NAMES}/{PREFIX}{number:04X}0102"));
        Ok(Self { entries: stream(3)?, strings: stream(4)? })
    }

    fn of(&self, number: u16) -> Vec<u8> {
        let name = || {
            let entry = slice(&self.entries, 8 * usize::from(number.checked_sub(FIRST_NAMED)?), 8)?;
            if entry[4] & 1 == 0 {
                return Some(&entry[..4]);
            }
            let offset = size_at(entry, 0)?;
            slice(&self.strings, offset + 4, size_at(&self.strings, offset)?)
        };
        name().unwrap_or(&number.to_le_bytes()).to_vec()
    }
}
