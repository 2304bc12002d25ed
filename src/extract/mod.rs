//! Bytes to text and unread parts: formats, encodings, packings, OCR and worker processes.
//!
//! It knows no path but that of its cache, and imports nothing from `input`.

pub(crate) mod cache;
pub(crate) mod decode;
pub(crate) mod formats;
pub(crate) mod holdings;
pub(crate) mod isolation;
pub(crate) mod ocr;
pub(crate) mod parts;
mod refusal;
pub(crate) mod tables;
pub(crate) mod tesseract;
mod tiff;
pub(crate) mod transcode;
pub(crate) mod unpack;
pub(crate) mod workers;

pub use decode::Encoding;
pub use parts::PartKind;

pub(crate) use refusal::{MOST_NESTING, Refusal, guarded};
#[cfg(feature = "cli")]
pub(crate) use refusal::{is_guarded, unpacker};
