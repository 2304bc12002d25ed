//! Writes a corpus into another folder, with documents left out or changed.

mod arrow_rewrite;
mod arrow_schema;
mod corpus;
pub(crate) mod cut;
mod data_set_info;
pub(crate) mod edit;
mod edits;
pub(crate) mod folder;
mod outcome;
mod pack;
mod pandas_index;
mod parquet_cuts;
mod parquet_rewrite;
mod revisits;
mod rewrite;
pub(crate) mod side_files;
mod skeleton;
mod targets;

pub(crate) use corpus::write_corpus;
pub use outcome::Outcome;
pub(crate) use targets::Targets;
