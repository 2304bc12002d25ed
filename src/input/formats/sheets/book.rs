//! The filled cells of a workbook.

use std::ops::Range;

use crate::input::formats::content::{Content, end_line};
use crate::input::refusal::Refusal;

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
    pub(in crate::input::formats) extras: Content,
}

impl Book {
    pub(in crate::input::formats) fn new(limit: u64, is_table: bool) -> Self {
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

    /// The text has a line for each row. For a table, each line is a [`SheetRow`] in JSON.
    pub(in crate::input::formats) fn finish(&mut self) -> Result<Content, Refusal> {
        if self.is_over_limit() {
            return Err(Refusal::TooLarge(self.limit));
        }
        self.cells
            .sort_unstable_by_key(|cell| (cell.sheet, cell.row, cell.column, cell.text.start));
        let text_of = |cell: &Cell| &self.texts[cell.text.start as usize..cell.text.end as usize];
        let mut text = String::new();
        for row in self.cells.chunk_by(|a, b| (a.sheet, a.row) == (b.sheet, b.row)) {
            if self.is_table {
                let cells: Vec<_> = row.iter().map(|cell| (cell.column, text_of(cell))).collect();
                text += &serde_json::json!([row[0].sheet, row[0].row, cells]).to_string();
            } else {
                text += &row.iter().map(text_of).collect::<Vec<_>>().join("\t");
            }
            end_line(&mut text);
        }
        let extras = std::mem::take(&mut self.extras);
        if !self.is_table {
            text += &extras.text;
        }
        Ok(Content { text, ..extras })
    }
}
