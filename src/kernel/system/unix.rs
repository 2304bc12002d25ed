//! What Linux, macOS and other Unix systems do alike.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ffi::{CString, OsString};
use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, MetadataExt, fchown};
use std::path::{Path, PathBuf};
use std::process::Command;

use xattr::FileExt as _;

pub(crate) use super::fork::{isolated, limit_memory};
use super::types::{Stamp, Stream};

pub(crate) const GLOBS_IGNORE_CASE: bool = false;
/// Whether closing any handle to a file drops the locks that SQLite holds on it.
pub(crate) const LOCKS_BELONG_TO_PROCESS: bool = true;

pub(super) fn c_path(path: &Path) -> io::Result<CString> {
    CString::new(path.as_os_str().as_bytes()).map_err(io::Error::other)
}

pub(super) fn check(status: libc::c_int) -> io::Result<()> {
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub(super) fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes no pointers and only reads settings.
    let (pages, page_size) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    u64::try_from(pages).ok()?.checked_mul(u64::try_from(page_size).ok()?)
}

/// A path's bytes, with `/` between its parts.
pub(crate) fn path_bytes(path: &Path) -> Cow<'_, [u8]> {
    path.as_os_str().as_bytes().into()
}

pub(crate) fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    OsString::from_vec(bytes).into()
}

/// The order of [`path_bytes`].
pub(crate) fn compare_paths(a: &Path, b: &Path) -> Ordering {
    a.as_os_str().cmp(b.as_os_str())
}

/// From the root, and without links.
pub(crate) fn real_path(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize()
}

/// The shell has done it already.
pub(crate) fn expand_wildcards(path: &Path) -> Vec<PathBuf> {
    vec![path.to_owned()]
}

/// Makes text one word that the shell does not expand.
#[cfg(feature = "cli")]
pub(crate) fn shell_quotes(text: &str) -> String {
    format!("'{}'", text.replace('\'', "'\\''"))
}

/// It follows links.
pub(crate) fn stamp(path: &Path) -> io::Result<Stamp> {
    let metadata = fs::metadata(path)?;
    Ok(Stamp {
        identity: (metadata.dev(), metadata.ino()),
        size: metadata.len(),
        modified: (metadata.mtime(), metadata.mtime_nsec()),
        changed: (metadata.ctime(), metadata.ctime_nsec()),
    })
}

pub(crate) fn count_names(path: &Path) -> io::Result<u64> {
    Ok(fs::metadata(path)?.nlink())
}

/// Whether two files have one owner and the same permissions.
pub(crate) fn have_same_access(a: &Metadata, b: &Metadata) -> bool {
    (a.uid(), a.mode()) == (b.uid(), b.mode())
}

/// A name for whatever a standard stream leads to.
pub(crate) fn stream_path(stream: Stream) -> Option<PathBuf> {
    let name = match stream {
        Stream::Input => "/dev/stdin",
        Stream::Output => "/dev/stdout",
        Stream::Error => "/dev/stderr",
    };
    Some(name.into())
}

/// Whether the path is a device, a pipe or an open descriptor, and so is written to and never
/// replaced.
pub(crate) fn is_stream(path: &Path) -> bool {
    let is_descriptor = path.starts_with("/dev/fd")
        || path == Path::new("/dev/stdout")
        || path == Path::new("/dev/stderr");
    is_descriptor
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// Many threads may call it on one file.
pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

/// On macOS, Rust asks for the full sync that reaches the disk. Network shares know only the plain one.
fn or_plain_sync(synced: io::Result<()>, file: &File) -> io::Result<()> {
    const REFUSALS: [i32; 3] = [libc::ENOTSUP, libc::ENOTTY, libc::EINVAL];
    match synced {
        Err(error) if error.raw_os_error().is_some_and(|code| REFUSALS.contains(&code)) => {
            // SAFETY: the descriptor is open for as long as `file` is borrowed.
            check(unsafe { libc::fsync(file.as_raw_fd()) })
        }
        synced => synced,
    }
}

pub(crate) fn sync_all(file: &File) -> io::Result<()> {
    or_plain_sync(file.sync_all(), file)
}

pub(crate) fn sync_data(file: &File) -> io::Result<()> {
    or_plain_sync(file.sync_data(), file)
}

/// A file in `folder` that has no name, and the permissions of any new file.
pub(super) fn open_unnamed(folder: &Path) -> io::Result<File> {
    let named = tempfile::Builder::new()
        .prefix(".nearcopy-")
        .make_in(folder, |path| File::create_new(path))?;
    Ok(named.into_file())
}

/// Waits until no other process has this lock on a folder. It lasts until the file is closed.
pub(crate) fn lock_folder(folder: &Path) -> io::Result<File> {
    let file = File::open(folder)?;
    file.lock()?;
    Ok(file)
}

/// Makes the names in a folder survive a power cut.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    match sync_all(&File::open(folder)?) {
        // Some file systems cannot sync a folder.
        Err(error)
            if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
                || error.raw_os_error() == Some(libc::ENOTSUP) =>
        {
            Ok(())
        }
        synced => synced,
    }
}

pub(crate) fn copy_owner(from: &Metadata, to: &File) {
    // Only root may give a file away, but anyone may give it to a group of their own.
    if fchown(to, Some(from.uid()), Some(from.gid())).is_err() {
        let _ = fchown(to, None, Some(from.gid()));
    }
}

/// Gives `to` the owner, attributes, permissions and times of `from`, as far as the user and the
/// disk allow.
pub(crate) fn copy_attributes(from: &File, to: &File) -> io::Result<()> {
    let metadata = from.metadata()?;
    for name in from.list_xattr().into_iter().flatten() {
        if let Ok(Some(value)) = from.get_xattr(&name) {
            let _ = to.set_xattr(name, &value);
        }
    }
    copy_owner(&metadata, to);
    let _ = to.set_permissions(metadata.permissions());
    let _ = to.set_times(
        FileTimes::new().set_accessed(metadata.accessed()?).set_modified(metadata.modified()?),
    );
    Ok(())
}

/// A helper process needs nothing to stay out of sight.
pub(crate) fn hide_window(_: &mut Command) {}

/// Sets a lock that belongs to this handle rather than to the process. False if another lock is in
/// the way. Where the file system has no such locks, nothing is in the way.
#[cfg(any(target_os = "linux", target_os = "macos"))]
pub(crate) fn try_lock_range(
    file: &File,
    range: std::ops::Range<u64>,
    lock: super::types::Lock,
) -> bool {
    use std::os::fd::AsRawFd;

    use super::types::Lock;
    // SAFETY: `flock` is a struct of integers, for which zero is a value.
    let mut request: libc::flock = unsafe { std::mem::zeroed() };
    request.l_type = match lock {
        Lock::None => libc::F_UNLCK,
        Lock::Shared => libc::F_RDLCK,
        Lock::Alone => libc::F_WRLCK,
    } as libc::c_short;
    request.l_start = range.start as libc::off_t;
    request.l_len = (range.end - range.start) as libc::off_t;
    // SAFETY: the descriptor is open, and the pointer is to a local.
    let status = check(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_OFD_SETLK, &request) });
    status
        .err()
        .is_none_or(|error| !matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)))
}

/// What all threads of this process have used so far. Its workers are not counted.
#[cfg(feature = "cli")]
pub(crate) fn processor_time() -> std::time::Duration {
    // SAFETY: a `timespec` of zeros is valid.
    let mut time: libc::timespec = unsafe { std::mem::zeroed() };
    // SAFETY: the pointer is to a local of the type that the call fills.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &raw mut time) };
    std::time::Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
