//! How paths are read.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::scan_memory::ScanMemory;
use crate::error::AtPath;
use crate::extract::Encoding;
use crate::extract::Refusal;
use crate::extract::cache::create_private_folder;
use crate::extract::formats::{Format, Limits};
use crate::extract::isolation::Extractor;
use crate::extract::tesseract;
use crate::extract::workers::Worker;
use crate::support::named::name_values;
use crate::{Observer, Result};

const DEFAULT_MAX_SIZE: u64 = 256 << 20;

/// Overrides how files are divided into documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadAs {
    /// One file, one document.
    Documents,
    /// One JSON object, one document.
    Jsonl,
    /// One row, one document.
    Csv,
    /// One line, one document.
    Lines,
}

name_values!(ReadAs { Documents: "documents", Jsonl: "jsonl", Csv: "csv", Lines: "lines" });

/// Which files are read, and how. Each field is the command's flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Overrides the choice by name and content.
    pub read_as: Option<ReadAs>,
    /// The fields that hold a record's text, joined by line breaks. A record gives those that it
    /// has. Empty means `text`.
    pub text_fields: Vec<String>,
    /// The field that names a record. `None` means `id`, where a record has it.
    pub id_field: Option<String>,
    /// Whether to extract the text of HTML, PDF and other documents. Default: true.
    pub extract: bool,
    /// Overrides detection, for files without a byte-order mark.
    pub encoding: Option<Encoding>,
    /// Whether to read hidden files and folders.
    pub hidden: bool,
    /// Whether to follow symbolic links inside folders.
    pub follow: bool,
    /// Globs. If there are any, only the files in folders that match one are read.
    pub include: Vec<String>,
    /// Globs for the files and folders to leave out.
    pub exclude: Vec<String>,
    /// Files and folders never to read, such as the run's own output.
    pub never_read: Vec<PathBuf>,
    /// The most bytes of text in one document, after unpacking. Default: 256 MiB.
    pub max_size: u64,
    /// The languages in which the installed `tesseract` is to read scans, such as `eng+deu`.
    /// Default: no OCR.
    pub ocr: Option<String>,
    /// How long one file in a binary format, or one scanned page, may take. Default: two minutes.
    pub time_limit: Duration,
    /// Whether inputs that lie inside the reference may be dropped all the same.
    pub drop_inside_ref: bool,
    /// Whether to also read the members of zip and tar archives, and the attachments of mail.
    pub inside: bool,
    /// A folder that keeps what was extracted or read by OCR, for later runs.
    pub cache: Option<PathBuf>,
    /// The program in which risky parsers run. Default: none, and a fork for each such file.
    pub worker: Option<Worker>,
    /// Set where `id_field` is read for its values: a file may lack it, and dates and decimals are
    /// spelt out.
    pub(crate) id_is_a_value: bool,
    /// Set where two files must have the very same pictures.
    pub(crate) counts_all_pictures: bool,
    pub(crate) scan_memory: Option<Arc<ScanMemory>>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            read_as: None,
            text_fields: Vec::new(),
            id_field: None,
            extract: true,
            encoding: None,
            hidden: false,
            follow: false,
            include: Vec::new(),
            exclude: Vec::new(),
            never_read: Vec::new(),
            max_size: DEFAULT_MAX_SIZE,
            time_limit: Duration::from_secs(120),
            drop_inside_ref: false,
            inside: false,
            cache: None,
            counts_all_pictures: false,
            worker: None,
            id_is_a_value: false,
            ocr: None,
            scan_memory: None,
        }
    }
}

impl ReadOptions {
    /// All that decides which documents a given file has, and their texts.
    pub(crate) fn describe_reading(&self) -> String {
        let Self {
            read_as, text_fields, id_field, extract, encoding, max_size, ocr, inside, ..
        } = self;
        format!(
            "{read_as:?} {text_fields:?} {id_field:?} {extract} {encoding:?} {max_size} {ocr:?} {inside}"
        )
    }

    pub(crate) fn format_of(&self, bytes: &[u8], extension: &str) -> Result<Format, Refusal> {
        Format::of(bytes, extension, self.extract, self.encoding)
    }

    pub(crate) fn extractor<'e>(&'e self, observer: &'e dyn Observer) -> Extractor<'e> {
        let mut limits =
            Limits::new(self.encoding, self.ocr.is_some(), self.max_size, self.max_wrapper_size());
        limits.counts_all_pictures = self.counts_all_pictures;
        let worker = self.worker.as_ref();
        Extractor {
            limits,
            worker,
            time_limit: self.time_limit,
            cache: self.cache.as_deref(),
            observer,
        }
    }

    /// Makes sure that OCR can run and that the cache can be written, before any slow work.
    pub(crate) fn prepare(&self) -> Result<()> {
        if let Some(languages) = &self.ocr {
            tesseract::check(languages, self.cache.is_some())?;
        }
        let Some(folder) = &self.cache else { return Ok(()) };
        create_private_folder(folder)
            .and_then(|()| tempfile::tempfile_in(folder))
            .map(drop)
            .at(folder)
    }

    /// The limit on what wraps a text: markup, images, a record's other fields.
    /// A low `max_size` is about text, and must not refuse a short text in a bulky file.
    pub(crate) fn max_wrapper_size(&self) -> u64 {
        self.max_size.max(DEFAULT_MAX_SIZE)
    }
}
