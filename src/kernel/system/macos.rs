//! macOS.

use std::fs::File;
use std::io;
use std::os::macos::fs::MetadataExt;
use std::path::Path;

use super::types::Marks;
pub(crate) use super::unix::*;

/// The flag of a file whose content is in the cloud, from `sys/stat.h`.
const SF_DATALESS: u32 = 0x4000_0000;

pub(crate) fn marks(entry: &walkdir::DirEntry) -> Marks {
    let flags = entry.metadata().map_or(0, |metadata| metadata.st_flags());
    Marks { is_hidden: flags & libc::UF_HIDDEN != 0, is_in_cloud: flags & SF_DATALESS != 0 }
}

/// Renames, but fails rather than replace anything.
pub(crate) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let from = c_path(from)?;
    let to = c_path(to)?;
    // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
    match check(unsafe { libc::renamex_np(from.as_ptr(), to.as_ptr(), libc::RENAME_EXCL) }) {
        Err(error) if error.raw_os_error() == Some(libc::ENOTSUP) => {
            Err(io::ErrorKind::Unsupported.into())
        }
        renamed => renamed,
    }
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
