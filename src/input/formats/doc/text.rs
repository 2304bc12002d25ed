//! DOC, from Word 6 on: the body with its tables, then the notes and text boxes.
//!
//! Deleted revisions, comments, headers and the codes of fields are left out. The offsets are those
//! of [MS-DOC].

use std::ops::Range;

use encoding_rs::WINDOWS_1252;

use super::binary::{Compound, drawing_pictures, size_at, slice, u16_at, u32_at, utf16};
use super::content::{Content, check_box, end_line};
use crate::input::decode::guess_narrow;
use crate::input::parts::PartKind;
use crate::input::refusal::Refusal;

pub(super) const STREAM: &str = "WordDocument";
const FIRST_WORD_97_VERSION: u16 = 0xC0;
const IS_FAST_SAVED: u16 = 1 << 2;
const IS_ENCRYPTED: u16 = 1 << 8;
const HAS_SECOND_TABLE: u16 = 1 << 9;
/// The stories follow each other: body, footnotes, headers, macros, comments, endnotes, text boxes.
const STORY_IS_READ: [bool; 7] = [true, true, false, false, false, true, true];

const FIELD_BEGINS: u16 = 0x13;
const FIELD_RESULT: u16 = 0x14;
const FIELD_ENDS: u16 = 0x15;

/// Characters that lie together in the main stream.
struct Piece {
    characters: Range<usize>,
    offset: usize,
    is_wide: bool,
}

/// Bytes of the main stream whose formatting changes what is shown.
struct Special {
    bytes: Range<usize>,
    is_deleted: bool,
    /// Where the state of a form's field lies in the data stream.
    form_field: Option<usize>,
}

pub(super) fn read(file: &mut Compound) -> Result<Content, Refusal> {
    let main = file.stream(STREAM)?;
    let flags = u16_at(&main, 0x0A).unwrap_or(0);
    if flags & IS_ENCRYPTED != 0 {
        return Err(Refusal::encrypted());
    }
    let table = file.stream(if flags & HAS_SECOND_TABLE != 0 { "1Table" } else { "0Table" })?;
    let data = file.stream("Data")?;
    let text = text_of(&main, &table, &data)
        .ok_or_else(|| Refusal::broken("Word file", "it is truncated or damaged"))?;
    let mut content = Content { text, ..Content::default() };
    content.add_pictures(
        [&main, &data].into_iter().flat_map(|stream| drawing_pictures(stream)).collect(),
    );
    file.add_unread("ObjectPool", "", PartKind::EmbeddedFile, &mut content.parts)?;
    file.add_unread("/", "Macros", PartKind::EmbeddedFile, &mut content.parts)?;
    Ok(content)
}

/// The bytes that an offset and a length in the file's header point to.
fn pointed_to<'t>(main: &[u8], field: usize, table: &'t [u8]) -> Option<&'t [u8]> {
    slice(table, size_at(main, field)?, size_at(main, field + 4)?)
}

pub(super) fn text_of(main: &[u8], table: &[u8], data: &[u8]) -> Option<String> {
    let is_old = u16_at(main, 2)? < FIRST_WORD_97_VERSION;
    let pieces = if !is_old {
        piece_table(pointed_to(main, 0x1A2, table)?, false)?
    } else if u16_at(main, 0x0A)? & IS_FAST_SAVED != 0 {
        piece_table(pointed_to(main, 0x160, main)?, true)?
    } else {
        vec![Piece { characters: 0..main.len(), offset: size_at(main, 0x18)?, is_wide: false }]
    };
    let specials = if is_old { Vec::new() } else { specials(main, table).unwrap_or_default() };
    let (mut writer, mut start) = (Writer::default(), 0);
    for (story, is_read) in STORY_IS_READ.into_iter().enumerate() {
        let end = start + size_at(main, if is_old { 0x34 } else { 0x4C } + 4 * story)?;
        if end > main.len() {
            return None;
        }
        for piece in pieces.iter().filter(|_| is_read) {
            let width = if piece.is_wide { 2 } else { 1 };
            for character in piece.characters.start.max(start)..piece.characters.end.min(end) {
                let at = piece.offset + width * (character - piece.characters.start);
                let special =
                    specials.get(specials.partition_point(|special| special.bytes.end <= at));
                match special.filter(|special| special.bytes.contains(&at)) {
                    Some(Special { is_deleted: true, .. }) => {}
                    Some(&Special { form_field: Some(offset), .. }) if *main.get(at)? == 1 => {
                        writer
                            .units
                            .extend(form_value(data, offset).unwrap_or_default().encode_utf16());
                    }
                    _ if piece.is_wide => writer.push(u16_at(main, at)?),
                    _ if is_old => writer.push(u16::from(*main.get(at)?)),
                    _ => writer.push(widen(*main.get(at)?)),
                }
            }
        }
        writer.fields_in_code.clear();
        start = end;
    }
    let mut text = if is_old {
        let bytes: Vec<u8> = writer.units.iter().map(|&unit| unit as u8).collect();
        guess_narrow(&bytes, None).decode(&bytes).into_owned()
    } else {
        String::from_utf16_lossy(&writer.units)
    };
    end_line(&mut text);
    Some(text)
}

fn widen(byte: u8) -> u16 {
    if byte.is_ascii() {
        return byte.into();
    }
    WINDOWS_1252.decode_without_bom_handling(&[byte]).0.encode_utf16().next().unwrap_or(0xFFFD)
}

fn piece_table(mut bytes: &[u8], is_old: bool) -> Option<Vec<Piece>> {
    const IS_NARROW: u32 = 1 << 30;
    // Blocks of formatting come first.
    while *bytes.first()? == 1 {
        bytes = bytes.get(3 + usize::from(u16_at(bytes, 1)?)..)?;
    }
    let table = slice(bytes, 5, size_at(bytes, 1)?)?;
    let count = table.len().checked_sub(4)? / 12;
    let piece = |number: usize| {
        let characters = size_at(table, 4 * number)?..size_at(table, 4 * number + 4)?;
        let place = u32_at(table, 4 * (count + 1) + 8 * number + 2)?;
        let offset = if place & IS_NARROW != 0 { (place & !IS_NARROW) / 2 } else { place };
        let piece = Piece {
            offset: offset as usize,
            is_wide: !is_old && place & IS_NARROW == 0,
            characters,
        };
        (piece.characters.start <= piece.characters.end).then_some(piece)
    };
    (0..count).map(piece).collect()
}

/// The runs that are deleted or hold a form's field, in order. Formatting lies in pages of 512
/// bytes.
fn specials(main: &[u8], table: &[u8]) -> Option<Vec<Special>> {
    let pages = pointed_to(main, 0xFA, table)?;
    let (count, mut specials) = (pages.len().checked_sub(4)? / 8, Vec::new());
    for number in 0..count.min(main.len() / 512) {
        let page = slice(main, 512 * (size_at(pages, 4 * (count + 1 + number))? & 0x3F_FFFF), 512)?;
        let runs = usize::from(page[511]);
        for run in 0..runs {
            let at = 2 * usize::from(*page.get(4 * (runs + 1) + run)?);
            let properties =
                slice(page, at + 1, page[at].into()).filter(|_| at > 0).unwrap_or_default();
            let is_set =
                |code: u16| property(properties, code).is_some_and(|value| value[0] & 1 == 1);
            let form_field = property(properties, 0x6A03)
                .filter(|_| is_set(0x0806))
                .and_then(|value| size_at(value, 0));
            let is_deleted = is_set(0x0800);
            if is_deleted || form_field.is_some() {
                specials.push(Special {
                    bytes: size_at(page, 4 * run)?..size_at(page, 4 * run + 4)?,
                    is_deleted,
                    form_field,
                });
            }
        }
    }
    specials.sort_by_key(|special| special.bytes.start);
    Some(specials)
}

/// The value of one property in a list of them. The top bits of a code give the length of its
/// value.
fn property(mut list: &[u8], wanted: u16) -> Option<&[u8]> {
    loop {
        let code = u16_at(list, 0)?;
        let length = match code >> 13 {
            0 | 1 => 1,
            3 => 4,
            6 => 1 + usize::from(*list.get(2)?),
            7 => 3,
            _ => 2,
        };
        if code == wanted {
            return slice(list, 2, length);
        }
        list = list.get(2 + length..)?;
    }
}

/// What a check box or a drop-down list shows. A text field has its value in the text.
fn form_value(data: &[u8], offset: usize) -> Option<String> {
    const USES_DEFAULT: u16 = 25;
    let field = data.get(offset..)?.get(68..)?;
    let bits = u16_at(field, 4).filter(|_| u32_at(field, 0) == Some(u32::MAX))?;
    let after_string = |at: usize| Some(at + 4 + 2 * usize::from(u16_at(field, at)?));
    let mut at = after_string(10)?;
    let value = if bits >> 2 & 31 == USES_DEFAULT { u16_at(field, at)? } else { bits >> 2 & 31 };
    match bits & 3 {
        1 => Some(check_box(value != 0).into()),
        2 => {
            // Five strings of help and macros, and the header of the list, precede its entries.
            at = (0..5).try_fold(at + 2, |at, _| after_string(at))? + 6;
            for _ in 0..value {
                at = after_string(at)? - 2;
            }
            Some(utf16(slice(field, at + 2, 2 * usize::from(u16_at(field, at)?))?))
        }
        _ => None,
    }
}

#[derive(Default)]
struct Writer {
    units: Vec<u16>,
    /// For each open field, whether its code is being read, or that of a field around it.
    fields_in_code: Vec<bool>,
}

impl Writer {
    fn push(&mut self, unit: u16) {
        match unit {
            FIELD_BEGINS => self.fields_in_code.push(true),
            FIELD_RESULT => {
                if self.fields_in_code.pop().is_some() {
                    self.fields_in_code.push(self.fields_in_code.last() == Some(&true));
                }
            }
            FIELD_ENDS => drop(self.fields_in_code.pop()),
            _ if self.fields_in_code.last() == Some(&true) => {}
            // The end of a cell, and a tab.
            0x07 | 0x09 => self.units.push(b'\t'.into()),
            0x0A..=0x0E => self.units.push(b'\n'.into()),
            // A hyphen that does not break.
            0x1E => self.units.push(b'-'.into()),
            // Anchors of pictures and notes, and optional hyphens.
            0..0x20 => {}
            _ => self.units.push(unit),
        }
    }
}
