//! A Parquet file without some of its rows.
//!
//! Every column is copied by its stored levels, so any schema and its metadata survive.

use std::io::Write;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Type as Physical;
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_typed_column_reader};
use parquet::column::writer::{ColumnCloseResult, ColumnWriterImpl};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{FileReader, RowGroupReader};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescriptor;

use super::arrow_schema::{self, ArrowSchema, add_integer_column};
use super::edit::{Change, Edit, GROUP_SIZE};
use super::edits::Edits;
use super::pandas_index::adapt_index;
use super::parquet_cuts::Cutter;
use crate::extract::Refusal;
use crate::input::ReadOptions;
use crate::input::records::parquet::{Batch, attempt, open, with_typed_reader};
use crate::input::records::parquet_fields::Fields;
use crate::input::seekable::Seekable;
use crate::support::parallel::pieces;

/// The fewest rows in a page of a column of categories.
const PAGE_ROWS: usize = 1 << 14;

/// Returns how many values could not be cut.
pub(super) fn copy(
    bytes: Seekable,
    size: u64,
    options: &ReadOptions,
    edits: &mut Edits,
    out: &mut (dyn Write + Send),
) -> Result<u64, Refusal> {
    let file = open(bytes, size)?;
    attempt(|| {
        let about = file.metadata().file_metadata();
        let mut schema = about.schema_descr().root_schema_ptr();
        let mut notes = about.key_value_metadata().cloned();
        let arrow = notes.iter().flatten().find(|note| note.key == arrow_schema::KEY);
        let categorical =
            arrow.and_then(|note| ArrowSchema::decode(note.value.as_ref()?)?.categorical_leaves());
        let fields =
            Fields::find(about.schema_descr(), options).map_or(Vec::new(), |all| all.texts);
        let rows = about.num_rows() as u64;
        let index = match &mut notes {
            Some(notes) => adapt_index(
                notes,
                &mut schema,
                rows,
                (0..rows).filter(|&row| !edits.drops(row + 1)).count(),
            )?,
            None => None,
        };
        if edits.annotates {
            add_integer_column(&mut schema, notes.as_deref_mut().unwrap_or_default(), GROUP_SIZE)?;
        }
        let mut properties = WriterProperties::builder().set_key_value_metadata(notes);
        for column in file.metadata().row_groups().iter().take(1).flat_map(|group| group.columns())
        {
            properties = properties.set_compression(column.compression());
            properties = properties
                .set_column_compression(column.column_path().clone(), column.compression());
        }
        let mut writer = SerializedFileWriter::new(out, schema, Arc::new(properties.build()))?;
        let mut next_row = 0;
        let mut uncut = 0;
        for number in 0..file.num_row_groups() {
            let group = file.get_row_group(number)?;
            let rows = next_row..next_row + u64::try_from(group.metadata().num_rows())?;
            next_row = rows.end;
            let kept: Vec<bool> = rows.clone().map(|row| !edits.drops(row + 1)).collect();
            let changes: Vec<Option<Change>> =
                rows.clone().map(|row| edits.change_at(row + 1)).collect();
            // Some readers cannot load a file with an empty group.
            if !kept.contains(&true) {
                continue;
            }
            let mut cutter = Cutter::new(group.as_ref(), &fields, &changes)?;
            let mut copy = writer.next_row_group()?;
            for at in 0..group.num_columns() {
                let is_categorical =
                    categorical.as_ref().is_some_and(|leaves| leaves.get(at) == Some(&true));
                let described = group.metadata().column(at).column_descr();
                if let Some(cutter) = &mut cutter
                    && described.physical_type() == Physical::BYTE_ARRAY
                    && fields.iter().any(|field| field.has_column(at))
                {
                    let Some(mut column) = copy.next_column()? else { break };
                    let reader =
                        get_typed_column_reader::<ByteArrayType>(group.get_column_reader(at)?);
                    change_column(reader, described, &kept, column.typed(), |row, value| {
                        cutter.cut(at, row, value)
                    })?;
                    column.close()?;
                } else if is_categorical && let Some(categories) = dictionary(group.as_ref(), at)? {
                    let (chunk, closed) = copy_categorical(group.as_ref(), at, &categories, &kept)?;
                    copy.append_column(&chunk, closed)?;
                } else if let Some(mut column) = copy.next_column()? {
                    with_typed_reader!(group.get_column_reader(at)?, reader => copy_column(reader, described, &kept, column.typed()))?;
                    column.close()?;
                }
            }
            let kept_rows = || {
                rows.clone().zip(&changes).zip(&kept).filter(|(_, kept)| **kept).map(|(row, _)| row)
            };
            let labels: Option<Vec<i64>> =
                index.as_ref().map(|index| kept_rows().map(|(row, _)| index.label(row)).collect());
            let size = |change: &Option<Change>| {
                if let Some(Change { edit: Edit::Annotate(size), .. }) = change {
                    *size as i64
                } else {
                    1
                }
            };
            let sizes =
                edits.annotates.then(|| kept_rows().map(|(_, change)| size(change)).collect());
            for values in [labels, sizes].into_iter().flatten() {
                if let Some(mut column) = copy.next_column()? {
                    column.typed::<Int64Type>().write_batch(&values, None, None)?;
                    column.close()?;
                }
            }
            copy.close()?;
            uncut += cutter.map_or(0, |cutter| cutter.uncut);
        }
        writer.close().map(|_| uncut)
    })
}

fn copy_column<T: DataType>(
    reader: ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    kept: &[bool],
    writer: &mut ColumnWriterImpl<T>,
) -> Result<()> {
    change_column(reader, column, kept, writer, |_, value| value.clone())
}

/// `change` gets each value that stays, with its row.
fn change_column<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    kept: &[bool],
    writer: &mut ColumnWriterImpl<T>,
    mut change: impl FnMut(usize, &T::T) -> T::T,
) -> Result<()> {
    for piece in pieces(0..kept.len(), 256) {
        let batch = Batch::read(&mut reader, column, piece.len())?;
        let mut values = Vec::new();
        let mut definitions = Vec::new();
        let mut repetitions = Vec::new();
        for (level, (row, value)) in
            batch.levels().enumerate().filter(|(_, (row, _))| kept[piece.start + row])
        {
            values.extend(value.map(|value| change(piece.start + row, value)));
            definitions.extend(batch.definitions.get(level));
            repetitions.extend(batch.repetitions.get(level));
        }
        write_levels(writer, column, &values, &definitions, &repetitions)?;
    }
    Ok(())
}

fn write_levels<T: DataType>(
    writer: &mut ColumnWriterImpl<T>,
    column: &ColumnDescriptor,
    values: &[T::T],
    definitions: &[i16],
    repetitions: &[i16],
) -> Result<()> {
    let definitions = (column.max_def_level() > 0).then_some(definitions);
    writer
        .write_batch(values, definitions, (column.max_rep_level() > 0).then_some(repetitions))
        .map(drop)
}

/// The strings in a column's dictionary page, if it has one that is not empty.
fn dictionary(group: &dyn RowGroupReader, at: usize) -> Result<Option<Vec<ByteArray>>> {
    if group.metadata().column(at).column_type() != Physical::BYTE_ARRAY {
        return Ok(None);
    }
    let Some(Page::DictionaryPage { buf, .. }) =
        group.get_column_page_reader(at)?.get_next_page()?
    else {
        return Ok(None);
    };
    let mut rest = &buf[..];
    let mut strings = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk::<4>()
        && let Some((string, after)) = after.split_at_checked(u32::from_le_bytes(*length) as usize)
    {
        strings.push(string.to_vec().into());
        rest = after;
    }
    Ok(Some(strings).filter(|strings| !strings.is_empty()))
}

/// Readers take a column's categories, and their order, from its dictionary page.
///
/// The Parquet crate fills that page with values as they come. So it is first given a page of rows
/// that holds every category in order, and that page is left out of the file.
fn copy_categorical(
    group: &dyn RowGroupReader,
    at: usize,
    categories: &[ByteArray],
    kept: &[bool],
) -> Result<(Bytes, ColumnCloseResult)> {
    let stored = group.metadata().column(at);
    let rows = categories.len().max(PAGE_ROWS);
    let column = stored.column_descr_ptr();
    let properties = WriterProperties::builder()
        .set_compression(stored.compression())
        .set_dictionary_page_size_limit(i32::MAX as usize)
        .set_data_page_size_limit(i32::MAX as usize)
        .set_data_page_row_count_limit(rows)
        .set_write_batch_size(rows)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true);
    let mut chunk = TrackedWrite::new(Vec::new());
    let pages = WithoutFirstRows { pages: SerializedPageWriter::new(&mut chunk), rows, offset: 0 };
    let mut writer = ColumnWriterImpl::<ByteArrayType>::new(
        column.clone(),
        Arc::new(properties.build()),
        Box::new(pages),
    );
    let opening: Vec<ByteArray> = categories.iter().cycle().take(rows).cloned().collect();
    write_levels(
        &mut writer,
        &column,
        &opening,
        &vec![column.max_def_level(); rows],
        &vec![0; rows],
    )?;
    copy_column(get_typed_column_reader(group.get_column_reader(at)?), &column, kept, &mut writer)?;
    let mut closed = writer.close()?;
    closed.rows_written -= rows as u64;
    closed.metadata = closed.metadata.into_builder().clear_page_encoding_stats().build()?;
    Ok((chunk.into_inner()?.into(), closed))
}

struct WithoutFirstRows<P> {
    pages: P,
    /// Still to be left out.
    rows: usize,
    /// Where the next page will lie.
    offset: u64,
}

impl<P: PageWriter> PageWriter for WithoutFirstRows<P> {
    fn write_page(&mut self, page: CompressedPage) -> Result<PageWriteSpec> {
        if self.rows > 0 && page.compressed_page().is_data_page() {
            let misplaced =
                || ParquetError::General("its categories could not be kept in order".into());
            self.rows = self.rows.checked_sub(page.num_values() as usize).ok_or_else(misplaced)?;
            return Ok(PageWriteSpec {
                page_type: page.page_type(),
                offset: self.offset,
                ..PageWriteSpec::new()
            });
        }
        let written = self.pages.write_page(page)?;
        self.offset = written.offset + written.bytes_written;
        Ok(written)
    }

    fn close(&mut self) -> Result<()> {
        self.pages.close()
    }
}
