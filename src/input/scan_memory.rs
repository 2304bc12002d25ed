//! Lets an index spare OCR the scans that it has read before.

use std::collections::HashMap;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::extract::ocr::{Reading, Recalled};
use crate::support::parallel::lock;

type Recall = dyn Fn(Reading) -> Recalled + Send + Sync + UnwindSafe + RefUnwindSafe;

pub(crate) struct ScanMemory {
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
    /// Notes that a file is such a reading, and returns what that gave before.
    pub(crate) fn meet(&self, path: &Path, reading: Reading) -> Recalled {
        lock(&self.met).insert(path.to_owned(), reading);
        (self.recall)(reading)
    }

    pub(crate) fn reading_of(&self, path: &Path) -> Option<Reading> {
        lock(&self.met).get(path).copied()
    }
}
