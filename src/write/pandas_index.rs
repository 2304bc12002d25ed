//! The row labels that pandas stores in a Parquet file's metadata as a range.
//!
//! Once rows are left out, no range describes the rest, so the labels become a column.

use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::schema::types::TypePtr;
use serde_json::{Value, json};

use super::arrow_schema::{add_integer_column, set_note};

const KEY: &str = "pandas";

pub(super) struct RangeIndex {
    start: i64,
    step: i64,
}

impl RangeIndex {
    pub(super) fn label(&self, row: u64) -> i64 {
        self.start.wrapping_add(self.step.wrapping_mul(row as i64))
    }
}

/// Fits the metadata to a file that keeps `kept` of its `rows`. Returns the labels if `schema` has
/// gained a last column for them.
pub(super) fn adapt_index(
    notes: &mut [KeyValue],
    schema: &mut TypePtr,
    rows: u64,
    kept: usize,
) -> Result<Option<RangeIndex>> {
    let stored = notes.iter().find(|note| note.key == KEY).and_then(|note| note.value.as_deref());
    let Some(mut pandas) = stored.and_then(|json| serde_json::from_str::<Value>(json).ok()) else {
        return Ok(None);
    };
    let range = pandas["index_columns"][0].clone();
    let [Some(start), Some(stop), Some(step)] =
        ["start", "stop", "step"].map(|key| range[key].as_i64())
    else {
        return Ok(None);
    };
    // pandas ignores a range that does not fit the rows.
    if stop.abs_diff(start).div_ceil(step.unsigned_abs().max(1)) != rows {
        return Ok(None);
    }
    let only_counts = range["name"].is_null() && (start, step) == (0, 1);
    if only_counts {
        // These labels only count the rows, and other readers would be surprised by a column of
        // them.
        pandas["index_columns"][0]["stop"] = json!(kept);
    } else {
        let is_free = |name: &&str| schema.get_fields().iter().all(|field| field.name() != *name);
        let name = range["name"].as_str().filter(is_free).unwrap_or("__index_level_0__");
        pandas["index_columns"][0] = json!(name);
        if let Some(columns) = pandas["columns"].as_array_mut() {
            columns.push(json!({
                "name": range["name"], "field_name": name, "pandas_type": "int64", "numpy_type": "int64", "metadata": null,
            }));
        }
        add_integer_column(schema, notes, name)?;
    }
    set_note(notes, KEY, &pandas.to_string());
    Ok((!only_counts).then_some(RangeIndex { start, step }))
}
