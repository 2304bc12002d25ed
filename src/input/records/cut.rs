//! Takes stretches out of the text of a record or a plain file, and leaves it valid in its format
//! and encoding.
//!
//! Each function returns `None` if it cannot do that without harm.

use std::io::{Read, Write};
use std::ops::Range;

use super::cells::Table;
use super::json::{Fields, Parser};
use crate::input::ReadOptions;
use crate::input::decode::{Encoding, HEAD, Head, classify, guess_narrow, narrow_text};
use crate::input::formats::Format;
use crate::input::source::{Layout, Source};
use crate::input::unpack::{extension, unpack};
use crate::text::places::without;

type Cuts<'c> = &'c [Range<usize>];

/// Whether the text of its documents lies in the source as it is read.
pub(crate) fn can_be_cut(source: &Source, options: &ReadOptions) -> bool {
    let is_plain = || -> std::io::Result<bool> {
        let mut head = Vec::new();
        unpack(source.open()?.reader_at(0))?.0.take(HEAD as u64).read_to_end(&mut head)?;
        Ok(Format::of(&head, &extension(&source.path), options) == Format::Text)
    };
    match source.layout {
        Layout::Document => is_plain().unwrap_or(false),
        Layout::Lines | Layout::JsonLines | Layout::JsonValues | Layout::Csv | Layout::Parquet => {
            true
        }
        Layout::Workbook | Layout::Mailbox | Layout::WebArchive => false,
    }
}

/// Lets `change` work on UTF-8, whatever the encoding of `bytes`.
pub(super) fn as_utf8(
    bytes: &[u8],
    encoding: Encoding,
    change: impl FnOnce(&[u8]) -> Option<Vec<u8>>,
) -> Option<Vec<u8>> {
    if encoding.is_utf8() {
        return change(bytes);
    }
    encoding.encode(std::str::from_utf8(&change(encoding.decode(bytes).as_bytes())?).ok()?)
}

pub(super) fn cut_file(bytes: &[u8], options: &ReadOptions, cuts: Cuts) -> Option<Vec<u8>> {
    let (encoding, mark) = match classify(bytes, options.encoding) {
        Head::Known(encoding, mark) => (encoding, mark),
        _ => (guess_narrow(bytes, None), 0),
    };
    let rest = without(&encoding.decode(&bytes[mark..]), 0, cuts)?;
    Some([&bytes[..mark], &encoding.encode(&rest)?].concat())
}

pub(super) fn cut_line(line: &[u8], cuts: Cuts) -> Option<Vec<u8>> {
    let length = line.trim_ascii_end().len();
    Some([without(&narrow_text(&line[..length]), 0, cuts)?.as_bytes(), &line[length..]].concat())
}

/// Only the strings that lose something are spelt anew.
pub(super) fn cut_json(
    record: &[u8],
    options: &ReadOptions,
    is_utf8: bool,
    cuts: Cuts,
) -> Option<Vec<u8>> {
    let mut parser = Parser::new(Fields::new(options));
    let (text, leaves) = parser.text_with_leaves(record)?;
    let (mut offset, mut replacements) = (0, Vec::new());
    for (place, value) in leaves {
        while !text.get(offset..)?.starts_with(&value) {
            offset += 1;
        }
        let rest = without(&value, offset, cuts)?;
        if rest != value {
            let is_escaped = !is_utf8 || record[place.clone()].is_ascii();
            replacements.push((place, json_string(&rest, is_escaped)?));
        }
        offset += value.len();
    }
    Some(replaced(record, replacements))
}

fn json_string(text: &str, only_ascii: bool) -> Option<Vec<u8>> {
    let json = serde_json::to_string(text).ok()?;
    if !only_ascii || json.is_ascii() {
        return Some(json.into_bytes());
    }
    let mut escaped = Vec::new();
    for unit in json.encode_utf16() {
        if unit < 0x80 {
            escaped.push(unit as u8);
        } else {
            write!(escaped, "\\u{unit:04x}").ok()?;
        }
    }
    Some(escaped)
}

fn replaced(record: &[u8], mut replacements: Vec<(Range<usize>, Vec<u8>)>) -> Vec<u8> {
    replacements.sort_by_key(|(place, _)| place.start);
    replacements.dedup_by_key(|(place, _)| place.start);
    let (mut changed, mut done) = (Vec::with_capacity(record.len()), 0);
    for (place, new) in replacements {
        changed.extend_from_slice(&record[done..place.start]);
        changed.extend(new);
        done = place.end;
    }
    changed.extend_from_slice(&record[done..]);
    changed
}

/// `table` holds `row`, which has line feeds as its line ends. `columns` are those of the text.
pub(super) fn cut_row(row: &[u8], table: &Table, columns: &[usize], cuts: Cuts) -> Option<Vec<u8>> {
    let (mut offset, mut replacements) = (0, Vec::new());
    for &column in columns {
        let Some(value) = table.cell(column).filter(|cell| !cell.is_empty()).map(narrow_text)
        else {
            continue;
        };
        let mut rest = without(&value, offset, cuts)?;
        offset += value.len() + 1;
        if rest == value {
            continue;
        }
        let place = table.place(column)?;
        let is_quoted = place.len() != table.cell(column)?.len();
        // What now comes first must not be read as a formula or as a quote.
        if rest.starts_with(['=', '+', '-', '@', '"'])
            && rest.bytes().next() != value.bytes().next()
        {
            rest.insert(0, ' ');
        }
        replacements.push((
            place,
            if is_quoted { format!("\"{}\"", rest.replace('"', "\"\"")) } else { rest }
                .into_bytes(),
        ));
    }
    Some(replaced(row, replacements))
}
