//! The values below the fields of an Arrow table, as JSON and Parquet would give them.

use arrow_buffer::{ArrowNativeType, i256};
use arrow_data::ArrayData;
use arrow_schema::{DataType, Schema, TimeUnit};

use super::nested::{Below, Value};
use super::rows::{Columns, Halt};
use crate::extract::Refusal;
use crate::extract::decode::narrow_text;
use crate::input::ReadOptions;
use crate::support::random::mix;

/// The key of a value's array, and its index there.
pub(crate) type Place = (u64, usize);

/// The key of an array within another. A column's parent has the key 0.
pub(crate) fn child_key(parent: u64, child: usize) -> u64 {
    mix(parent ^ (child as u64 + 1))
}

/// A column, and the fields of structs on the way down from it. Lists are passed through.
#[derive(Clone)]
pub(crate) struct Route {
    pub(crate) column: usize,
    steps: Vec<usize>,
}

pub(crate) struct Fields {
    pub(crate) texts: Vec<Route>,
    pub(crate) id: Option<Route>,
    /// A bit for each of the options' text fields that the table has.
    pub(crate) found: u64,
}

impl Fields {
    pub(crate) fn find(schema: &Schema, options: &ReadOptions) -> Result<Self, Halt> {
        let mut named = Vec::new();
        for (column, field) in schema.fields().iter().enumerate() {
            let route = Route { column, steps: Vec::new() };
            list_routes(field.name().clone(), field.data_type(), route, &mut named);
        }
        let (names, routes): (Vec<String>, Vec<Route>) = named.into_iter().unzip();
        let columns = Columns::find(&names, options)?;
        Ok(Self {
            texts: columns.texts.iter().map(|&at| routes[at].clone()).collect(),
            id: columns.id.map(|at| routes[at].clone()),
            found: columns.found,
        })
    }
}

fn list_routes(name: String, kind: &DataType, route: Route, named: &mut Vec<(String, Route)>) {
    match kind {
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _) => list_routes(name, item.data_type(), route, named),
        DataType::Struct(fields) => {
            named.push((name.clone(), route.clone()));
            for (step, field) in fields.iter().enumerate() {
                let mut below = route.clone();
                below.steps.push(step);
                list_routes(format!("{name}.{}", field.name()), field.data_type(), below, named);
            }
        }
        _ => named.push((name, route)),
    }
}

impl Route {
    /// What lies at its end in one row of its `column`.
    pub(crate) fn read(&self, column: &ArrayData, row: usize) -> Result<Below<Place>, Refusal> {
        value(column, (child_key(0, self.column), row), &self.steps, false).map(Below::of)
    }
}

/// `is_nested` says that it lies in an object, where bytes may be a picture and not a text.
fn value(
    array: &ArrayData,
    place: Place,
    steps: &[usize],
    is_nested: bool,
) -> Result<Value<Place>, Refusal> {
    let (key, at) = place;
    if array.is_null(at) {
        return Ok(Value::Null);
    }
    let child = |number: usize, index: usize, steps: &[usize], is_nested: bool| {
        value(&array.child_data()[number], (child_key(key, number), index), steps, is_nested)
    };
    let list = |items: std::ops::Range<usize>| {
        items
            .map(|item| child(0, item, steps, is_nested))
            .collect::<Result<_, _>>()
            .map(Value::List)
    };
    let bytes = |bytes: &[u8]| match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => Value::Text(text.to_owned(), place),
        Err(_) if is_nested => Value::Bytes(xxhash_rust::xxh3::xxh3_128(bytes)),
        Err(_) => Value::Text(narrow_text(bytes).into_owned(), place),
    };
    Ok(match array.data_type() {
        DataType::Null => Value::Null,
        DataType::List(_) | DataType::Map(..) => list(span::<i32>(array, at))?,
        DataType::LargeList(_) => list(span::<i64>(array, at))?,
        &DataType::FixedSizeList(_, size) => list(at * size as usize..(at + 1) * size as usize)?,
        DataType::Struct(_) if let [step, rest @ ..] = steps => child(*step, at, rest, is_nested)?,
        DataType::Struct(fields) => {
            let mut all = Vec::new();
            for (number, field) in fields.iter().enumerate() {
                all.push((field.name().clone(), child(number, at, &[], true)?));
            }
            Value::Object(all)
        }
        DataType::Dictionary(kind, _) => {
            let index = integer(array, kind, at).unwrap_or(0) as usize;
            // Rows share such a value, so it gets a place at which no cut finds it.
            value(&array.child_data()[0], (key, index), steps, is_nested)?
        }
        DataType::Utf8 | DataType::Binary => bytes(&array.buffers()[1][span::<i32>(array, at)]),
        DataType::LargeUtf8 | DataType::LargeBinary => {
            bytes(&array.buffers()[1][span::<i64>(array, at)])
        }
        DataType::Utf8View | DataType::BinaryView => bytes(viewed(array, at)),
        other => {
            let unknown = || Refusal::Broken(format!("values of the type {other} are not read"));
            Value::Text(spell(array, at).ok_or_else(unknown)?, place)
        }
    })
}

fn span<T: ArrowNativeType>(array: &ArrayData, at: usize) -> std::ops::Range<usize> {
    let offsets = array.buffer::<T>(0);
    offsets[at].as_usize()..offsets[at + 1].as_usize()
}

/// A view has a length, and then the bytes themselves or where they lie.
fn viewed(array: &ArrayData, at: usize) -> &[u8] {
    let view = &array.buffers()[0][16 * (array.offset() + at)..][..16];
    let number = |at: usize| u32::from_le_bytes(view.as_chunks().0[at]) as usize;
    match number(0) {
        length @ ..=12 => &view[4..4 + length],
        length => &array.buffers()[1 + number(2)][number(3)..][..length],
    }
}

fn integer(array: &ArrayData, kind: &DataType, at: usize) -> Option<i128> {
    Some(match kind {
        DataType::Int8 => array.buffer::<i8>(0)[at].into(),
        DataType::Int16 => array.buffer::<i16>(0)[at].into(),
        DataType::UInt8 => array.buffer::<u8>(0)[at].into(),
        DataType::UInt16 => array.buffer::<u16>(0)[at].into(),
        DataType::UInt32 => array.buffer::<u32>(0)[at].into(),
        DataType::UInt64 => array.buffer::<u64>(0)[at].into(),
        DataType::Interval(_) | DataType::Float16 => return None,
        _ => match kind.primitive_width()? {
            4 => array.buffer::<i32>(0)[at].into(),
            8 => array.buffer::<i64>(0)[at].into(),
            16 => array.buffer::<i128>(0)[at],
            _ => array.buffer::<i256>(0)[at].to_i128()?,
        },
    })
}

/// A value that is no text, as a person would write it.
fn spell(array: &ArrayData, at: usize) -> Option<String> {
    let whole = || integer(array, array.data_type(), at);
    let time = |nanoseconds_each: i128| super::nested::spell_time(whole()? * nanoseconds_each);
    match array.data_type() {
        DataType::Boolean => {
            let bit = array.offset() + at;
            Some((array.buffers()[0][bit / 8] >> (bit % 8) & 1 == 1).to_string())
        }
        DataType::Float32 => Some(array.buffer::<f32>(0)[at].to_string()),
        DataType::Float64 => Some(array.buffer::<f64>(0)[at].to_string()),
        &DataType::FixedSizeBinary(size) => {
            let bytes = &array.buffers()[0][at * size as usize..][..size as usize];
            Some(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
        }
        DataType::Date32 => time(86_400_000_000_000),
        DataType::Timestamp(TimeUnit::Second, _) => time(1_000_000_000),
        DataType::Timestamp(TimeUnit::Millisecond, _) | DataType::Date64 => time(1_000_000),
        DataType::Timestamp(TimeUnit::Microsecond, _) => time(1_000),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => time(1),
        DataType::Decimal32(_, scale)
        | DataType::Decimal64(_, scale)
        | DataType::Decimal128(_, scale)
        | DataType::Decimal256(_, scale) => Some(format!("{}e{}", whole()?, -i32::from(*scale))),
        _ => whole().map(|number| number.to_string()),
    }
}
