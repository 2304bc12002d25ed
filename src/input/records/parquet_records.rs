//! The rows of a Parquet file as records: only the needed columns, a row group at a time.

use ::parquet::column::reader::ColumnReader;
use ::parquet::errors::Result;
use ::parquet::file::reader::{FileReader, SerializedFileReader};

use super::parquet::{Chunks, attempt, open};
use super::parquet_fields::Fields;
use super::rows::{Halt, RowReader, Rows};
use crate::extract::parts::Unread;
use crate::input::ReadOptions;
use crate::input::seekable::Seekable;

const ROWS_AT_ONCE: usize = 64;

pub(crate) struct ParquetRecords {
    file: SerializedFileReader<Chunks>,
    fields: Fields,
    spells_values: bool,
    /// Those of each text field, then those of the id.
    readers: Vec<Vec<ColumnReader>>,
    next_group: usize,
    left_in_group: usize,
    next_row: u64,
}

impl ParquetRecords {
    pub(crate) fn new(bytes: Seekable, size: u64, options: &ReadOptions) -> Result<Self, Halt> {
        let file = open(bytes, size)?;
        let fields = Fields::find(file.metadata().file_metadata().schema_descr(), options)?;
        Ok(Self {
            file,
            fields,
            spells_values: options.id_is_a_value,
            readers: Vec::new(),
            next_group: 0,
            left_in_group: 0,
            next_row: 1,
        })
    }

    fn read_some(&mut self, rows: &mut Rows) -> Result<bool> {
        let wanted = || self.fields.texts.iter().chain(&self.fields.id);
        while self.left_in_group == 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(false);
            }
            let group = self.file.get_row_group(self.next_group)?;
            self.readers =
                wanted().map(|field| field.open(group.as_ref())).collect::<Result<_>>()?;
            self.left_in_group = usize::try_from(group.metadata().num_rows())?;
            self.next_group += 1;
        }
        let count = self.left_in_group.min(ROWS_AT_ONCE);
        let mut parts = vec![Unread::default(); count];
        let mut columns = Vec::new();
        for (field, readers) in wanted().zip(&mut self.readers) {
            columns.push(field.cells(readers, self.spells_values, &mut parts)?);
        }
        let ids = if self.fields.id.is_some() { columns.pop() } else { None };
        for (row, parts) in parts.into_iter().enumerate() {
            let id = ids.as_ref().map_or(&[][..], |ids| &ids[row]);
            let texts = columns.iter().map(|cells| cells[row].as_slice());
            rows.push(self.next_row..self.next_row + 1, id, texts).parts = parts;
            self.next_row += 1;
        }
        rows.fields_found |= self.fields.found;
        self.left_in_group -= count;
        Ok(true)
    }
}

impl RowReader for ParquetRecords {
    fn read(&mut self, rows: &mut Rows) -> Result<bool, Halt> {
        Ok(attempt(|| self.read_some(rows))?)
    }

    fn share_read(&self) -> Option<f64> {
        let all = self.file.metadata().file_metadata().num_rows().max(1);
        Some((self.next_row - 1) as f64 / all as f64)
    }
}
