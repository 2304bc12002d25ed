//! Opening an index, and what it says of itself.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::database::{self, Database};
use super::link::companion;
use super::settings::Settings;
use super::{holdings, scans};
use crate::error::AtPath;
use crate::input::scan_memory::ScanMemory;
use crate::kernel::system::real_path;
use crate::{Matching, ReadOptions, Result};

/// An open index. Many may read one file while one writes to it.
///
/// It holds the file only during a call, so it may be kept for long, and used after a fork.
#[derive(Debug)]
pub struct Index {
    path: PathBuf,
    /// From the root and without links, so that a change of the working folder does no harm.
    real_path: PathBuf,
    pub(super) settings: Settings,
    /// Lets this process's threads write in turn, however long each takes.
    pub(super) writers: std::sync::Mutex<()>,
}

/// What an index holds, and how it was made.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file's format.
    pub format_version: u32,
    /// Documents stored.
    pub documents: u64,
    /// Of those, the ones that an older release stored. A document is held back against them only
    /// for an attachment, an embedded file, form data or a picture, until they are added again.
    pub older_documents: u64,
    /// Bytes of their text, before compression.
    pub text_bytes: u64,
    /// The lowest threshold that it can answer for.
    pub threshold: f64,
    /// The greatest chance of losing a pair exactly at that threshold.
    pub miss_rate: f64,
    /// What a shingle is.
    pub shingle: String,
    /// How signatures are computed.
    pub sketch: String,
    /// The seed of the hash functions.
    pub seed: u64,
    /// Bands of each signature.
    pub bands: usize,
    /// Rows in each band.
    pub rows: usize,
    /// The version of Unicode that split its first words.
    pub unicode_version: String,
}

impl Index {
    /// Opens an index. A damaged, foreign or newer file is refused and left as it is.
    ///
    /// # Errors
    /// If the file cannot be read. If the index cannot be used, which
    /// [`Error::index_fault`](crate::Error::index_fault) explains.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let real_path = real_path(path).at(path)?;
        let settings = Database::open(path, &real_path)?.with(Settings::load)?;
        Ok(Self { path: path.to_owned(), real_path, settings, writers: Default::default() })
    }

    pub(crate) fn real_path(&self) -> &Path {
        &self.real_path
    }

    pub(super) fn connect(&self) -> Result<Database> {
        let database = Database::open(&self.path, &self.real_path)?;
        if database.with(Settings::load)? != self.settings {
            return Err(crate::Error::file(
                &self.path,
                "has been replaced by an index with other settings; open it again",
            ));
        }
        Ok(database)
    }

    /// Opens an index, first making one for `matching` if there is none. One that exists keeps its
    /// own settings.
    ///
    /// # Errors
    /// As [`Self::open`], and for options that an index cannot have.
    pub fn open_or_create(path: impl AsRef<Path>, matching: &Matching) -> Result<Self> {
        let path = path.as_ref();
        if !path.metadata().is_ok_and(|metadata| metadata.len() > 0 || !metadata.is_file()) {
            let settings = Settings::new(matching)?;
            database::create(path, |connection| settings.store(connection))?;
        }
        Self::open(path)
    }

    /// The index at `path` and the two files that stand beside it while it is in use,
    /// for [`ReadOptions::never_read`](crate::ReadOptions::never_read).
    pub fn files(path: impl AsRef<Path>) -> Vec<PathBuf> {
        ["", "-wal", "-shm"].map(|suffix| companion(path.as_ref(), suffix)).into()
    }

    /// The options with which to read a [`Collection`](crate::Collection) for this index.
    /// The threshold may be raised; any other change is refused when the collection is used.
    pub fn matching(&self) -> Matching {
        self.settings.matching.clone()
    }

    /// `options`, changed so that OCR takes the text of a scan from this index if the index has
    /// read the same bytes.
    #[must_use]
    pub fn reading(&self, mut options: ReadOptions) -> ReadOptions {
        let path = self.path.clone();
        let real_path = self.real_path.clone();
        // If the index fails, the scan is read again, and the call that needs the index reports the
        // cause.
        let recall = move |reading| {
            let database = Database::open(&path, &real_path).ok()?;
            database
                .reading(|| database.with(|connection| scans::recall(connection, reading)))
                .ok()?
        };
        options.scan_memory =
            Some(Arc::new(ScanMemory { recall: Box::new(recall), met: Default::default() }));
        options
    }

    /// Refuses, by name, an option that conflicts with how the index was made.
    ///
    /// # Errors
    /// [`Error::Option`](crate::Error::Option), for the first conflict.
    pub fn accepts(&self, matching: &Matching) -> Result<()> {
        self.settings.accepts(matching)
    }

    pub(crate) fn count_older(&self) -> Result<u64> {
        self.connect()?.with(holdings::count_older)
    }

    /// What it holds, and how it was made.
    ///
    /// # Errors
    /// If the index cannot be used, which [`Error::index_fault`](crate::Error::index_fault)
    /// explains.
    pub fn info(&self) -> Result<Info> {
        let count = "SELECT count(*), coalesce(sum(length), 0) FROM documents";
        let database = self.connect()?;
        let (documents, text_bytes): (i64, i64) = database
            .with(|connection| Ok(connection.query_row(count, [], |row| row.try_into())?))?;
        let Settings { matching, banding, unicode_version } = &self.settings;
        Ok(Info {
            format_version: database.with(database::version)?,
            documents: documents as u64,
            older_documents: self.count_older()?,
            text_bytes: text_bytes as u64,
            threshold: matching.threshold.value(),
            miss_rate: banding.miss_chance(matching.threshold.value()),
            shingle: matching.shingling.to_string(),
            sketch: matching.sketch.name().into(),
            seed: matching.seed,
            bands: banding.bands(),
            rows: banding.rows(),
            unicode_version: unicode_version.clone(),
        })
    }
}
