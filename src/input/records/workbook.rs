//! The rows of a spreadsheet as records. Each sheet has its own header, and one without the text's
//! column is passed over.

use super::rows::{Columns, Halt, RowReader, Rows};
use crate::extract::Refusal;
use crate::extract::formats::SheetRow;
use crate::input::ReadOptions;

/// The header is looked for among this many filled rows.
const HEADER_ROWS: usize = 30;

struct Header {
    /// The sheet's column of each name.
    places: Vec<u32>,
    columns: Columns,
}

pub(crate) struct WorkbookRecords {
    options: ReadOptions,
    /// A row on each line, and how much of that has been read.
    table: String,
    done: usize,
    sheet: u32,
    rows_in_sheet: usize,
    header: Option<Header>,
    /// Rows are numbered on from sheet to sheet. This is the last one of the sheets before, and the
    /// last one so far.
    numbers: (u64, u64),
    /// What the row with the most names lacked, until some sheet has a header.
    lack: Result<(), (usize, Option<Halt>)>,
}

impl WorkbookRecords {
    pub(crate) fn new(bytes: &[u8], extension: &str, options: &ReadOptions) -> Result<Self, Halt> {
        let mut extractor = options.extractor(&());
        extractor.limits = extractor.limits.for_table();
        Ok(Self {
            options: options.clone(),
            table: extractor.extract(options.format_of(bytes, extension)?, bytes)?.text,
            done: 0,
            sheet: 0,
            rows_in_sheet: 0,
            header: None,
            numbers: (0, 0),
            lack: Err((0, None)),
        })
    }

    fn look_for_header(&mut self, cells: Vec<(u32, String)>) {
        let (places, names): (Vec<u32>, Vec<String>) = cells.into_iter().unzip();
        match (Columns::find(&names, &self.options), &mut self.lack) {
            (Ok(columns), _) => {
                (self.header, self.lack) = (Some(Header { places, columns }), Ok(()))
            }
            (Err(halt), Err(lack)) if names.len() > lack.0 => *lack = (names.len(), Some(halt)),
            (Err(_), _) => {}
        }
    }
}

impl RowReader for WorkbookRecords {
    fn read(&mut self, rows: &mut Rows) -> Result<bool, Halt> {
        let Some(line) = self.table[self.done..].split_inclusive('\n').next() else {
            return self.lack.as_mut().err().and_then(|lack| lack.1.take()).map_or(Ok(false), Err);
        };
        self.done += line.len();
        let not_a_table =
            |_| Refusal::broken("workbook", "it is another kind of file; for CSV, rename it");
        let (sheet, row, cells): SheetRow = serde_json::from_str(line).map_err(not_a_table)?;
        if sheet != self.sheet {
            self.sheet = sheet;
            self.rows_in_sheet = 0;
            self.header = None;
            self.numbers.0 = self.numbers.1;
        }
        self.numbers.1 = self.numbers.0 + u64::from(row) + 1;
        self.rows_in_sheet += 1;
        if let Some(Header { places, columns }) = &self.header {
            let cell = |&name: &usize| {
                cells.iter().find(|cell| cell.0 == places[name]).map(|cell| cell.1.as_bytes())
            };
            rows.fields_found |= columns.found;
            let id = columns.id.as_ref().and_then(cell).unwrap_or_default();
            rows.push(
                self.numbers.1..self.numbers.1 + 1,
                id.trim_ascii(),
                columns.texts.iter().filter_map(cell),
            );
        } else if self.rows_in_sheet <= HEADER_ROWS {
            self.look_for_header(cells);
        }
        Ok(true)
    }

    fn share_read(&self) -> Option<f64> {
        Some(self.done as f64 / self.table.len().max(1) as f64)
    }
}
