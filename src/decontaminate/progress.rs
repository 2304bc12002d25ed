//! The file in which a run with `--out` notes each round that it has finished.
//!
//! It is JSON Lines: what the run was given, and then two lines for each round. It is disposable. A
//! round that it lacks is done again, and the files that are there already are compared.

use std::collections::BTreeMap;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{BufRead, BufReader, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::rounds::Round;
use crate::error::AtPath;
use crate::{Error, Result};

pub(super) const FILE_NAME: &str = ".nearcopy-progress";

/// The first line of a round.
#[derive(Serialize, Deserialize)]
struct Heading {
    sources: Range<usize>,
    /// Stands for those sources, and for the files that were made of them.
    state: String,
}

pub(super) struct Progress {
    path: PathBuf,
    file: File,
    /// By its first source: each round that an earlier run finished, and where its second line is.
    finished: BTreeMap<usize, (Heading, u64)>,
}

impl Progress {
    /// `given` stands for all that the rows depend on, besides the corpus.
    pub(super) fn open(folder: &Path, given: u128) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let mut options = OpenOptions::new();
        let file = options.read(true).write(true).create(true).truncate(false).open(&path);
        let file = file.at(&path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::file(folder, "another run is writing into it"));
        }
        let mut progress = Self { path, file, finished: BTreeMap::new() };
        let first_line = format!("{{\"nearcopy\":\"{given:032x}\"}}\n");
        match progress.read(&first_line).at(&progress.path)? {
            true => Ok(progress),
            false => Err(Error::file(
                folder,
                "was begun with other test sets or options, so --resume cannot go on with it; \
                 give the same, or name another folder",
            )),
        }
    }

    /// Cuts off what a kill left unfinished. False if the file is another run's.
    fn read(&mut self, first_line: &str) -> std::io::Result<bool> {
        let mut reader = BufReader::new(&self.file);
        let mut line = Vec::new();
        reader.read_until(b'\n', &mut line)?;
        if line.ends_with(b"\n") && line != first_line.as_bytes() {
            return Ok(false);
        }
        let mut whole = if line.ends_with(b"\n") { line.len() as u64 } else { 0 };
        loop {
            line.clear();
            let body = whole + reader.read_until(b'\n', &mut line)? as u64;
            let Ok(heading) = serde_json::from_slice::<Heading>(&line) else { break };
            line.clear();
            reader.read_until(b'\n', &mut line)?;
            if !line.ends_with(b"\n") {
                break;
            }
            whole = body + line.len() as u64;
            self.finished.insert(heading.sources.start, (heading, body));
        }
        self.file.set_len(whole)?;
        if whole == 0 {
            self.append(first_line.as_bytes())?;
        }
        Ok(true)
    }

    fn append(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.file.seek(SeekFrom::End(0))?;
        self.file.write_all(bytes)
    }

    /// The finished round that starts with this source, and where it ends, if its `state` is the same.
    pub(super) fn recall(
        &mut self,
        first: usize,
        state: impl Fn(Range<usize>) -> String,
    ) -> Option<(Round, usize)> {
        let (heading, body) = self.finished.remove(&first)?;
        if heading.sources.is_empty() || state(heading.sources.clone()) != heading.state {
            return None;
        }
        self.file.seek(SeekFrom::Start(body)).ok()?;
        let mut line = Vec::new();
        BufReader::new(&self.file).read_until(b'\n', &mut line).ok()?;
        Some((serde_json::from_slice(&line).ok()?, heading.sources.end))
    }

    /// Where the next finished round after this source starts.
    pub(super) fn next_after(&self, source: usize) -> Option<usize> {
        self.finished.range(source + 1..).next().map(|(&first, _)| first)
    }

    pub(super) fn note(
        &mut self,
        sources: Range<usize>,
        state: String,
        round: &Round,
    ) -> Result<()> {
        let heading = serde_json::json!(Heading { sources, state });
        let body = serde_json::to_string(round).map_err(std::io::Error::from)?;
        self.append(format!("{heading}\n{body}\n").as_bytes()).at(&self.path)
    }

    pub(super) fn remove(self) -> Result<()> {
        drop(self.file);
        fs::remove_file(&self.path).at(&self.path)
    }
}
