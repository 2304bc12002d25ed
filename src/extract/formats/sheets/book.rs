//! The filled cells of a workbook.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::{formula, margins};
use crate::extract::Refusal;
use crate::extract::formats::content::{Content, end_line};
use crate::extract::parts::{PartKind, Rule};
use crate::extract::tables::TableReader;

/// What a cell counts towards the limit, besides its text.
const BYTES_PER_CELL: usize = 8;

#[derive(Clone)]
struct Cell {
    sheet: u32,
    row: u32,
    column: u32,
    text: Range<u32>,
}

/// A sheet's number, a row's number, and each of the row's filled cells with its column. All count
/// from 0.
pub(crate) type SheetRow = (u32, u32, Vec<(u32, String)>);

pub(crate) struct Book {
    cells: Vec<Cell>,
    texts: String,
    sheet: u32,
    limit: u64,
    /// Whether it is to be read as records.
    is_table: bool,
    /// Text that lies over the cells, and the unread parts.
    pub(in crate::extract::formats) extras: Content,
}

impl Book {
    pub(in crate::extract::formats) fn new(limit: u64, is_table: bool) -> Self {
        let limit = limit.min(u64::from(u32::MAX / 2));
        Self {
            cells: Vec::new(),
            texts: String::new(),
            sheet: 0,
            limit,
            is_table,
            extras: Content::default(),
        }
    }

    pub(super) fn next_sheet(&mut self) {
        self.sheet += 1;
    }

    pub(super) fn is_over_limit(&self) -> bool {
        (self.texts.len() + BYTES_PER_CELL * self.cells.len()) as u64 > self.limit
    }

    pub(super) fn put(&mut self, row: u32, column: u32, text: &str) {
        if !text.trim().is_empty() && !self.is_over_limit() {
            let start = self.texts.len() as u32;
            self.texts.push_str(text);
            self.cells.push(Cell {
                sheet: self.sheet,
                row,
                column,
                text: start..self.texts.len() as u32,
            });
        }
    }

    /// Notes a formula that is written with references such as `B2`.
    pub(super) fn put_formula(&mut self, row: u32, column: u32, formula: &str) {
        self.put_relative_formula(column, formula::relative(formula, row, column).as_bytes());
    }

    /// A formula counts by its column and not by its row, so that rows may be added above it.
    pub(super) fn put_relative_formula(&mut self, column: u32, formula: &[u8]) {
        // LibreOffice writes plain truth values as formulas.
        if !matches!(formula, b"" | b"TRUE()" | b"FALSE()" | b"TRUE" | b"FALSE") {
            let digest = xxh3_128_with_seed(formula, 1 << 32 | u64::from(column));
            self.extras.parts.add_digest(Rule::Current, PartKind::Formula, digest);
        }
    }

    /// Notes a name for a range or a formula, unless it is a setting such as the area to print.
    pub(super) fn put_name(&mut self, name: &str, formula: &str) {
        if !["_xlnm.", "Print_", "_FilterDatabase", "_xlfn."]
            .iter()
            .any(|own| name.starts_with(own))
        {
            let definition = format!("{name} {}", formula::relative(formula, 0, 0));
            self.extras.parts.add_code(PartKind::Formula, &definition);
        }
    }

    pub(super) fn put_margin(&mut self, codes: &str) {
        self.extras.parts.add_prose(PartKind::HeaderOrFooter, &margins::words(codes));
    }

    /// The text has a line for each row. For a table, each line is a [`SheetRow`] in JSON.
    pub(in crate::extract::formats) fn finish(&mut self) -> Result<Content, Refusal> {
        if self.is_over_limit() {
            return Err(Refusal::TooLarge(self.limit));
        }
        self.cells
            .sort_unstable_by_key(|cell| (cell.sheet, cell.row, cell.column, cell.text.start));
        let text_of = |cell: &Cell| &self.texts[cell.text.start as usize..cell.text.end as usize];
        let mut text = String::with_capacity(self.texts.len() + self.cells.len());
        let mut tables = TableReader::for_workbook();
        for sheet in self.cells.chunk_by(|a, b| a.sheet == b.sheet) {
            tables.begin_table();
            for row in sheet.chunk_by(|a, b| a.row == b.row) {
                if self.is_table {
                    let cells: Vec<_> =
                        row.iter().map(|cell| (cell.column, text_of(cell))).collect();
                    text += &serde_json::json!([row[0].sheet, row[0].row, cells]).to_string();
                } else {
                    for cell in row {
                        text.extend([text_of(cell), "\t"]);
                        tables.put(cell.column, text_of(cell).as_bytes());
                    }
                    text.pop();
                    tables.end_row();
                }
                end_line(&mut text);
            }
            tables.end_table();
        }
        let extras = std::mem::take(&mut self.extras);
        if !self.is_table {
            text += &extras.text;
        }
        Ok(Content { text, tables: tables.finish(), ..extras })
    }
}
