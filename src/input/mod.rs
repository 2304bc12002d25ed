//! Paths and records to documents.
//!
//! [`listing`] finds the files, [`scan`] streams them as documents on all cores, [`document`]
//! turns one file's bytes into text, and [`records`] and [`formats`] hold one file per format.

pub(crate) mod bins;
mod corpus;
pub(crate) mod decode;
pub(crate) mod document;
mod each;
mod feed;
pub(crate) mod formats;
pub(crate) mod holdings;
pub(crate) mod isolation;
pub(crate) mod listing;
mod ocr;
mod options;
pub(crate) mod parts;
pub(crate) mod records;
mod refusal;
pub(crate) mod scan;
pub(crate) mod scan_memory;
pub(crate) mod source;
mod summary;
pub(crate) mod tables;
mod tesseract;
mod tiff;
pub(crate) mod transcode;
pub(crate) mod unpack;
pub(crate) mod workers;

pub use corpus::{Corpus, Texts, UnreadParts};
pub use decode::Encoding;
pub use each::Document;
pub use options::{ReadAs, ReadOptions};
pub use parts::PartKind;
pub use records::in_memory::JsonRecords;
pub use summary::ReadSummary;

#[cfg(feature = "cli")]
pub(crate) use refusal::is_guarded;
pub(crate) use refusal::{MOST_NESTING, Refusal, guarded};
