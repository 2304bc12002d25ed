//! XLSB: the parts of XLSX, as binary records. Their numbers are those of [MS-XLSB].
//!
//! `calamine` gives values without their formats, and none of what lies over the cells.

use super::book::Book;
use super::styles::{Styles, error_name, truth, unpack_number};
use super::xlsx;
use crate::extract::Refusal;
use crate::extract::formats::archive::Archive;
use crate::extract::formats::binary::{f64_at, size_at, slice, u16_at, u32_at, utf16};
use crate::extract::formats::content::Content;
use crate::extract::formats::ooxml::Relationships;
use crate::extract::formats::symbols::SymbolFont;
use crate::extract::parts::PartKind;

const ROW: usize = 0;
const NAME: usize = 39;
const SHARED_STRING: usize = 19;
const FONT: usize = 43;
const FORMAT_CODE: usize = 44;
const STYLE: usize = 47;
const RICH_CELL: usize = 62;
const PROPERTIES: usize = 153;
const SHEET: usize = 156;
const ARRAY_FORMULA: usize = 426;
const SHARED_FORMULA: usize = 427;
const MARGINS: usize = 479;
const CELL_STYLES_BEGIN: usize = 617;
const CELL_STYLES_END: usize = 618;

/// Takes a number of up to four bytes, each with seven of its bits.
fn take_number(bytes: &mut &[u8]) -> Option<usize> {
    let mut number = 0;
    for shift in [0, 7, 14, 21] {
        let byte = *bytes.split_off_first()?;
        number |= usize::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            break;
        }
    }
    Some(number)
}

fn each_record(
    archive: &mut Archive,
    part: &str,
    mut visit: impl FnMut(usize, &[u8]) -> Option<()>,
) -> Result<(), Refusal> {
    let bytes = archive.bytes(part)?.ok_or_else(|| Refusal::missing_part(part))?;
    let mut rest = &bytes[..];
    let mut step = |rest: &mut &[u8]| {
        let kind = take_number(rest)?;
        let length = take_number(rest)?;
        visit(kind, rest.split_off(..length)?)
    };
    while !rest.is_empty() {
        step(&mut rest).ok_or_else(|| Refusal::Broken(format!("its part {part} is damaged")))?;
    }
    Ok(())
}

fn string_at(bytes: &[u8], at: usize) -> Option<String> {
    Some(utf16(slice(bytes, at + 4, size_at(bytes, at)?.checked_mul(2)?)?))
}

/// `cell` is the record of a cell without its column.
fn shown(kind: usize, cell: &[u8], strings: &[String], styles: &mut Styles) -> Option<String> {
    let style = size_at(cell, 0)? & 0xFF_FFFF;
    let value = cell.get(4..)?;
    Some(match kind {
        2 => styles.show(unpack_number(u32_at(value, 0)?), style),
        3 | 11 => error_name(*value.first()?).into(),
        4 | 10 => truth(*value.first()? != 0).into(),
        5 | 9 => styles.show(f64_at(value, 0)?, style),
        6 | 8 => styles.draw(&string_at(value, 0)?, style).into(),
        7 => styles.draw(strings.get(size_at(value, 0)?)?, style).into(),
        RICH_CELL => string_at(value, 1)?,
        _ => String::new(),
    })
}

/// The tokens of the formula in a record of a cell, which follow its value and its flags.
fn formula(kind: usize, record: &[u8]) -> Option<&[u8]> {
    let value = match kind {
        8 => 4 + 2 * size_at(record, 8)?,
        9 => 8,
        10 | 11 => 1,
        _ => return None,
    };
    record.get(8 + value + 2..)
}

/// Flags precede three headers and three footers. One that is not set has a length of all ones.
fn add_margins(record: &[u8], book: &mut Book) {
    let mut at = 2;
    for _ in 0..6 {
        let codes = string_at(record, at).unwrap_or_default();
        book.put_margin(&codes);
        at += 4 + 2 * codes.encode_utf16().count();
    }
}

pub(in crate::extract::formats) fn read(
    archive: &mut Archive,
    main: &str,
    book: &mut Book,
) -> Result<Content, Refusal> {
    let links = Relationships::of(archive, main)?;
    let mut styles = Styles::default();
    let mut sheets = Vec::new();
    let mut strings = Vec::new();
    let mut in_cell_styles = false;
    let shared = ["styles", "sharedStrings"]
        .map(|kind| links.one_of_kind(kind, &format!("xl/{kind}.bin"), archive));
    for part in std::iter::once(main).chain(shared.iter().flatten().map(String::as_str)) {
        each_record(archive, part, |kind, record| {
            match kind {
                PROPERTIES if record.first()? & 1 == 1 => styles.count_days_from_1904(),
                SHEET => sheets.extend(string_at(record, 8).map(|id| links.target(&id))),
                // Bit 5 marks a setting, such as the area to print.
                NAME if record.first()? & 0x20 == 0 => {
                    book.extras.parts.add_exact(PartKind::Formula, record)
                }
                SHARED_STRING => strings.push(string_at(record, 1)?),
                FORMAT_CODE => {
                    drop(styles.codes.insert(u16_at(record, 0)?.into(), string_at(record, 2)?))
                }
                CELL_STYLES_BEGIN | CELL_STYLES_END => in_cell_styles = kind == CELL_STYLES_BEGIN,
                STYLE if in_cell_styles => {
                    styles.add(u16_at(record, 2)?.into(), u16_at(record, 4).unwrap_or(0).into())
                }
                FONT => styles
                    .fonts
                    .push(string_at(record, 21).and_then(|name| SymbolFont::named(&name))),
                _ => {}
            }
            Some(())
        })?;
    }
    sheets.retain(|sheet| !sheet.is_empty());
    for sheet in &sheets {
        let mut row = 0;
        let mut column = 0_u32;
        each_record(archive, sheet, |kind, record| {
            match kind {
                ROW => row = u32_at(record, 0)?,
                1..=11 | RICH_CELL => {
                    column = u32_at(record, 0)?;
                    book.put(row, column, &shown(kind, &record[4..], &strings, &mut styles)?);
                    book.put_relative_formula(column, formula(kind, record).unwrap_or_default());
                }
                ARRAY_FORMULA | SHARED_FORMULA => book.put_relative_formula(column, record),
                MARGINS => add_margins(record, book),
                // The short forms of the first seven follow the cell before them.
                12..=18 => {
                    column = column.saturating_add(1);
                    book.put(row, column, &shown(kind - 11, record, &strings, &mut styles)?);
                }
                _ => {}
            }
            Some(())
        })?;
        book.next_sheet();
    }
    xlsx::finish(archive, &links, &sheets, book)
}
