//! An Arrow file with some rows left out or changed, in its own schema and compression.

use std::io::Write;
use std::sync::Arc;

use ahash::AHashMap;
use arrow_array::builder::GenericStringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, BooleanArray, Int64Array, OffsetSizeTrait, RecordBatch, StringViewArray,
    make_array,
};
use arrow_data::ArrayData;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use arrow_select::filter::filter_record_batch;

use super::edit::{Edit, GROUP_SIZE};
use super::edits::Edits;
use crate::extract::Refusal;
use crate::input::ReadOptions;
use crate::input::records::arrow::{Batches, attempt, broken};
use crate::input::records::arrow_values::{Fields, Place, Route, child_key};
use crate::input::seekable::Seekable;
use crate::text::places::without;

type Out<'o> = &'o mut (dyn Write + Send);

enum Writer<'o> {
    Stream(StreamWriter<Out<'o>>),
    File(FileWriter<Out<'o>>),
}

impl<'o> Writer<'o> {
    fn like(batches: &Batches, schema: &Schema, out: Out<'o>) -> Result<Self, ArrowError> {
        let options = IpcWriteOptions::default().try_with_compression(batches.compression)?;
        if batches.is_file_format() {
            FileWriter::try_new_with_options(out, schema, options).map(Self::File)
        } else {
            StreamWriter::try_new_with_options(out, schema, options).map(Self::Stream)
        }
    }

    fn write(&mut self, batch: &RecordBatch) -> Result<(), ArrowError> {
        match self {
            Self::Stream(writer) => writer.write(batch),
            Self::File(writer) => writer.write(batch),
        }
    }

    fn finish(self) -> Result<(), ArrowError> {
        match self {
            Self::Stream(mut writer) => writer.finish(),
            Self::File(mut writer) => writer.finish(),
        }
    }
}

/// Returns how many values could not be cut.
pub(super) fn copy(
    bytes: Seekable,
    size: u64,
    options: &ReadOptions,
    edits: &mut Edits,
    out: Out,
) -> Result<u64, Refusal> {
    // The limit on a batch held when the file was read.
    let mut batches = Batches::open(bytes, size, options.max_wrapper_size().max(16 * size))?;
    let routes = Fields::find(&batches.schema, options).map_or(Vec::new(), |all| all.texts);
    let mut schema = batches.schema.clone();
    if edits.annotates {
        let added = Arc::new(Field::new(GROUP_SIZE, DataType::Int64, true));
        let fields: Vec<_> = schema.fields().iter().cloned().chain([added]).collect();
        schema = Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()));
    }
    attempt(|| {
        let mut next = batches.next(None)?;
        let mut writer = Writer::like(&batches, &schema, out).map_err(broken)?;
        let mut editor = Editor { routes, schema, edits, next_row: 1, uncut: 0 };
        while let Some(batch) = next {
            let batch = editor.edit(&batch)?;
            if batch.num_rows() > 0 {
                writer.write(&batch).map_err(broken)?;
            }
            next = batches.next(None)?;
        }
        writer.finish().map_err(broken)?;
        Ok(editor.uncut)
    })
}

struct Editor<'e, 'c> {
    routes: Vec<Route>,
    schema: SchemaRef,
    edits: &'e mut Edits<'c>,
    next_row: u64,
    uncut: u64,
}

impl Editor<'_, '_> {
    fn edit(&mut self, batch: &RecordBatch) -> Result<RecordBatch, Refusal> {
        let data: Vec<ArrayData> = batch.columns().iter().map(|column| column.to_data()).collect();
        let mut kept = Vec::new();
        let mut sizes = vec![0; batch.num_rows()];
        let mut rests = AHashMap::new();
        for (row, size) in sizes.iter_mut().enumerate() {
            kept.push(!self.edits.drops(self.next_row));
            match self.edits.change_at(self.next_row).map(|change| change.edit) {
                Some(Edit::Annotate(members)) => *size = members as i64,
                Some(Edit::Cut(cuts)) => self.cut(&data, row, &cuts, &mut rests)?,
                Some(Edit::NameColumn) | None => {}
            }
            self.next_row += 1;
        }
        let mut columns = Vec::new();
        for (number, column) in data.into_iter().enumerate() {
            let column = replace(column, child_key(0, number), &mut rests).map_err(broken)?;
            columns.push(make_array(column));
        }
        self.uncut += rests.len() as u64;
        if self.edits.annotates {
            columns.push(Arc::new(Int64Array::from(sizes)) as ArrayRef);
        }
        let whole = RecordBatch::try_new(self.schema.clone(), columns).map_err(broken)?;
        filter_record_batch(&whole, &BooleanArray::from(kept)).map_err(broken)
    }

    /// Notes what is left of each value of a row that loses something.
    fn cut(
        &mut self,
        columns: &[ArrayData],
        row: usize,
        cuts: &[std::ops::Range<usize>],
        rests: &mut AHashMap<Place, String>,
    ) -> Result<(), Refusal> {
        let mut offset = 0;
        for route in &self.routes {
            let texts = route.read(&columns[route.column], row)?.texts;
            for (text, place) in texts.into_iter().filter(|(text, _)| !text.is_empty()) {
                match without(&text, offset, cuts) {
                    Some(rest) if rest == text => {}
                    Some(rest) => drop(rests.insert(place, rest)),
                    None => self.uncut += 1,
                }
                // Values are joined by line breaks.
                offset += text.len() + 1;
            }
        }
        Ok(())
    }
}

/// The array with `rests` in place of its strings. Those that were used are taken out.
fn replace(
    array: ArrayData,
    key: u64,
    rests: &mut AHashMap<Place, String>,
) -> Result<ArrayData, ArrowError> {
    if rests.is_empty() {
        return Ok(array);
    }
    match array.data_type() {
        DataType::Utf8 => Ok(replace_strings::<i32>(array, key, rests)),
        DataType::LargeUtf8 => Ok(replace_strings::<i64>(array, key, rests)),
        DataType::Utf8View => {
            let old = StringViewArray::from(array);
            let new = |(at, text): (usize, Option<&str>)| {
                rests.remove(&(key, at)).or(text.map(str::to_owned))
            };
            Ok(StringViewArray::from_iter(old.iter().enumerate().map(new)).into_data())
        }
        _ if array.child_data().is_empty() => Ok(array),
        _ => {
            let mut children = Vec::new();
            for (number, child) in array.child_data().iter().enumerate() {
                children.push(replace(child.clone(), child_key(key, number), rests)?);
            }
            array.into_builder().child_data(children).build()
        }
    }
}

fn replace_strings<O: OffsetSizeTrait>(
    array: ArrayData,
    key: u64,
    rests: &mut AHashMap<Place, String>,
) -> ArrayData {
    let mut builder = GenericStringBuilder::<O>::new();
    for (at, text) in make_array(array).as_string::<O>().iter().enumerate() {
        builder.append_option(rests.remove(&(key, at)).as_deref().or(text));
    }
    builder.finish().into_data()
}
