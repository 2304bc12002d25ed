//! Moves one file without ever overwriting, such that a crash leaves it whole in one place or both.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::Path;

use crate::kernel::system::{copy_attributes, count_names, stamp};
use crate::store::replace::{Draft, create_folders, folder_of, rename_new};

pub(super) fn exists(path: &Path) -> io::Result<bool> {
    match path.symlink_metadata() {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(false)
        }
        // No file has a name that is too long, but its path may be too long only from here.
        Err(error) if error.kind() == ErrorKind::InvalidFilename => {
            if !exists(folder_of(path))? {
                return Ok(false);
            }
            let mut names = fs::read_dir(folder_of(path))?.flatten().map(|entry| entry.file_name());
            if names.any(|name| Some(&*name) == path.file_name()) { Err(error) } else { Ok(false) }
        }
        found => found.map(|_| true),
    }
}

/// Removes the folders above `stored`, inside `folder`, as far as they are empty.
pub(super) fn remove_emptied_folders(folder: &Path, stored: &Path) {
    for inner in stored.ancestors().skip(1).filter(|inner| !inner.as_os_str().is_empty()) {
        let _ = fs::remove_dir(folder.join(inner));
    }
}

pub(super) fn transfer(from: &Path, to: &Path) -> io::Result<()> {
    create_folders(folder_of(to))?;
    match rename_new(from, to) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {
            if from.is_symlink() {
                link_then_remove(from, to)
            } else {
                copy_then_remove(from, to)
            }
        }
        renamed => renamed,
    }
}

#[cfg(unix)]
fn link_then_remove(from: &Path, to: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(fs::read_link(from)?, to)?;
    crate::store::replace::sync_folder_of(to)?;
    fs::remove_file(from)
}

#[cfg(not(unix))]
fn link_then_remove(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::Error::other("a link cannot go to another drive"))
}

fn copy_then_remove(from: &Path, to: &Path) -> io::Result<()> {
    let mut original = File::open(from)?;
    let before = stamp(from)?;
    let draft = Draft::recoverable(to)?;
    io::copy(&mut original, &mut draft.file())?;
    copy_attributes(&original, draft.file())?;
    draft.create(true)?;
    drop(original);
    let removed = stamp(from).and_then(|now| {
        if now == before {
            fs::remove_file(from)
        } else {
            Err(io::Error::other("it changed while it was copied"))
        }
    });
    // The copy goes only while the original is certainly still there.
    if removed.is_err() && from.exists() {
        fs::remove_file(to)?;
    }
    removed
}

/// Whether two paths are one name of one file, as through a second mount of its folder.
pub(crate) fn are_one_file(a: &Path, b: &Path) -> io::Result<bool> {
    if !a.is_symlink()
        && !b.is_symlink()
        && stamp(a)?.file_key() == stamp(b)?.file_key()
        && count_names(a)? == 1
    {
        return Ok(true);
    }
    // Two mounts of a network share give one file two identities, so a new file is looked for
    // through both.
    let probe = tempfile::Builder::new().prefix(".nearcopy-").tempfile_in(folder_of(a))?;
    let is_one_folder = folder_of(b).join(probe.path().file_name().unwrap_or_default()).exists();
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    Ok(is_one_folder && name(a) == name(b))
}

/// Whether two files are the two halves of a move that was cut short: equal in bytes and, to a FAT
/// disk's two seconds, in time.
pub(super) fn are_twins(a: &Path, b: &Path) -> io::Result<bool> {
    let first = a.symlink_metadata()?;
    let second = b.symlink_metadata()?;
    if first.is_symlink() && second.is_symlink() {
        return Ok(fs::read_link(a)? == fs::read_link(b)?);
    }
    if !first.is_file()
        || !second.is_file()
        || first.len() != second.len()
        || stamp(a)?.modified.0.abs_diff(stamp(b)?.modified.0) > 2
    {
        return Ok(false);
    }
    have_same_bytes(a, b)
}

pub(crate) fn have_same_bytes(a: &Path, b: &Path) -> io::Result<bool> {
    let mut first = BufReader::with_capacity(1 << 16, File::open(a)?);
    let mut second = BufReader::with_capacity(1 << 16, File::open(b)?);
    loop {
        let x = first.fill_buf()?;
        let y = second.fill_buf()?;
        let common = x.len().min(y.len());
        if common == 0 || x[..common] != y[..common] {
            return Ok(x.is_empty() && y.is_empty());
        }
        first.consume(common);
        second.consume(common);
    }
}
