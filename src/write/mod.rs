//! Writes a corpus into another folder, with documents left out or changed.

mod corpus;
mod outcome;
mod side_files;
mod targets;

pub(crate) use corpus::write_corpus;
pub use outcome::Outcome;
pub(crate) use targets::Targets;
