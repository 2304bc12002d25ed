//! The formulas, links, controls and charts of an XLS file.

use std::collections::HashMap;

use super::book::Book;
use super::xls_formula::{relative, spell};
use super::xls_record::Record;
use crate::extract::formats::binary::{slice, u16_at};
use crate::extract::formats::escher::add_hyperlink;
use crate::extract::parts::PartKind;

const FORMULA: u16 = 0x0006;
const NAME: u16 = 0x0018;
const OBJECT: u16 = 0x005D;
const SCENARIO: u16 = 0x00AF;
const OTHER_WORKBOOK: u16 = 0x01AE;
const HYPERLINK: u16 = 0x01B8;
const CHECK_ON_INPUT: u16 = 0x01BE;
const ARRAY_FORMULA: u16 = 0x0221;
const DATA_TABLE: u16 = 0x0236;
const SHARED_FORMULA: u16 = 0x04BC;
const MORE_MARGINS: u16 = 0x089C;
const CHART_TEXT: u16 = 0x100D;
const CHART_KINDS: std::ops::RangeInclusive<u16> = 0x1017..=0x101B;
const CHART_SOURCE: u16 = 0x1051;

/// Notes a record from the part of the file that is about all sheets.
pub(super) fn note_global(record: &Record, is_excel_97: bool, book: &mut Book) {
    const IS_SETTING: u8 = 1 << 5;
    let parts = &mut book.extras.parts;
    match (record.kind, record.body) {
        (NAME, [flags, ..]) if flags & IS_SETTING == 0 => {
            let definition = if is_excel_97 { definition(record.body) } else { None };
            parts.add_exact(PartKind::Formula, definition.as_deref().unwrap_or(record.body));
        }
        // These two stand for the workbook itself, and for add-ins.
        (OTHER_WORKBOOK, [_, _, 1, 4 | 0x3A]) => {}
        (OTHER_WORKBOOK, body) => parts.add_exact(PartKind::Link, body),
        _ => {}
    }
}

/// A name, and the formula that it stands for.
fn definition(body: &[u8]) -> Option<Vec<u8>> {
    let name = slice(body, 15, usize::from(*body.get(3)?) << (body.get(14)? & 1))?;
    let formula = [slice(body, 4, 2)?, &body[15 + name.len()..]].concat();
    Some([name, &relative(&formula, (0, 0))?].concat())
}

/// What one sheet, or one chart on it, has shown so far.
#[derive(Default)]
pub(super) struct SheetParts {
    is_excel_97: bool,
    /// The row and column of the last formula.
    last_cell: (u16, u16),
    /// Formulas that many cells share, by their first cell.
    shared: HashMap<(u16, u16), Vec<u8>>,
    /// For each cell that shares one: its column, and that first cell.
    sharers: Vec<(u16, (u16, u16))>,
    controls: Vec<u8>,
    chart: Vec<u8>,
}

impl SheetParts {
    pub(super) fn new(is_excel_97: bool) -> Self {
        Self { is_excel_97, ..Self::default() }
    }

    /// Formulas of older versions, and those that are not understood, count as they are.
    fn tokens(&self, body: &[u8], start: usize, own: (u16, u16)) -> Vec<u8> {
        let formula = body.get(start..).unwrap_or_default();
        let understood = if self.is_excel_97 { relative(formula, own) } else { None };
        understood.unwrap_or_else(|| formula.to_vec())
    }

    /// A cell's formula is spelt out where it can be, so that it is the same part as in XLSX.
    fn of_cell(&self, body: &[u8], start: usize, own: (u16, u16)) -> Vec<u8> {
        let formula = body.get(start..).filter(|_| self.is_excel_97);
        let spelt = formula.and_then(|formula| spell(formula, own));
        spelt.map_or_else(|| self.tokens(body, start, own), String::into_bytes)
    }

    pub(super) fn note(&mut self, record: &Record, book: &mut Book) {
        let body = record.body;
        let cell_at =
            |at: usize| (u16_at(body, at).unwrap_or(0), u16_at(body, at + 2).unwrap_or(0));
        let parts = &mut book.extras.parts;
        match record.kind {
            FORMULA => {
                self.last_cell = cell_at(0);
                if matches!(body.get(22), Some(1 | 2)) {
                    self.sharers.push((self.last_cell.1, cell_at(23)));
                } else {
                    let tokens = self.of_cell(body, 20, self.last_cell);
                    book.put_relative_formula(self.last_cell.1.into(), &tokens);
                }
            }
            SHARED_FORMULA | ARRAY_FORMULA | DATA_TABLE => {
                let tokens = match record.kind {
                    SHARED_FORMULA => self.of_cell(body, 8, (0, 0)),
                    ARRAY_FORMULA => self.of_cell(body, 12, self.last_cell),
                    _ => body.to_vec(),
                };
                // It counts once by itself, in case its cells do not name it as they should.
                book.put_relative_formula(self.last_cell.1.into(), &tokens);
                self.sharers.pop();
                self.shared.insert(self.last_cell, tokens);
            }
            HYPERLINK => add_hyperlink(body.get(24..).unwrap_or_default(), parts),
            CHECK_ON_INPUT => {
                let bounds = self.bounds(record).unwrap_or_else(|| body.to_vec());
                if !bounds.is_empty() {
                    parts.add_exact(PartKind::Formula, &bounds);
                }
            }
            SCENARIO => parts.add_exact(PartKind::HiddenText, body),
            MORE_MARGINS if body.len() > 38 => {
                parts.add_exact(PartKind::HeaderOrFooter, &body[38..])
            }
            OBJECT => self.note_control(body),
            _ => self.note_chart(record),
        }
    }

    /// The two formulas of a check on input. Flags and four messages precede them.
    fn bounds(&self, record: &Record) -> Option<Vec<u8>> {
        let mut rest = Record { body: record.body.get(4..)?, ..*record };
        for _ in 0..4 {
            let count = u16_at(rest.take(2)?, 0)?;
            rest.characters(count.into())?;
        }
        let mut bounds = Vec::new();
        for _ in 0..2 {
            let length = rest.take(4)?.get(..2)?;
            let tokens = rest.body.split_off(..usize::from(u16_at(length, 0)?))?;
            bounds.extend(self.tokens(&[length, tokens].concat(), 0, (0, 0)));
        }
        Some(bounds)
    }

    /// Adds the state of a button, a box or a list.
    fn note_control(&mut self, body: &[u8]) {
        const IS_FILTER_BUTTON: u16 = 1 << 8;
        const MACRO: u16 = 0x04;
        const SCROLL_BAR: u16 = 0x0C;
        const LINKED_CELLS: [u16; 2] = [0x0E, 0x14];
        const TICKS: [u16; 2] = [0x0A, 0x12];
        const LIST: u16 = 0x13;
        let is_control = matches!(u16_at(body, 4), Some(7 | 0x0B..=0x0D | 0x10..=0x12 | 0x14));
        if !is_control || u16_at(body, 8).is_some_and(|flags| flags & IS_FILTER_BUTTON != 0) {
            return;
        }
        if !self.is_excel_97 {
            return self.controls.extend(body);
        }
        self.controls.push(body[4]);
        let mut rest = body;
        while let Some(kind) = u16_at(rest, 0) {
            let data = u16_at(rest, 2).and_then(|length| slice(rest, 4, length.into()));
            // A list comes last, and its length is not to be trusted.
            let Some(data) = data.filter(|_| kind != LIST) else {
                return self.controls.extend(rest.get(4..).unwrap_or_default());
            };
            let state = match kind {
                _ if TICKS.contains(&kind) => data.get(..2),
                SCROLL_BAR => data.get(4..6),
                _ if kind == MACRO || LINKED_CELLS.contains(&kind) => data.get(6..),
                _ => None,
            };
            self.controls.extend(state.unwrap_or_default());
            rest = &rest[4 + data.len()..];
        }
    }

    /// A chart counts by its kind, its titles and the cells that it draws.
    pub(super) fn note_chart(&mut self, record: &Record) {
        match record.kind {
            CHART_SOURCE if u16_at(record.body, 6) != Some(0) => {
                self.chart.extend(self.tokens(record.body, 6, (0, 0)));
            }
            CHART_TEXT => self.chart.extend(record.body.iter().skip(4).filter(|&&byte| byte != 0)),
            kind if CHART_KINDS.contains(&kind) => self.chart.extend(kind.to_le_bytes()),
            _ => {}
        }
    }

    pub(super) fn finish(self, book: &mut Book) {
        for (column, first) in self.sharers {
            let tokens = self.shared.get(&first).map_or(&b"?"[..], Vec::as_slice);
            book.put_relative_formula(column.into(), tokens);
        }
        for (kind, bytes) in [(PartKind::FormData, self.controls), (PartKind::Chart, self.chart)] {
            if !bytes.is_empty() {
                book.extras.parts.add_exact(kind, &bytes);
            }
        }
    }
}
