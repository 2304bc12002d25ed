//! Opens a Parquet file, and reads the values of its columns.

use std::io::{BufReader, Read};

use ::parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use ::parquet::column::reader::ColumnReaderImpl;
use ::parquet::data_type::{AsBytes, DataType};
use ::parquet::errors::ParquetError;
use ::parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use ::parquet::schema::types::ColumnDescriptor;
use bytes::Bytes;

use super::nested::spell_time;
use crate::extract::{Refusal, guarded};
use crate::input::seekable::{Reader, Seekable};

const FORMAT: &str = "Parquet file";

pub(crate) struct Chunks {
    bytes: Seekable,
    size: u64,
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Reader>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(self.bytes.reader_at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.size {
            return Err(ParquetError::EOF("a page lies past the end of the file".into()));
        }
        let mut bytes = vec![0; length];
        self.bytes.reader_at(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// Runs a step of the Parquet crate, whose errors and panics both become a refusal.
pub(crate) fn attempt<T>(step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, Refusal> {
    guarded(FORMAT, || step().map_err(|error| Refusal::broken(FORMAT, error)))
}

pub(crate) fn open(bytes: Seekable, size: u64) -> Result<SerializedFileReader<Chunks>, Refusal> {
    attempt(|| SerializedFileReader::new(Chunks { bytes, size }))
}

pub(crate) fn has_field(bytes: Seekable, size: u64, name: &str) -> Result<bool, Refusal> {
    Ok(open(bytes, size)?
        .metadata()
        .file_metadata()
        .schema()
        .get_fields()
        .iter()
        .any(|field| field.name() == name))
}

/// A column's dotted path, without the levels that only wrap a list.
pub(crate) fn column_name(column: &ColumnDescriptor) -> String {
    let mut name = column.path().string() + ".";
    for wrapper in [".list.element.", ".list.item.", ".bag.array_element.", ".array."] {
        while column.max_rep_level() > 0 && name.contains(wrapper) {
            name = name.replace(wrapper, ".");
        }
    }
    name.pop();
    name
}

/// Some rows of one column, as the format stores them.
pub(crate) struct Batch<T: DataType> {
    pub(crate) values: Vec<T::T>,
    pub(crate) definitions: Vec<i16>,
    pub(crate) repetitions: Vec<i16>,
    levels: usize,
    most_defined: i16,
}

impl<T: DataType> Batch<T> {
    pub(crate) fn read(
        reader: &mut ColumnReaderImpl<T>,
        column: &ColumnDescriptor,
        rows: usize,
    ) -> Result<Self, ParquetError> {
        let mut values = Vec::new();
        let mut definitions = Vec::new();
        let mut repetitions = Vec::new();
        let (found, _, levels) = reader.read_records(
            rows,
            Some(&mut definitions),
            Some(&mut repetitions),
            &mut values,
        )?;
        if found != rows {
            return Err(ParquetError::General(format!(
                "column {} has too few rows",
                column.path()
            )));
        }
        Ok(Self { values, definitions, repetitions, levels, most_defined: column.max_def_level() })
    }

    /// For each level: its row within the batch, and its value unless that is null.
    pub(crate) fn levels(&self) -> impl Iterator<Item = (usize, Option<&T::T>)> {
        let mut rows = 0usize;
        let mut values = self.values.iter();
        (0..self.levels).map(move |level| {
            rows +=
                usize::from(self.repetitions.get(level).is_none_or(|&repetition| repetition == 0));
            let defined = self
                .definitions
                .get(level)
                .is_none_or(|&definition| definition == self.most_defined);
            (rows.saturating_sub(1), if defined { values.next() } else { None })
        })
    }
}

/// Evaluates `$body` with `$reader` bound to the column's reader, whatever its type.
macro_rules! with_typed_reader {
    ($column:expr, $reader:ident => $body:expr) => {
        match $column {
            ColumnReader::BoolColumnReader($reader) => $body,
            ColumnReader::Int32ColumnReader($reader) => $body,
            ColumnReader::Int64ColumnReader($reader) => $body,
            ColumnReader::Int96ColumnReader($reader) => $body,
            ColumnReader::FloatColumnReader($reader) => $body,
            ColumnReader::DoubleColumnReader($reader) => $body,
            ColumnReader::ByteArrayColumnReader($reader) => $body,
            ColumnReader::FixedLenByteArrayColumnReader($reader) => $body,
        }
    };
}
pub(crate) use with_typed_reader;

/// A date, time or decimal as a person would write it. Parquet stores those as integers.
fn spell_value(column: &ColumnDescriptor, bytes: &[u8]) -> Option<String> {
    const DAY: i128 = 86_400_000_000_000;
    const JULIAN_DAY_OF_1970: i128 = 2_440_588;
    let integer = match column.physical_type() {
        Physical::INT32 => i32::from_ne_bytes(bytes.try_into().ok()?).into(),
        Physical::INT64 | Physical::INT96 => i64::from_ne_bytes(*bytes.first_chunk()?).into(),
        _ => bytes.iter().fold(-i128::from(*bytes.first().unwrap_or(&0) >= 0x80), |sum, &byte| {
            sum << 8 | i128::from(byte)
        }),
    };
    let nanoseconds = match (column.converted_type(), column.logical_type_ref()) {
        (ConvertedType::DECIMAL, _) => return Some(format!("{integer}e-{}", column.type_scale())),
        (ConvertedType::DATE, _) => integer * DAY,
        (_, Some(LogicalType::Timestamp(timestamp))) => match timestamp.unit {
            TimeUnit::MILLIS => integer * 1_000_000,
            TimeUnit::MICROS => integer * 1_000,
            TimeUnit::NANOS => integer,
        },
        _ if column.physical_type() == Physical::INT96 => {
            integer
                + (i128::from(i32::from_ne_bytes(*bytes.last_chunk()?)) - JULIAN_DAY_OF_1970) * DAY
        }
        _ => return None,
    };
    spell_time(nanoseconds)
}

/// Appends a value as text.
pub(crate) fn push_value<T: DataType>(column: &ColumnDescriptor, value: &T::T, cell: &mut Vec<u8>) {
    let bytes = value.as_bytes();
    let unsigned =
        matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
    match (column.physical_type(), <[u8; 4]>::try_from(bytes), <[u8; 8]>::try_from(bytes)) {
        (Physical::BYTE_ARRAY, ..) => cell.extend_from_slice(bytes),
        (Physical::FIXED_LEN_BYTE_ARRAY, ..) => {
            cell.extend(bytes.iter().flat_map(|byte| format!("{byte:02x}").into_bytes()))
        }
        (_, Ok(bytes), _) if unsigned => cell.extend(u32::from_ne_bytes(bytes).to_string().bytes()),
        (_, _, Ok(bytes)) if unsigned => cell.extend(u64::from_ne_bytes(bytes).to_string().bytes()),
        _ => cell.extend(value.to_string().bytes()),
    }
}

/// The next rows of a column as text. The items of a list are joined by line breaks.
pub(crate) fn read_cells<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: usize,
    as_values: bool,
) -> Result<Vec<Vec<u8>>, ParquetError> {
    let mut cells = vec![Vec::new(); rows];
    let batch = Batch::read(reader, column, rows)?;
    for (row, value) in batch.levels().filter_map(|(row, value)| Some((row, value?))) {
        let cell = &mut cells[row];
        if !cell.is_empty() {
            cell.push(b'\n');
        }
        if as_values && let Some(spelt) = spell_value(column, value.as_bytes()) {
            cell.extend(spelt.bytes());
        } else {
            push_value::<T>(column, value, cell);
        }
    }
    Ok(cells)
}
