//! Moves one file without ever overwriting, such that a crash leaves it whole in one place or both.

use std::fs::{self, File, FileTimes};
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use crate::input::source::Stamp;
use crate::kernel::os;
use crate::store::replace::{Draft, folder_of};

pub(super) fn transfer(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(folder_of(to))?;
    match os::rename_new(from, to) {
        // Across file systems, or on one that cannot rename without replacing.
        Err(error)
            if matches!(error.kind(), ErrorKind::CrossesDevices | ErrorKind::Unsupported | ErrorKind::InvalidInput) =>
        {
            copy_then_remove(from, to)
        }
        renamed => renamed,
    }
}

fn copy_then_remove(from: &Path, to: &Path) -> io::Result<()> {
    let mut original = File::open(from)?;
    let metadata = original.metadata()?;
    let draft = Draft::new(to)?;
    io::copy(&mut original, &mut draft.file())?;
    // Only root may give a file away, and not every file system has permissions.
    let _ = fchown(draft.file(), Some(metadata.uid()), Some(metadata.gid()));
    let _ = draft.file().set_permissions(metadata.permissions());
    draft.file().set_times(FileTimes::new().set_accessed(metadata.accessed()?).set_modified(metadata.modified()?))?;
    draft.create(true)?;
    let removed = fs::metadata(from).and_then(|now| {
        if Stamp::from(&now) == Stamp::from(&metadata) {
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

/// Whether two paths hold the two halves of a move that was cut short: separate names, equal bytes and times.
pub(super) fn are_twins(a: &Path, b: &Path) -> io::Result<bool> {
    let (first, second) = (a.symlink_metadata()?, b.symlink_metadata()?);
    let alike =
        first.is_file() && second.is_file() && first.len() == second.len() && first.modified()? == second.modified()?;
    if !alike || fs::canonicalize(a)? == fs::canonicalize(b)? {
        return Ok(false);
    }
    let (mut first, mut second) = (BufReader::new(File::open(a)?), BufReader::new(File::open(b)?));
    loop {
        let (x, y) = (first.fill_buf()?, second.fill_buf()?);
        let common = x.len().min(y.len());
        if common == 0 || x[..common] != y[..common] {
            return Ok(x.is_empty() && y.is_empty());
        }
        first.consume(common);
        second.consume(common);
    }
}
