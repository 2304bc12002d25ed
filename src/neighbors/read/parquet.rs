//! Vectors in Parquet: a list column, or several columns of numbers.

use ::parquet::basic::{ConvertedType, Type as Physical};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::DataType;
use ::parquet::errors::ParquetError;
use ::parquet::file::reader::FileReader;
use ::parquet::schema::types::ColumnDescriptor;

use super::{Matrix, ragged};
use crate::extract::Refusal;
use crate::input::records::no_field;
use crate::input::records::parquet::{Batch, attempt, column_name, open};
use crate::input::seekable::Seekable;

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

fn is_numeric(column: &ColumnDescriptor) -> bool {
    column.converted_type() == ConvertedType::DECIMAL
        || matches!(
            column.physical_type(),
            Physical::FLOAT | Physical::DOUBLE | Physical::INT32 | Physical::INT64
        )
}

/// Parquet stores decimals and unsigned numbers as signed integers, and says in the schema what
/// they mean.
fn read_numbers(
    reader: &mut ColumnReader,
    column: &ColumnDescriptor,
    rows: &mut [Vec<f64>],
) -> Result<(), ParquetError> {
    let kind = column.converted_type();
    let unit = if kind == ConvertedType::DECIMAL { 10f64.powi(column.type_scale()) } else { 1.0 };
    let from_big_endian = |bytes: &[u8]| {
        let sign = if bytes.first().is_some_and(|&first| first >= 0x80) { -1.0 } else { 0.0 };
        bytes.iter().fold(sign, |number, &byte| number * 256.0 + f64::from(byte)) / unit
    };
    match reader {
        ColumnReader::FloatColumnReader(reader) => {
            extend(reader, column, rows, |&value| value.into())
        }
        ColumnReader::DoubleColumnReader(reader) => extend(reader, column, rows, |&value| value),
        ColumnReader::Int32ColumnReader(reader) if kind == ConvertedType::UINT_32 => {
            extend(reader, column, rows, |&value| (value as u32).into())
        }
        ColumnReader::Int64ColumnReader(reader) if kind == ConvertedType::UINT_64 => {
            extend(reader, column, rows, |&value| value as u64 as f64)
        }
        ColumnReader::Int32ColumnReader(reader) => {
            extend(reader, column, rows, |&value| f64::from(value) / unit)
        }
        ColumnReader::Int64ColumnReader(reader) => {
            extend(reader, column, rows, |&value| value as f64 / unit)
        }
        ColumnReader::ByteArrayColumnReader(reader) => {
            extend(reader, column, rows, |value| from_big_endian(value.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            extend(reader, column, rows, |value| from_big_endian(value.data()))
        }
        _ => Err(ParquetError::General("a column of numbers holds something else".into())),
    }
}

pub(super) fn read(bytes: Seekable, size: u64, wanted: &[String]) -> Result<Matrix, Refusal> {
    let file = open(bytes, size)?;
    let schema = file.metadata().file_metadata().schema_descr();
    let names: Vec<String> = schema.columns().iter().map(|column| column_name(column)).collect();
    let holds_numbers = |at: &usize| is_numeric(&schema.column(*at));
    let columns: Vec<usize> = if wanted.is_empty() {
        (0..names.len())
            .filter(|at| holds_numbers(at) && schema.column(*at).max_rep_level() > 0)
            .collect()
    } else {
        let position =
            |name: &String| (0..names.len()).filter(holds_numbers).find(|&at| names[at] == *name);
        wanted
            .iter()
            .map(|name| {
                position(name).ok_or_else(|| {
                    Refusal::Broken(format!(
                        "of numbers, it has {}",
                        no_field(name, "--columns", &names)
                    ))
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
    let is_single = columns.iter().all(|&at| schema.column(at).physical_type() == Physical::FLOAT);
    let mut singles = Vec::new();
    let mut doubles = Vec::new();
    let mut dimension = None;
    let mut number = 0;
    for group in 0..file.num_row_groups() {
        let (mut readers, count) = attempt(|| {
            let group = file.get_row_group(group)?;
            Ok((
                columns
                    .iter()
                    .map(|&at| group.get_column_reader(at))
                    .collect::<Result<Vec<_>, _>>()?,
                usize::try_from(group.metadata().num_rows())?,
            ))
        })?;
        for piece in crate::support::parallel::pieces(0..count, 256) {
            let mut rows = vec![Vec::new(); piece.len()];
            for (reader, column) in
                readers.iter_mut().zip(columns.iter().map(|&at| schema.column(at)))
            {
                attempt(|| read_numbers(reader, &column, &mut rows))?;
            }
            for row in rows {
                if row.iter().any(|value| value.is_nan()) {
                    return Err(Refusal::Broken(format!(
                        "row {number} is empty, or has a null or NaN"
                    )));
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
