//! A compound file: a small file system, in which old Office files and Outlook messages keep their
//! streams.
//!
//! It remembers which streams a reader has dealt with, so that none of the others is forgotten.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use ahash::AHashSet;
use xxhash_rust::xxh3::xxh3_128;

use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule, Unread};

pub(super) struct Compound<'a> {
    file: cfb::CompoundFile<Cursor<&'a [u8]>>,
    /// Streams may share sectors, so what is read in all is bounded.
    allowance: u64,
    dealt_with: AHashSet<String>,
}

fn damaged(cause: impl std::fmt::Display) -> Refusal {
    Refusal::Broken(format!("truncated or damaged Office container ({cause})"))
}

/// Names match in any letter case, and with or without the root.
fn key(path: &Path) -> String {
    path.to_string_lossy().replace('\\', "/").trim_start_matches('/').to_uppercase()
}

impl<'a> Compound<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, Refusal> {
        let file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
        Ok(Self { file, allowance: 3 * bytes.len() as u64, dealt_with: AHashSet::new() })
    }

    pub(super) fn has(&self, path: impl AsRef<Path>) -> bool {
        self.file.exists(path)
    }

    /// Empty if there is no such stream.
    pub(super) fn stream(&mut self, path: impl AsRef<Path>) -> Result<Vec<u8>, Refusal> {
        let mut bytes = Vec::new();
        if self.file.is_stream(&path) {
            self.pass_over(&path);
            let stream = self.file.open_stream(path).map_err(damaged)?;
            self.allowance = self
                .allowance
                .checked_sub(stream.len())
                .ok_or_else(|| damaged("a stream is longer than the file"))?;
            let capacity = stream.len().clamp(1, 1 << 16) as usize;
            std::io::BufReader::with_capacity(capacity, stream)
                .read_to_end(&mut bytes)
                .map_err(damaged)?;
        }
        Ok(bytes)
    }

    /// Says that a stream has been judged, and need not be read.
    pub(super) fn pass_over(&mut self, path: impl AsRef<Path>) {
        self.dealt_with.insert(key(path.as_ref()));
    }

    /// The streams that no reader has dealt with.
    pub(super) fn streams_left(&self) -> Vec<PathBuf> {
        let streams = self.file.walk().filter(cfb::Entry::is_stream);
        let left = streams.filter(|entry| !self.dealt_with.contains(&key(entry.path())));
        left.map(|entry| entry.path().to_owned()).collect()
    }

    /// The folders in `folder` whose names start with `prefix`, by name.
    pub(super) fn folders(&self, folder: impl AsRef<Path>, prefix: &str) -> Vec<PathBuf> {
        self.entries(folder.as_ref(), prefix, cfb::Entry::is_storage)
    }

    /// The streams in `folder` whose names start with `prefix`, by name.
    pub(super) fn streams(&self, folder: impl AsRef<Path>, prefix: &str) -> Vec<PathBuf> {
        self.entries(folder.as_ref(), prefix, cfb::Entry::is_stream)
    }

    fn entries(&self, folder: &Path, prefix: &str, test: fn(&cfb::Entry) -> bool) -> Vec<PathBuf> {
        let entries = self.file.read_storage(folder).into_iter().flatten();
        let wanted = entries.filter(|entry| test(entry) && entry.name().starts_with(prefix));
        let mut paths: Vec<PathBuf> = wanted.map(|entry| entry.path().to_owned()).collect();
        paths.sort();
        paths
    }

    /// Notes as one unread part each folder in `folder` whose name starts with `prefix`.
    pub(super) fn add_unread(
        &mut self,
        folder: impl AsRef<Path>,
        prefix: &str,
        kind: PartKind,
        parts: &mut Unread,
    ) -> Result<(), Refusal> {
        for folder in self.folders(folder, prefix) {
            let entries = self.file.walk_storage(&folder).map_err(damaged)?;
            let streams: Vec<PathBuf> = entries
                .filter(cfb::Entry::is_stream)
                .map(|entry| entry.path().to_owned())
                .collect();
            let mut sum = 0_u128;
            for stream in &streams {
                sum = sum.wrapping_add(xxh3_128(&self.stream(stream)?));
            }
            if !streams.is_empty() {
                parts.add_digest(Rule::Both, kind, sum);
            }
        }
        Ok(())
    }
}
