//! Takes stretches out of the text columns of a Parquet row group.

use parquet::column::reader::ColumnReader;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::reader::RowGroupReader;

use super::edit::{Change, Edit};
use super::parquet::{read_cells, with_typed_reader};
use crate::input::decode::narrow_text;
use crate::text::places::without;

/// Cuts the values of one column, which must come in order.
pub(super) struct Cutter<'c> {
    changes: &'c [Option<Change>],
    /// For each row, where its cell starts in the record's text.
    starts: Vec<usize>,
    /// For each row, how long its cell is so far.
    lengths: Vec<usize>,
}

impl<'c> Cutter<'c> {
    /// `earlier` are the columns whose cells precede this one's in a record's text.
    pub(super) fn new(
        group: &dyn RowGroupReader,
        earlier: &[usize],
        changes: &'c [Option<Change>],
    ) -> Result<Self> {
        let mut starts = vec![0; changes.len()];
        for &at in earlier {
            let (column, mut reader) =
                (group.metadata().column(at).column_descr(), group.get_column_reader(at)?);
            for starts in starts.chunks_mut(256) {
                let cells = with_typed_reader!(&mut reader, typed => read_cells(typed, column, starts.len(), false))?;
                for (start, cell) in
                    starts.iter_mut().zip(cells).filter(|(_, cell)| !cell.is_empty())
                {
                    *start += narrow_text(&cell).len() + 1;
                }
            }
        }
        Ok(Self { changes, starts, lengths: vec![0; changes.len()] })
    }

    pub(super) fn cut(&mut self, row: usize, value: &ByteArray) -> ByteArray {
        let Some(Change { edit: Edit::Cut(cuts), .. }) = &self.changes[row] else {
            return value.clone();
        };
        let (text, length) = (narrow_text(value.data()), &mut self.lengths[row]);
        // The items of a list are joined by line breaks.
        let within = *length + usize::from(*length > 0);
        *length = within + text.len();
        match without(&text, self.starts[row] + within, cuts) {
            Some(rest) if rest != text => rest.into_bytes().into(),
            _ => value.clone(),
        }
    }
}
