//! Paths and records to documents.
//!
//! [`listing`] finds the files, [`scan`] streams them as documents on all cores, [`document`]
//! reads one file, and [`records`] has a reader for each format that holds many documents.

pub(crate) mod bins;
pub(crate) mod buffers;
pub(crate) mod copy_marks;
mod corpus;
pub(crate) mod data_sets;
pub(crate) mod document;
mod each;
mod feed;
pub(crate) mod filter;
pub(crate) mod inside;
pub(crate) mod listing;
mod members;
mod options;
pub(crate) mod record;
pub(crate) mod records;
pub(crate) mod scan;
pub(crate) mod scan_memory;
pub(crate) mod seekable;
pub(crate) mod senders;
pub(crate) mod source;
mod summary;
pub(crate) mod walk;

pub use corpus::{Corpus, Texts, UnreadParts};
pub use each::Document;
pub use options::{ReadAs, ReadOptions};
pub use records::in_memory::JsonRecords;
pub use summary::ReadSummary;
