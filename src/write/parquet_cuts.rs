//! Takes stretches out of the text columns of a Parquet row group.

use ahash::AHashMap;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::reader::RowGroupReader;

use super::cut::cut_narrow;
use super::edit::{Change, Edit};
use crate::input::records::parquet_fields::Field;
use crate::input::records::parquet_nested::Place;
use crate::support::parallel::pieces;

pub(super) struct Cutter<'c> {
    changes: &'c [Option<Change>],
    /// Where each value of a row with cuts starts in its record's text.
    starts: AHashMap<(usize, Place), usize>,
    /// The row and the place of the last value.
    last: Option<(usize, Place)>,
    /// How many values could not be cut.
    pub(super) uncut: u64,
}

fn cuts_of(change: &Option<Change>) -> Option<&[std::ops::Range<usize>]> {
    match change {
        Some(Change { edit: Edit::Cut(cuts), .. }) => Some(cuts),
        _ => None,
    }
}

impl<'c> Cutter<'c> {
    /// `None` if no row has cuts.
    pub(super) fn new(
        group: &dyn RowGroupReader,
        fields: &[Field],
        changes: &'c [Option<Change>],
    ) -> Result<Option<Self>> {
        if changes.iter().all(|change| cuts_of(change).is_none()) {
            return Ok(None);
        }
        let mut starts = AHashMap::new();
        let mut lengths = vec![0; changes.len()];
        for field in fields {
            let mut readers = field.open(group)?;
            for piece in pieces(0..changes.len(), 256) {
                let rows = piece.clone().zip(field.values(&mut readers, piece.len())?);
                for (row, below) in rows.filter(|(row, _)| cuts_of(&changes[*row]).is_some()) {
                    for (text, place) in below.texts.iter().skip_while(|(text, _)| text.is_empty())
                    {
                        // Values are joined by line breaks.
                        let start = lengths[row] + usize::from(lengths[row] > 0);
                        starts.insert((row, *place), start);
                        lengths[row] = start + text.len();
                    }
                }
            }
        }
        Ok(Some(Self { changes, starts, last: None, uncut: 0 }))
    }

    /// The values of a column must come in order.
    pub(super) fn cut(&mut self, column: usize, row: usize, value: &ByteArray) -> ByteArray {
        let count = match self.last {
            Some((last_row, (last_column, count))) if (last_row, last_column) == (row, column) => {
                count + 1
            }
            _ => 0,
        };
        let key = *self.last.insert((row, (column, count)));
        let Some((&start, cuts)) = self.starts.get(&key).zip(cuts_of(&self.changes[row])) else {
            return value.clone();
        };
        let rest = cut_narrow(value.data(), start, cuts);
        self.uncut += u64::from(rest.is_none());
        rest.map_or_else(|| value.clone(), ByteArray::from)
    }
}
