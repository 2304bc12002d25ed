//! The fields of a Parquet file that hold a record's text. Each is one column, or all those below it.

use ::parquet::basic::{ConvertedType, Type as Physical};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::{AsBytes, DataType};
use ::parquet::errors::Result;
use ::parquet::file::reader::RowGroupReader;
use ::parquet::schema::types::{ColumnDescPtr, SchemaDescriptor};

use super::nested::{Below, Value};
use super::parquet::{Batch, column_name, push_value, read_cells, with_typed_reader};
use super::parquet_nested::{Place, Route};
use super::rows::{Columns, Halt};
use crate::extract::decode::narrow_text;
use crate::extract::parts::Unread;
use crate::input::ReadOptions;

struct Leaf {
    number: usize,
    column: ColumnDescPtr,
    route: Route,
}

pub(crate) struct Field {
    leaves: Vec<Leaf>,
    is_nested: bool,
}

pub(crate) struct Fields {
    pub(crate) texts: Vec<Field>,
    pub(crate) id: Option<Field>,
    /// A bit for each of the options' text fields that the file has.
    pub(crate) found: u64,
}

impl Fields {
    pub(crate) fn find(schema: &SchemaDescriptor, options: &ReadOptions) -> Result<Self, Halt> {
        let mut names: Vec<String> = schema.columns().iter().map(|one| column_name(one)).collect();
        let count = names.len();
        let is_below = |name: &str, field: &str| {
            name.strip_prefix(field).is_some_and(|rest| rest.starts_with('.'))
        };
        let mut groups = super::rows::text_fields(options);
        groups.retain(|field| names.iter().any(|name| is_below(name, field)));
        names.extend(groups);
        let columns = Columns::find(&names, options)?;
        let leaf = |number| Leaf {
            number,
            column: schema.column(number),
            route: Route::to(schema, number),
        };
        let field = |at: usize| {
            let is_own = |&number: &usize| {
                number == at || (at >= count && is_below(&names[number], &names[at]))
            };
            Field { leaves: (0..count).filter(is_own).map(leaf).collect(), is_nested: at >= count }
        };
        let texts = columns.texts.iter().copied().map(field).collect();
        Ok(Self { texts, id: columns.id.map(field), found: columns.found })
    }
}

impl Field {
    pub(crate) fn has_column(&self, number: usize) -> bool {
        self.leaves.iter().any(|leaf| leaf.number == number)
    }

    pub(crate) fn open(&self, group: &dyn RowGroupReader) -> Result<Vec<ColumnReader>> {
        self.leaves.iter().map(|leaf| group.get_column_reader(leaf.number)).collect()
    }

    /// The next rows' values, each with its place.
    pub(crate) fn values(
        &self,
        readers: &mut [ColumnReader],
        count: usize,
    ) -> Result<Vec<Below<Place>>> {
        let mut rows: Vec<Value<Place>> = (0..count).map(|_| Value::Null).collect();
        for (leaf, reader) in self.leaves.iter().zip(readers) {
            with_typed_reader!(reader, typed => leaf.fill(typed, self.is_nested, &mut rows))?;
        }
        if !self.is_nested {
            // The names on the way to one column mean nothing, whatever they are.
            rows.iter_mut().for_each(forget_names);
        }
        Ok(rows.into_iter().map(Below::of).collect())
    }

    /// The next rows' texts, one row for each of `parts`, which gain what is no text.
    pub(crate) fn cells(
        &self,
        readers: &mut [ColumnReader],
        as_values: bool,
        parts: &mut [Unread],
    ) -> Result<Vec<Vec<u8>>> {
        if !self.is_nested {
            let column = &self.leaves[0].column;
            return with_typed_reader!(&mut readers[0], typed => read_cells(typed, column, parts.len(), as_values));
        }
        let mut cells = Vec::new();
        for (below, parts) in self.values(readers, parts.len())?.into_iter().zip(parts) {
            let texts = below.texts.into_iter().map(|(text, _)| text);
            cells.push(texts.skip_while(String::is_empty).collect::<Vec<_>>().join("\n").into());
            parts.add_all(&below.parts);
        }
        Ok(cells)
    }
}

fn forget_names(value: &mut Value<Place>) {
    match value {
        Value::Object(fields) => {
            for (name, inner) in fields {
                name.clear();
                forget_names(inner);
            }
        }
        Value::List(items) => items.iter_mut().for_each(forget_names),
        Value::Null | Value::Text(..) | Value::Bytes(_) => {}
    }
}

impl Leaf {
    fn fill<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        is_nested: bool,
        rows: &mut [Value<Place>],
    ) -> Result<()> {
        let batch = Batch::read(reader, &self.column, rows.len())?;
        let may_be_bytes = is_nested
            && self.column.physical_type() == Physical::BYTE_ARRAY
            && self.column.converted_type() == ConvertedType::NONE;
        let mut items = vec![0; self.route.lists()];
        let mut count = 0;
        for (level, (row, value)) in batch.levels().enumerate() {
            // A level says in which of the lists its value starts a new item.
            let depth = batch.repetitions.get(level).map_or(0, |&depth| depth as usize);
            items.iter_mut().skip(depth).for_each(|item| *item = 0);
            match depth.checked_sub(1).and_then(|list| items.get_mut(list)) {
                Some(item) => *item += 1,
                None => count = 0,
            }
            let Some(value) = value else { continue };
            let found = if may_be_bytes && std::str::from_utf8(value.as_bytes()).is_err() {
                Value::Bytes(xxhash_rust::xxh3::xxh3_128(value.as_bytes()))
            } else {
                let mut text = Vec::new();
                push_value::<T>(&self.column, value, &mut text);
                Value::Text(narrow_text(&text).into_owned(), (self.number, count))
            };
            self.route.put(&mut rows[row], &items, found);
            count += 1;
        }
        Ok(())
    }
}
