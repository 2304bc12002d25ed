//! System calls that `std` does not offer.

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

fn c_path(path: &Path) -> io::Result<CString> {
    CString::new(path.as_os_str().as_bytes()).map_err(io::Error::other)
}

fn check(status: libc::c_int) -> io::Result<()> {
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub(crate) fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes no pointers and only reads settings.
    let (pages, page_size) = unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    u64::try_from(pages).ok()?.checked_mul(u64::try_from(page_size).ok()?)
}

/// Gives a name to a file that was opened without one. Fails where the system cannot.
pub(crate) fn name_file(file: &File, path: &Path) -> io::Result<()> {
    let from = c_path(Path::new(&format!("/proc/self/fd/{}", file.as_raw_fd())))?;
    let to = c_path(path)?;
    // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
    check(unsafe { libc::linkat(libc::AT_FDCWD, from.as_ptr(), libc::AT_FDCWD, to.as_ptr(), libc::AT_SYMLINK_FOLLOW) })
}

/// Renames, but fails rather than replace anything.
pub(crate) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let (from, to) = (c_path(from)?, c_path(to)?);
    #[cfg(target_os = "linux")]
    // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
    return check(unsafe {
        libc::syscall(
            libc::SYS_renameat2,
            libc::AT_FDCWD,
            from.as_ptr(),
            libc::AT_FDCWD,
            to.as_ptr(),
            libc::RENAME_NOREPLACE,
        )
    } as libc::c_int);
    #[cfg(not(target_os = "linux"))]
    return Err(io::ErrorKind::Unsupported.into());
}

/// How a range of a file is locked.
#[derive(Clone, Copy)]
pub(crate) enum Lock {
    None,
    Shared,
    Alone,
}

/// Sets a lock that belongs to this handle rather than to the process. False if another lock is in the way.
/// Where the file system has no such locks, nothing is in the way.
pub(crate) fn try_lock_range(file: &File, range: std::ops::Range<u64>, lock: Lock) -> bool {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        // SAFETY: `flock` is a struct of integers, for which zero is a value.
        let mut request: libc::flock = unsafe { std::mem::zeroed() };
        request.l_type = match lock {
            Lock::None => libc::F_UNLCK,
            Lock::Shared => libc::F_RDLCK,
            Lock::Alone => libc::F_WRLCK,
        } as libc::c_short;
        (request.l_start, request.l_len) = (range.start as libc::off_t, (range.end - range.start) as libc::off_t);
        // SAFETY: the descriptor is open, and the pointer is to a local.
        let status = check(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_OFD_SETLK, &request) });
        if let Err(error) = status {
            return !matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES));
        }
    }
    true
}

/// Makes glibc hand large blocks back when they are freed, which a tight memory cap needs.
#[cfg(feature = "cli")]
pub(crate) fn return_memory_eagerly() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes no pointers, and locks the allocator while it changes the setting.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}
