//! Any other Unix system, by what POSIX alone offers.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use super::types::{Lock, Marks};
pub(crate) use super::unix::*;

pub(crate) fn marks(_: &walkdir::DirEntry) -> Marks {
    Marks::default()
}

/// The caller makes a link instead.
pub(crate) fn rename_new(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// There are no locks that belong to a handle, so nothing is in the way.
pub(crate) fn try_lock_range(_: &File, _: Range<u64>, _: Lock) -> bool {
    true
}

pub(crate) fn open_draft(folder: &Path) -> io::Result<File> {
    open_unnamed(folder)
}

/// A file without a name cannot be given one here, so it is copied.
pub(crate) fn name_file(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn allowed_memory() -> Option<u64> {
    physical_memory()
}

#[cfg(feature = "cli")]
pub(crate) fn return_memory_eagerly() {}

pub(crate) fn grow_on_huge_pages(_: &mut Vec<u8>, _: usize) {}
