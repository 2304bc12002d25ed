//! A file of records without some of them, in its own format, encoding and compression.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::FileReader;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::ColumnDescriptor;

use crate::input::records::json_values::Splitter;
use crate::input::records::parquet::{self as reading, Batch, with_typed_reader};
use crate::input::source::{Layout, Seekable, Source};
use crate::input::transcode::{Dialect, Utf8Reader};
use crate::input::unpack::{Packing, Stream, unpack};
use crate::input::{ReadOptions, Refusal};
use crate::parallel::pieces;

pub(super) enum Fault {
    Read(String),
    Write(io::Error),
}

fn unreadable(cause: impl Into<Refusal>) -> Fault {
    Fault::Read(cause.into().cause())
}

/// `dropped` rises.
fn is_dropped(dropped: &[Range<u64>], line: u64) -> bool {
    dropped.get(dropped.partition_point(|lines| lines.end <= line)).is_some_and(|lines| lines.contains(&line))
}

/// Writes the source but for the `dropped` lines or rows.
pub(super) fn without(
    source: &Source,
    bytes: Seekable,
    options: &ReadOptions,
    dropped: &[Range<u64>],
    out: &mut (impl Write + Send),
) -> Result<(), Fault> {
    if dropped.is_empty() {
        return each_block(bytes.reader_at(0), |block| out.write_all(block));
    }
    if source.layout == Layout::Parquet {
        return parquet_rows(bytes, source.stamp.size, dropped, out);
    }
    let (stream, packing) = unpack(bytes.reader_at(0)).map_err(unreadable)?;
    let filter = |out: &mut dyn Write| {
        if source.layout == Layout::JsonValues {
            json_values(stream, options, dropped, out)
        } else {
            lines(stream, options, dropped, out)
        }
    };
    match packing {
        None => filter(out),
        Some(Packing::Gzip) => {
            let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::default());
            let filtered = filter(&mut encoder);
            encoder.finish().map_err(Fault::Write).and(filtered)
        }
        Some(Packing::Zstd) => {
            let mut encoder = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL).map_err(Fault::Write)?;
            let filtered = filter(&mut encoder);
            encoder.finish().map_err(Fault::Write).and(filtered)
        }
    }
}

/// Every block but the last is a multiple of four bytes, so no code unit is cut.
fn each_block(mut stream: impl Read, mut write: impl FnMut(&[u8]) -> io::Result<()>) -> Result<(), Fault> {
    let mut block = Vec::with_capacity(1 << 16);
    loop {
        block.clear();
        let read = (&mut stream).take(1 << 16).read_to_end(&mut block);
        write(&block).map_err(Fault::Write)?;
        if read.map_err(unreadable)? == 0 {
            return Ok(());
        }
    }
}

/// Works on the undecoded bytes, so what stays is the same byte for byte.
fn lines(stream: Stream, options: &ReadOptions, dropped: &[Range<u64>], out: &mut dyn Write) -> Result<(), Fault> {
    let (dialect, mut stream) = Dialect::of(stream, options.encoding);
    each_block((&mut stream).take(dialect.mark as u64), |mark| out.write_all(mark))?;
    let endings = [b'\n', dialect.newline].map(|byte| dialect.encoding.spell(byte));
    let (width, mut line) = (endings[0].len(), 1);
    each_block(stream, |block| {
        let units = memchr::memchr2_iter(b'\n', dialect.newline, block).map(|at| at - at % width);
        let ends = units
            .filter(|&unit| endings.iter().any(|ending| block[unit..].starts_with(ending)))
            .map(|unit| unit + width);
        let mut start = 0;
        for end in ends {
            out.write_all(if is_dropped(dropped, line) { &[] } else { &block[start..end] })?;
            (start, line) = (end, line + 1);
        }
        out.write_all(if is_dropped(dropped, line) { &[] } else { &block[start..] })
    })
}

fn json_values(
    stream: Stream,
    options: &ReadOptions,
    dropped: &[Range<u64>],
    out: &mut dyn Write,
) -> Result<(), Fault> {
    let mut splitter =
        Splitter::new(Utf8Reader::new(stream, options.encoding).map_err(unreadable)?, options.max_wrapper_size());
    let mut write = |bytes: &[u8]| out.write_all(bytes).map_err(Fault::Write);
    let mut any = false;
    let read = loop {
        match splitter.next() {
            Ok(Some(_)) if is_dropped(dropped, splitter.count) => {}
            Ok(Some(value)) => {
                write(match (splitter.was_array, std::mem::replace(&mut any, true)) {
                    (true, false) => b"[\n",
                    (true, true) => b",\n",
                    (false, false) => b"",
                    (false, true) => b"\n",
                })?;
                write(value.trim_ascii_end())?;
            }
            other => break other.map(drop).map_err(unreadable),
        }
    };
    write(match (splitter.was_array, any) {
        (true, true) => b"\n]\n",
        (true, false) => b"[]\n",
        (false, _) => b"\n",
    })
    .and(read)
}

/// Remembers a failed write, which the Parquet crate would report as just another error.
struct Watched<'w, W>(&'w mut W, &'w mut Option<io::Error>);

impl<W: Write> Write for Watched<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(|error| self.1.insert(error).kind().into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Copies every column by its stored levels, so any schema and its metadata survive.
fn parquet_rows(
    bytes: Seekable,
    size: u64,
    dropped: &[Range<u64>],
    out: &mut (impl Write + Send),
) -> Result<(), Fault> {
    let file = reading::open(bytes, size).map_err(unreadable)?;
    let mut write_error = None;
    let copied = reading::attempt(|| {
        let (metadata, schema) = (file.metadata(), file.metadata().file_metadata().schema_descr());
        let mut properties =
            WriterProperties::builder().set_key_value_metadata(metadata.file_metadata().key_value_metadata().cloned());
        for column in metadata.row_groups().iter().take(1).flat_map(|group| group.columns()) {
            properties = properties.set_column_compression(column.column_path().clone(), column.compression());
        }
        let mut writer = SerializedFileWriter::new(
            Watched(out, &mut write_error),
            schema.root_schema_ptr(),
            Arc::new(properties.build()),
        )?;
        let mut first_row = 1;
        for number in 0..file.num_row_groups() {
            let (group, mut copy) = (file.get_row_group(number)?, writer.next_row_group()?);
            let rows = usize::try_from(group.metadata().num_rows())?;
            let mut at = 0;
            while let Some(mut column) = copy.next_column()? {
                let stays = |row: usize| !is_dropped(dropped, first_row + row as u64);
                with_typed_reader!(group.get_column_reader(at)?, reader => copy_column(reader, &schema.column(at), rows, stays, &mut column))?;
                column.close()?;
                at += 1;
            }
            copy.close()?;
            first_row += rows as u64;
        }
        writer.close().map(drop)
    });
    write_error.map_or(copied.map_err(unreadable), |error| Err(Fault::Write(error)))
}

fn copy_column<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    rows: usize,
    stays: impl Fn(usize) -> bool,
    writer: &mut SerializedColumnWriter,
) -> Result<(), ParquetError> {
    for piece in pieces(0..rows, 256) {
        let batch = Batch::read(&mut reader, column, piece.len())?;
        let (mut values, mut definitions, mut repetitions) = (Vec::new(), Vec::new(), Vec::new());
        for (level, (_, value)) in batch.levels().enumerate().filter(|(_, (row, _))| stays(piece.start + row)) {
            values.extend(value.cloned());
            definitions.extend(batch.definitions.get(level));
            repetitions.extend(batch.repetitions.get(level));
        }
        let (definitions, repetitions) = (
            (column.max_def_level() > 0).then_some(&definitions[..]),
            (column.max_rep_level() > 0).then_some(&repetitions[..]),
        );
        writer.typed::<T>().write_batch(&values, definitions, repetitions)?;
    }
    Ok(())
}
