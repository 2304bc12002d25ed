//! Files in which one row is one document.

pub(crate) mod arrow;
pub(crate) mod arrow_records;
pub(crate) mod arrow_values;
pub(crate) mod bundle;
pub(crate) mod cells;
pub(crate) mod csv;
pub(crate) mod csv_table;
pub(crate) mod entry;
pub(crate) mod headers;
pub(crate) mod in_memory;
pub(crate) mod json;
mod json_strings;
mod json_syntax;
pub(crate) mod json_values;
pub(crate) mod lines;
mod lookahead;
pub(crate) mod mailbox;
pub(crate) mod nested;
pub(crate) mod parquet;
pub(crate) mod parquet_fields;
pub(crate) mod parquet_nested;
pub(crate) mod parquet_records;
mod rows;
pub(crate) mod workbook;

pub(crate) use rows::{CHUNK, Columns, Halt, RowReader, Rows, bit_of_field, no_field, text_fields};
