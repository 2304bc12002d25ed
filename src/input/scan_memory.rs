//! Lets an index spare OCR the scans that it has read before.

use std::collections::HashMap;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::support::parallel::lock;

/// Stands for a file's bytes, and the languages in which it is read.
pub(crate) type Reading = u128;

type Recall =
    dyn Fn(Reading) -> Option<(String, Vec<u128>)> + Send + Sync + UnwindSafe + RefUnwindSafe;

pub(crate) struct ScanMemory {
    /// The text, and the digests of the unread parts, that a reading gave before.
    pub(crate) recall: Box<Recall>,
    /// The scans that this run has met.
    pub(crate) met: Mutex<HashMap<PathBuf, Reading>>,
}

impl std::fmt::Debug for ScanMemory {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("ScanMemory").finish_non_exhaustive()
    }
}

impl ScanMemory {
    pub(crate) fn reading_of(&self, path: &Path) -> Option<Reading> {
        lock(&self.met).get(path).copied()
    }
}
