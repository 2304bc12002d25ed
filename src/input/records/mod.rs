//! Files in which one row is one document.

mod arrow_schema;
pub(crate) mod bundle;
pub(crate) mod cells;
pub(crate) mod csv;
pub(crate) mod csv_table;
pub(crate) mod cut;
pub(crate) mod edit;
pub(crate) mod edits;
pub(crate) mod entry;
mod headers;
pub(crate) mod in_memory;
pub(crate) mod json;
mod json_syntax;
pub(crate) mod json_values;
pub(crate) mod lines;
mod lookahead;
pub(crate) mod mailbox;
mod nested;
mod pack;
mod pandas_index;
pub(crate) mod parquet;
mod parquet_cuts;
mod parquet_fields;
mod parquet_nested;
pub(crate) mod parquet_records;
mod parquet_rewrite;
pub(crate) mod revisits;
pub(crate) mod rewrite;
mod rows;
mod skeleton;
pub(crate) mod workbook;

pub(crate) use rows::{CHUNK, Columns, Halt, RowReader, Rows, bit_of_field, no_field, text_fields};
