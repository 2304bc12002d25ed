//! How the memory limit is divided.

use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError};

use crate::kernel::system;
use crate::support::parallel::lock;
use crate::{Error, Result};

const MIB: u64 = 1 << 20;
/// The program, its Unicode tables and its output buffers.
const BASELINE: u64 = 24 * MIB;
/// A thread's stack, chunk of input and pending results.
const PER_THREAD: u64 = 4 * MIB;
const LEAST_TO_DIVIDE: u64 = 16 * MIB;

/// A user of memory. The shares that are alive together add up to less than the limit.
#[derive(Clone, Copy)]
pub(crate) enum Share {
    /// Standard input and other pipes.
    Pipe,
    /// Texts that cannot cheaply be read again.
    Texts,
    Rows,
    Names,
    Fingerprints,
    BandKeys,
    Sorter,
    LargeBuckets,
    Sets,
    /// The bitmaps of crowded documents.
    Outlines,
    Partitions,
    /// Large documents being worked on. One is always admitted.
    InFlight,
}

#[derive(Clone, Debug)]
pub(crate) struct Budget {
    limit: u64,
    to_divide: u64,
    temp_dir: PathBuf,
}

impl Budget {
    pub(crate) fn new(memory: Option<u64>, temp_dir: Option<PathBuf>) -> Result<Self> {
        let threads = rayon::current_num_threads() as u64;
        let fixed = BASELINE + PER_THREAD * threads;
        let limit = memory.unwrap_or_else(|| {
            (system::allowed_memory().unwrap_or(4096 * MIB) / 2).max(fixed + LEAST_TO_DIVIDE)
        });
        if limit < fixed + LEAST_TO_DIVIDE {
            return Err(Error::Memory {
                what: format!("a run on {threads} threads"),
                needed: fixed + LEAST_TO_DIVIDE,
                allowed: limit,
            });
        }
        if let Some(folder) = temp_dir.as_deref().filter(|folder| !folder.is_dir()) {
            return Err(Error::option(
                "--temp-dir",
                format!("{} is not a folder", crate::support::name::path_name(folder)),
            ));
        }
        Ok(Self {
            limit,
            to_divide: limit - fixed,
            temp_dir: temp_dir.unwrap_or_else(std::env::temp_dir),
        })
    }

    /// A budget so small that every store overflows.
    #[cfg(test)]
    pub(crate) fn tiny() -> Self {
        Self { limit: 4096, to_divide: 4096, temp_dir: std::env::temp_dir() }
    }

    pub(crate) fn temp_dir(&self) -> &Path {
        &self.temp_dir
    }

    pub(crate) fn bytes(&self, share: Share) -> usize {
        // The ceilings keep a roomy machine from holding what the page cache holds just as well.
        let (divisor, ceiling) = match share {
            Share::Pipe => (64, 128 * MIB),
            Share::Texts => (32, 128 * MIB),
            Share::Names | Share::LargeBuckets => (64, u64::MAX),
            Share::Rows => (32, u64::MAX),
            // These are read at random, once for each candidate.
            Share::Fingerprints => (6, u64::MAX),
            Share::BandKeys | Share::Sorter => (16, u64::MAX),
            Share::Sets => (8, u64::MAX),
            Share::Outlines => (16, u64::MAX),
            Share::Partitions => (8, u64::MAX),
            Share::InFlight => (4, u64::MAX),
        };
        (self.to_divide / divisor).min(ceiling) as usize
    }

    /// The longest text that can be compared: its hashes, and another text's, must fit beside it.
    pub(crate) fn longest_text(&self) -> u64 {
        self.to_divide / 6
    }

    pub(crate) fn text_too_long(&self, name: &str, bytes: u64) -> Error {
        self.exceeded(name.to_owned(), bytes.saturating_mul(6))
    }

    /// Checks what must stay in memory for every document or file. It may take half the limit.
    pub(crate) fn admit(&self, bytes: u64, what: impl FnOnce() -> String) -> Result<()> {
        if bytes > self.to_divide / 2 { Err(self.exceeded(what(), bytes * 2)) } else { Ok(()) }
    }

    fn exceeded(&self, what: String, to_divide: u64) -> Error {
        Error::Memory {
            what,
            needed: to_divide.saturating_add(self.limit - self.to_divide + MIB),
            allowed: self.limit,
        }
    }
}

/// Makes threads take turns when the documents they hold would not fit together.
pub(crate) struct Gate {
    capacity: u64,
    held: Mutex<u64>,
    released: Condvar,
}

pub(crate) struct Pass<'a>(&'a Gate, u64);

impl Gate {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            capacity: budget.bytes(Share::InFlight) as u64,
            held: Mutex::new(0),
            released: Condvar::new(),
        }
    }

    /// Waits until `bytes` fit. A thread must hold one pass at a time.
    pub(crate) fn enter(&self, bytes: u64) -> Option<Pass<'_>> {
        if bytes < 2 * MIB {
            return None;
        }
        let full = |held: &mut u64| *held > 0 && *held + bytes > self.capacity;
        *self
            .released
            .wait_while(lock(&self.held), full)
            .unwrap_or_else(PoisonError::into_inner) += bytes;
        Some(Pass(self, bytes))
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        *lock(&self.0.held) -= self.1;
        self.0.released.notify_all();
    }
}
