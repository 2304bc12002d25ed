//! The rows of an Arrow file as records.

use arrow_data::ArrayData;

use super::arrow::{Batches, attempt};
use super::arrow_values::{Fields, Route};
use super::rows::{Halt, RowReader, Rows};
use crate::extract::Refusal;
use crate::extract::parts::Unread;
use crate::input::ReadOptions;

pub(crate) struct ArrowRecords {
    batches: Batches,
    fields: Fields,
    /// The numbers of the columns that the fields lie in, rising.
    wanted: Vec<usize>,
    /// Those columns of the current batch.
    columns: Vec<ArrayData>,
    rows_left: std::ops::Range<usize>,
    next_row: u64,
}

impl ArrowRecords {
    pub(crate) fn new(batches: Batches, options: &ReadOptions) -> Result<Self, Halt> {
        let fields = Fields::find(&batches.schema, options)?;
        let routes = fields.texts.iter().chain(&fields.id);
        let mut wanted: Vec<usize> = routes.map(|route| route.column).collect();
        wanted.sort_unstable();
        wanted.dedup();
        Ok(Self { batches, fields, wanted, columns: Vec::new(), rows_left: 0..0, next_row: 1 })
    }

    fn push(&self, row: usize, rows: &mut Rows) -> Result<(), Refusal> {
        let mut parts = Unread::default();
        let mut texts_of = |routes: &[Route]| -> Result<Vec<String>, Refusal> {
            let mut texts = Vec::new();
            for route in routes {
                let column = self.wanted.partition_point(|&column| column < route.column);
                let below = route.read(&self.columns[column], row)?;
                texts.extend(below.texts.into_iter().map(|(text, _)| text));
                parts.add_all(&below.parts);
            }
            Ok(texts)
        };
        let texts = texts_of(&self.fields.texts)?;
        let id = texts_of(self.fields.id.as_slice())?.join("\n");
        let lines = self.next_row..self.next_row + 1;
        rows.push(lines, id.as_bytes(), texts.iter().map(String::as_bytes)).parts = parts;
        Ok(())
    }
}

impl RowReader for ArrowRecords {
    fn read(&mut self, rows: &mut Rows) -> Result<bool, Halt> {
        rows.fields_found |= self.fields.found;
        if let Some(row) = self.rows_left.next() {
            attempt(|| self.push(row, rows))?;
            self.next_row += 1;
            return Ok(true);
        }
        self.columns.clear();
        let Some(batch) = self.batches.next(Some(&self.wanted))? else { return Ok(false) };
        self.columns = batch.columns().iter().map(|column| column.to_data()).collect();
        self.rows_left = 0..batch.num_rows();
        Ok(true)
    }

    fn share_read(&self) -> Option<f64> {
        Some(self.batches.share_read())
    }
}
