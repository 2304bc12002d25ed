//! Writes a corpus into another folder, with documents left out or changed.

mod arrow_schema;
mod corpus;
pub(crate) mod cut;
pub(crate) mod edit;
mod edits;
mod outcome;
mod pack;
mod pandas_index;
mod parquet_cuts;
mod parquet_rewrite;
mod revisits;
mod rewrite;
mod side_files;
mod skeleton;
mod targets;

pub(crate) use corpus::write_corpus;
pub use outcome::Outcome;
pub(crate) use targets::Targets;
