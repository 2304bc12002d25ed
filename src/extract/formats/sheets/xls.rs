//! XLS, from Excel 5 on. The record numbers are those of [MS-XLS].
//!
//! `calamine` gives values without their formats, and none of what lies over the cells.

use std::cell::OnceCell;

use xxhash_rust::xxh3::xxh3_128;

use super::book::Book;
use super::styles::{Styles, error_name, truth, unpack_number};
use super::xls_drawings::Drawings;
use super::xls_record::Record;
use super::xls_unread::{self, SheetParts};
use crate::extract::Refusal;
use crate::extract::formats::binary::{f64_at, size_at, u16_at, u32_at};
use crate::extract::formats::built_in_password::unlock_workbook;
use crate::extract::formats::code_pages::CodePage;
use crate::extract::formats::compound::Compound;
use crate::extract::formats::content::{Content, end_line};
use crate::extract::formats::symbols::SymbolFont;
use crate::extract::parts::{PartKind, Rule};

pub(in crate::extract::formats) const STREAMS: [&str; 2] = ["Workbook", "Book"];
const EXCEL_97: u16 = 0x0600;

const FORMULA: u16 = 0x0006;
const END: u16 = 0x000A;
const DATE_SYSTEM: u16 = 0x0022;
const HEADER: u16 = 0x0014;
const FOOTER: u16 = 0x0015;
const OLD_COMMENT: u16 = 0x001C;
const PASSWORD: u16 = 0x002F;
const FONT: u16 = 0x0031;
const CODE_PAGE: u16 = 0x0042;
const OBJECT: u16 = 0x005D;
const SHEET: u16 = 0x0085;
const PACKED_NUMBERS: u16 = 0x00BD;
const RICH_LABEL: u16 = 0x00D6;
const STYLE: u16 = 0x00E0;
const DRAWINGS: u16 = 0x00EB;
const SHARED_STRINGS: u16 = 0x00FC;
const SHARED_LABEL: u16 = 0x00FD;
const TEXT_BOX: u16 = 0x01B6;
const NUMBER: u16 = 0x0203;
const LABEL: u16 = 0x0204;
const TRUTH_OR_ERROR: u16 = 0x0205;
const FORMULA_TEXT: u16 = 0x0207;
const PACKED_NUMBER: u16 = 0x027E;
const FORMAT_CODE: u16 = 0x041E;
const BEGIN: u16 = 0x0809;

/// What the first part of the stream says about all sheets.
struct Globals {
    is_excel_97: bool,
    code_page: CodePage,
    /// Why some text could not be decoded.
    failure: OnceCell<String>,
    styles: Styles,
    strings: Vec<String>,
    sheet_offsets: Vec<usize>,
    picture_store: Vec<u8>,
}

impl Globals {
    fn read(stream: &[u8], book: &mut Book) -> Option<Self> {
        let mut record = Record::at_start(stream).filter(|record| record.kind == BEGIN)?;
        let mut globals = Self {
            is_excel_97: u16_at(record.body, 0)? >= EXCEL_97,
            code_page: CodePage::WESTERN,
            failure: OnceCell::new(),
            styles: Styles::default(),
            strings: Vec::new(),
            sheet_offsets: Vec::new(),
            picture_store: Vec::new(),
        };
        while record.kind != END {
            xls_unread::note_global(&record, globals.is_excel_97, book);
            globals.note(&mut record)?;
            record = Record::at_start(record.following)?;
        }
        Some(globals)
    }

    fn note(&mut self, record: &mut Record) -> Option<()> {
        match record.kind {
            CODE_PAGE => self.code_page = CodePage::numbered(u16_at(record.body, 0)?.into()),
            FONT => {
                let name = self.name_of_font(record);
                self.styles.fonts.push(name.and_then(|name| SymbolFont::named(&name)));
                // No font has the number 4.
                if self.styles.fonts.len() == 4 {
                    self.styles.fonts.push(None);
                }
            }
            DATE_SYSTEM if u16_at(record.body, 0)? == 1 => self.styles.count_days_from_1904(),
            STYLE => {
                self.styles.add(u16_at(record.body, 2)?.into(), u16_at(record.body, 0)?.into())
            }
            SHEET => self.sheet_offsets.push(size_at(record.body, 0)?),
            FORMAT_CODE => {
                // Without its code, a number still shows all its digits.
                let code = self.format_code(record);
                self.styles.codes.extend(code);
            }
            SHARED_STRINGS => {
                record.skip(8)?;
                while let Some(string) = self.string(record) {
                    self.strings.push(string);
                }
            }
            DRAWINGS => record.append_to(&mut self.picture_store),
            _ => {}
        }
        Some(())
    }

    fn format_code(&self, record: &mut Record) -> Option<(u32, String)> {
        let id = u16_at(record.take(2)?, 0)?.into();
        if self.is_excel_97 {
            Some((id, self.string(record)?))
        } else {
            Some((id, self.narrow(record.body.get(1..)?)))
        }
    }

    fn name_of_font(&self, record: &mut Record) -> Option<String> {
        let count = record.take(15)?[14].into();
        if self.is_excel_97 {
            record.characters(count)
        } else {
            Some(String::from_utf8_lossy(record.body.get(..count)?).into())
        }
    }

    fn narrow(&self, bytes: &[u8]) -> String {
        self.code_page
            .decode(bytes)
            .unwrap_or_else(|cause| self.failure.get_or_init(|| cause).clone())
    }

    fn string(&self, record: &mut Record) -> Option<String> {
        let count = usize::from(u16_at(record.take(2)?, 0)?);
        if self.is_excel_97 {
            record.characters(count)
        } else {
            Some(self.narrow(record.body.get(..count)?))
        }
    }

    /// Adds what a record of a cell shows, and returns the cell's row and column.
    fn add_cell(&mut self, record: &mut Record, book: &mut Book) -> Option<(u32, u32)> {
        let row = u32::from(u16_at(record.body, 0)?);
        let column = u32::from(u16_at(record.body, 2)?);
        if record.kind == PACKED_NUMBERS {
            for (column, cell) in (column..).zip(record.body[4..].chunks_exact(6)) {
                book.put(
                    row,
                    column,
                    &self.styles.show(unpack_number(u32_at(cell, 2)?), u16_at(cell, 0)?.into()),
                );
            }
            return Some((row, column));
        }
        let style = usize::from(u16_at(record.take(6)?, 4)?);
        let shown = match (record.kind, record.body) {
            (SHARED_LABEL, value) => {
                self.styles.draw(self.strings.get(size_at(value, 0)?)?, style).into()
            }
            (LABEL | RICH_LABEL, _) => self.styles.draw(&self.string(record)?, style).into(),
            (PACKED_NUMBER, value) => self.styles.show(unpack_number(u32_at(value, 0)?), style),
            (TRUTH_OR_ERROR, [value, 0, ..])
            | (FORMULA, [1, _, value, _, _, _, 0xFF, 0xFF, ..]) => truth(*value != 0).into(),
            (TRUTH_OR_ERROR, [code, ..]) | (FORMULA, [2, _, code, _, _, _, 0xFF, 0xFF, ..]) => {
                error_name(*code).into()
            }
            // Its text follows in a record of its own.
            (FORMULA, [_, _, _, _, _, _, 0xFF, 0xFF, ..]) => String::new(),
            (_, value) => self.styles.show(f64_at(value, 0)?, style),
        };
        book.put(row, column, &shown);
        Some((row, column))
    }

    fn add_sheet(&mut self, stream: &[u8], drawings: &mut Drawings, book: &mut Book) -> Option<()> {
        const COMMENT: u16 = 0x19;
        let mut rest = Record::at_start(stream)?.following;
        let mut last_cell = (0, 0);
        let mut in_comment = false;
        let mut parts = SheetParts::new(self.is_excel_97);
        loop {
            let mut record = Record::at_start(rest)?;
            parts.note(&record, book);
            drawings.note(&mut record);
            match record.kind {
                END => break,
                // A chart.
                BEGIN => {
                    let mut chart = SheetParts::new(self.is_excel_97);
                    while record.kind != END {
                        record = Record::at_start(record.following)?;
                        chart.note_chart(&record);
                    }
                    chart.finish(book);
                    let digest = xxh3_128(&rest[..rest.len() - record.following.len()]);
                    book.extras.parts.add_digest(Rule::Former, PartKind::Chart, digest);
                }
                SHARED_LABEL | LABEL | RICH_LABEL | NUMBER | PACKED_NUMBER | PACKED_NUMBERS
                | TRUTH_OR_ERROR | FORMULA => {
                    last_cell = self.add_cell(&mut record, book)?;
                }
                FORMULA_TEXT => book.put(last_cell.0, last_cell.1, &self.string(&mut record)?),
                HEADER | FOOTER if record.body.is_empty() => {}
                HEADER | FOOTER if self.is_excel_97 => {
                    let whole = self.narrow(record.body);
                    book.put_margin(&self.string(&mut record).unwrap_or(whole));
                }
                HEADER | FOOTER => book.put_margin(&self.narrow(&record.body[1..])),
                OLD_COMMENT if !self.is_excel_97 => {
                    let words = self.narrow(record.body.get(6..)?);
                    book.extras.parts.add_prose(PartKind::Comment, &words);
                }
                OBJECT => in_comment = u16_at(record.body, 4) == Some(COMMENT),
                TEXT_BOX => {
                    let count = usize::from(u16_at(record.body, 10)?);
                    if count > 0 && record.go_on().is_some() {
                        let words = record.characters(count).unwrap_or_default();
                        if in_comment {
                            book.extras.parts.add_prose(PartKind::Comment, &words);
                        } else {
                            book.extras.text += &words;
                            end_line(&mut book.extras.text);
                        }
                    }
                }
                _ => {}
            }
            rest = record.following;
        }
        parts.finish(book);
        drawings.end_sheet(&mut book.extras);
        Some(())
    }
}

/// How the stream is encrypted, if it is.
fn encryption(stream: &[u8]) -> Option<&[u8]> {
    let first = Record::at_start(stream);
    let mut records = std::iter::successors(first, |record| Record::at_start(record.following));
    let found = records.find(|record| matches!(record.kind, PASSWORD | END))?;
    (found.kind == PASSWORD).then_some(found.body)
}

fn read_stream(stream: &[u8], book: &mut Book) -> Result<Content, Refusal> {
    let damaged = || Refusal::broken("workbook", "it is truncated or damaged");
    let mut globals = Globals::read(stream, book).ok_or_else(damaged)?;
    let mut drawings = Drawings::new(&globals.picture_store);
    for offset in std::mem::take(&mut globals.sheet_offsets) {
        stream
            .get(offset..)
            .and_then(|sheet| globals.add_sheet(sheet, &mut drawings, book))
            .ok_or_else(damaged)?;
        book.next_sheet();
    }
    if let Some(cause) = globals.failure.take() {
        return Err(Refusal::broken("workbook", cause));
    }
    let mut content = book.finish()?;
    drawings.add_pictures(&mut content);
    Ok(content)
}

pub(in crate::extract::formats) fn read(
    file: &mut Compound,
    book: &mut Book,
) -> Result<Content, Refusal> {
    let name = if file.has(STREAMS[0]) { STREAMS[0] } else { STREAMS[1] };
    let mut stream = file.stream(name)?;
    if let Some(method) = encryption(&stream) {
        stream = unlock_workbook(&stream, method).ok_or_else(Refusal::encrypted)?;
    }
    let mut content = read_stream(&stream, book)?;
    // A file for two versions of Excel has the same workbook in both forms.
    file.pass_over(STREAMS[1]);
    file.add_unread("/", "MBD", PartKind::EmbeddedFile, &mut content.parts)?;
    file.add_unread("/", "_VBA_PROJECT", PartKind::Macro, &mut content.parts)?;
    Ok(content)
}
