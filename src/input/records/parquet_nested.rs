//! Puts a field of a Parquet file together again from the columns below it.

use ::parquet::basic::{ConvertedType, Repetition};
use ::parquet::schema::types::{SchemaDescriptor, Type};

use super::nested::Value;

/// A value's column, and which of that column's values in its row it is.
pub(crate) type Place = (usize, usize);

enum Step {
    Field(String),
    Item,
}

/// The way from a row to the values of one column.
pub(crate) struct Route(Vec<Step>);

impl Route {
    pub(crate) fn to(schema: &SchemaDescriptor, column: usize) -> Self {
        let mut steps = Vec::new();
        let mut parent: &Type = schema.root_schema();
        let mut is_wrapper = false;
        for name in schema.column(column).path().parts() {
            let Some(node) = parent.get_fields().iter().find(|node| node.name() == name) else {
                break;
            };
            let about = node.get_basic_info();
            let is_in_list = parent.get_basic_info().converted_type() == ConvertedType::LIST;
            // A list's items lie below two levels, whose names mean nothing.
            if !is_in_list && !is_wrapper {
                steps.push(Step::Field(name.clone()));
            }
            if about.has_repetition() && about.repetition() == Repetition::REPEATED {
                steps.push(Step::Item);
            }
            is_wrapper = is_in_list && node.is_group() && node.get_fields().len() == 1;
            parent = node;
        }
        Self(steps)
    }

    /// How many lists lie on the way.
    pub(crate) fn lists(&self) -> usize {
        self.0.iter().filter(|step| matches!(step, Step::Item)).count()
    }

    /// Puts a value into a row. `items` is its number in each of the lists.
    pub(crate) fn put(&self, mut at: &mut Value<Place>, items: &[usize], value: Value<Place>) {
        let mut items = items.iter().copied();
        for step in &self.0 {
            at = match step {
                Step::Field(name) => field_of(at, name),
                Step::Item => item_of(at, items.next().unwrap_or(0)),
            };
        }
        *at = value;
    }
}

fn field_of<'v>(object: &'v mut Value<Place>, wanted: &str) -> &'v mut Value<Place> {
    let Value::Object(fields) = object else {
        *object = Value::Object(Vec::new());
        return field_of(object, wanted);
    };
    let at = fields.iter().position(|(name, _)| name == wanted).unwrap_or(fields.len());
    if at == fields.len() {
        fields.push((wanted.to_owned(), Value::Null));
    }
    &mut fields[at].1
}

fn item_of(list: &mut Value<Place>, number: usize) -> &mut Value<Place> {
    let Value::List(items) = list else {
        *list = Value::List(Vec::new());
        return item_of(list, number);
    };
    if items.len() <= number {
        items.resize_with(number + 1, Value::default);
    }
    &mut items[number]
}
