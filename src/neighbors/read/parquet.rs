//! Vectors in Parquet: a list column, or several columns of numbers.

use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::DataType;
use ::parquet::errors::ParquetError;
use ::parquet::file::reader::FileReader;
use ::parquet::schema::types::ColumnDescriptor;

use super::{Matrix, ragged};
use crate::input::Refusal;
use crate::input::records::no_field;
use crate::input::records::parquet::{Batch, attempt, column_name, open};
use crate::input::source::Seekable;

/// Appends the next values of a column to their rows. A null becomes NaN.
fn extend<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: &mut [Vec<f64>],
    convert: impl Fn(&T::T) -> f64,
) -> Result<(), ParquetError> {
    Batch::read(reader, column, rows.len())?
        .levels()
        .for_each(|(row, value)| rows[row].push(value.map_or(f64::NAN, &convert)));
    Ok(())
}

pub(super) fn read(bytes: Seekable, size: u64, wanted: &[String]) -> Result<Matrix, Refusal> {
    use ::parquet::basic::Type::{DOUBLE, FLOAT, INT32, INT64};
    let file = open(bytes, size)?;
    let schema = file.metadata().file_metadata().schema_descr();
    let names: Vec<String> = schema.columns().iter().map(|column| column_name(column)).collect();
    let holds_numbers = |at: &usize| matches!(schema.column(*at).physical_type(), FLOAT | DOUBLE | INT32 | INT64);
    let columns: Vec<usize> = if wanted.is_empty() {
        (0..names.len()).filter(|at| holds_numbers(at) && schema.column(*at).max_rep_level() > 0).collect()
    } else {
        let position = |name: &String| (0..names.len()).filter(holds_numbers).find(|&at| names[at] == *name);
        wanted
            .iter()
            .map(|name| {
                position(name).ok_or_else(|| {
                    Refusal::Broken(format!("of numbers, it has {}", no_field(name, "--columns", &names)))
                })
            })
            .collect::<Result<_, _>>()?
    };
    if wanted.is_empty() && columns.len() != 1 {
        return Err(Refusal::Broken(format!(
            "has {} lists of numbers; choose with --columns among {names:?}",
            columns.len()
        )));
    }
    let is_single = columns.iter().all(|&at| schema.column(at).physical_type() == FLOAT);
    let (mut singles, mut doubles, mut dimension, mut number) = (Vec::new(), Vec::new(), None, 0);
    for group in 0..file.num_row_groups() {
        let (mut readers, count) = attempt(|| {
            let group = file.get_row_group(group)?;
            Ok((
                columns.iter().map(|&at| group.get_column_reader(at)).collect::<Result<Vec<_>, _>>()?,
                usize::try_from(group.metadata().num_rows())?,
            ))
        })?;
        for piece in crate::parallel::pieces(0..count, 256) {
            let mut rows = vec![Vec::new(); piece.len()];
            for (reader, column) in readers.iter_mut().zip(columns.iter().map(|&at| schema.column(at))) {
                attempt(|| match reader {
                    ColumnReader::FloatColumnReader(reader) => {
                        extend(reader, &column, &mut rows, |&value| value.into())
                    }
                    ColumnReader::DoubleColumnReader(reader) => extend(reader, &column, &mut rows, |&value| value),
                    ColumnReader::Int32ColumnReader(reader) => {
                        extend(reader, &column, &mut rows, |&value| value.into())
                    }
                    ColumnReader::Int64ColumnReader(reader) => {
                        extend(reader, &column, &mut rows, |&value| value as f64)
                    }
                    _ => Err(ParquetError::General("a column of numbers holds something else".into())),
                })?;
            }
            for row in rows {
                if row.iter().any(|value| value.is_nan()) {
                    return Err(Refusal::Broken(format!("row {number} is empty, or has a null or NaN")));
                }
                if *dimension.get_or_insert(row.len()) != row.len() {
                    return Err(ragged(format!("row {number}"), row.len(), dimension.unwrap_or(0)));
                }
                if is_single {
                    singles.extend(row.iter().map(|&value| value as f32))
                } else {
                    doubles.extend(row)
                }
                number += 1;
            }
        }
    }
    Ok(if is_single {
        Matrix::Single(singles, dimension.unwrap_or(0))
    } else {
        Matrix::Double(doubles, dimension.unwrap_or(0))
    })
}
