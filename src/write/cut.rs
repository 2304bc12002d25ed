//! Takes stretches out of the text of a record or a plain file, and leaves it valid in its format
//! and encoding.
//!
//! Each function returns `None` if it cannot do that without harm.

use std::borrow::Cow;
use std::io::{Read, Write};
use std::ops::Range;

use crate::extract::decode::{Encoding, HEAD, Head, classify, guess_narrow, narrow_text};
use crate::extract::formats::Format;
use crate::extract::unpack::unpack;
use crate::input::ReadOptions;
use crate::input::records::cells::CellReader;
use crate::input::records::json::{Fields, Parser};
use crate::input::source::{Layout, Source};
use crate::support::name::extension;
use crate::text::places::without;

type Cuts<'c> = &'c [Range<usize>];

/// Text files whose quotes, tags or indents a cut would damage.
const STRUCTURED_EXTENSIONS: [&str; 17] = [
    "csv", "tsv", "tab", "psv", "json", "jsonl", "ndjson", "geojson", "xml", "svg", "yaml", "yml",
    "toml", "ics", "vcf", "mbox", "warc",
];

/// Whether it opens as JSON or XML does.
fn opens_structure(head: &[u8], options: &ReadOptions) -> bool {
    let text = match classify(head, options.encoding) {
        Head::Known(encoding, mark) => encoding.decode(&head[mark..]),
        _ => narrow_text(head),
    };
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    match (marks.next(), marks.next()) {
        (Some('{'), Some('"'))
        | (Some('['), Some('{' | '[' | '"'))
        | (Some('<'), Some('?' | '!')) => true,
        (Some('<'), _) => text.contains("</") || text.contains("/>") || text.contains("=\""),
        _ => false,
    }
}

/// Whether the text of its documents lies in the source as it is read, with no structure in it.
pub(crate) fn can_be_cut(source: &Source, options: &ReadOptions) -> bool {
    let is_plain = || -> std::io::Result<bool> {
        let mut head = Vec::new();
        unpack(source.open()?.reader_at(0))?.0.take(HEAD as u64).read_to_end(&mut head)?;
        let extension = extension(&source.path);
        Ok(options.format_of(&head, &extension) == Ok(Format::Text)
            && !STRUCTURED_EXTENSIONS.contains(&extension.as_str())
            && !opens_structure(&head, options))
    };
    match source.layout {
        _ if source.is_member() => false,
        Layout::Document => is_plain().unwrap_or(false),
        Layout::Lines
        | Layout::JsonLines
        | Layout::JsonValues
        | Layout::Csv
        | Layout::Parquet
        | Layout::Arrow => true,
        Layout::Workbook
        | Layout::Mailbox
        | Layout::WebArchive
        | Layout::SideFile
        | Layout::Archive => false,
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
    encoding.encode(std::str::from_utf8(&change(decoded(bytes, encoding)?.as_bytes())?).ok()?)
}

/// The text, if encoding it again gives the same bytes.
fn decoded(bytes: &[u8], encoding: Encoding) -> Option<Cow<'_, str>> {
    let text = encoding.decode(bytes);
    (encoding.encode(&text)? == bytes).then_some(text)
}

/// `offset` is where their text starts in the document's. No byte outside the cuts changes.
fn cut_bytes(bytes: &[u8], encoding: Encoding, offset: usize, cuts: Cuts) -> Option<Vec<u8>> {
    const STRAY: char = char::REPLACEMENT_CHARACTER;
    if !encoding.is_utf8() {
        return encoding.encode(&without(&decoded(bytes, encoding)?, offset, cuts)?);
    }
    // Bytes that are no UTF-8 were read as that character, and get their places back.
    let text = String::from_utf8_lossy(bytes);
    let originals = bytes.utf8_chunks().flat_map(|chunk| {
        let genuine = chunk.valid().matches(STRAY).map(str::as_bytes);
        genuine.chain(Some(chunk.invalid()).filter(|stray| !stray.is_empty()))
    });
    let is_cut = |at: usize| {
        cuts.get(cuts.partition_point(|cut| cut.end <= at)).is_some_and(|cut| cut.contains(&at))
    };
    let mut kept =
        text.match_indices(STRAY).zip(originals).filter(|((at, _), _)| !is_cut(offset + at));
    let mut rest = Vec::with_capacity(bytes.len());
    for piece in without(&text, offset, cuts)?.split(STRAY) {
        rest.extend_from_slice(piece.as_bytes());
        rest.extend_from_slice(kept.next().map_or(&[], |(_, original)| original));
    }
    Some(rest)
}

/// The same for a line or a value, whose encoding is guessed as when it was read.
pub(super) fn cut_narrow(bytes: &[u8], offset: usize, cuts: Cuts) -> Option<Vec<u8>> {
    match std::str::from_utf8(bytes) {
        Ok(text) => without(text, offset, cuts).map(String::into_bytes),
        Err(_) => cut_bytes(bytes, guess_narrow(bytes, None), offset, cuts),
    }
}

pub(super) fn cut_file(bytes: &[u8], options: &ReadOptions, cuts: Cuts) -> Option<Vec<u8>> {
    let (encoding, mark) = match classify(bytes, options.encoding) {
        Head::Known(encoding, mark) => (encoding, mark),
        _ => (guess_narrow(bytes, None), 0),
    };
    Some([&bytes[..mark], &cut_bytes(&bytes[mark..], encoding, 0, cuts)?].concat())
}

pub(super) fn cut_line(line: &[u8], cuts: Cuts) -> Option<Vec<u8>> {
    let length = line.trim_ascii_end().len();
    Some([&cut_narrow(&line[..length], 0, cuts)?, &line[length..]].concat())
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
    let mut offset = 0;
    let mut replacements = Vec::new();
    for (place, value) in leaves {
        while !text.get(offset..)?.starts_with(&value) {
            offset += 1;
        }
        let rest = without(&value, offset, cuts)?;
        if rest != value {
            // Stray bytes and lone surrogates would not come back as they were.
            let spelt = std::str::from_utf8(&record[place.clone()]).ok()?;
            if rest.contains(char::REPLACEMENT_CHARACTER) {
                serde_json::from_str::<String>(spelt).ok()?;
            }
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
    let mut changed = Vec::with_capacity(record.len());
    let mut done = 0;
    for (place, new) in replacements {
        changed.extend_from_slice(&record[done..place.start]);
        changed.extend(new);
        done = place.end;
    }
    changed.extend_from_slice(&record[done..]);
    changed
}

/// `table` holds `row`, which has line feeds as its line ends. `columns` are those of the text.
pub(super) fn cut_row(
    row: &[u8],
    table: &CellReader,
    columns: &[usize],
    cuts: Cuts,
) -> Option<Vec<u8>> {
    let mut offset = 0;
    let mut replacements = Vec::new();
    for &column in columns {
        let Some(value) = table.cell(column).filter(|cell| !cell.is_empty()) else {
            continue;
        };
        let mut rest = cut_narrow(value, offset, cuts)?;
        offset += narrow_text(value).len() + 1;
        if rest == value {
            continue;
        }
        let place = table.place(column)?;
        // What now comes first must not be read as a formula or as a quote.
        if rest.first().is_some_and(|first| b"=+-@\"".contains(first)) && rest[0] != value[0] {
            rest.insert(0, b' ');
        }
        if place.len() != value.len() {
            let doubled = rest.split(|&byte| byte == b'"').collect::<Vec<_>>().join(&b"\"\""[..]);
            rest = [b"\"", &doubled[..], b"\""].concat();
        }
        replacements.push((place, rest));
    }
    Some(replaced(row, replacements))
}
