//! Linux.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use super::types::Marks;
pub(crate) use super::unix::*;

pub(crate) fn marks(_: &walkdir::DirEntry) -> Marks {
    Marks::default()
}

/// A file in `folder` that vanishes however the process ends, unless [`name_file`] names it.
pub(crate) fn open_draft(folder: &Path) -> io::Result<File> {
    let nameable =
        OpenOptions::new().read(true).write(true).custom_flags(libc::O_TMPFILE).open(folder);
    nameable.or_else(|_| open_unnamed(folder))
}

/// Gives a name to a file that was opened without one. Fails where the system cannot.
pub(crate) fn name_file(file: &File, path: &Path) -> io::Result<()> {
    let from = c_path(Path::new(&format!("/proc/self/fd/{}", file.as_raw_fd())))?;
    let to = c_path(path)?;
    // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
    check(unsafe {
        libc::linkat(
            libc::AT_FDCWD,
            from.as_ptr(),
            libc::AT_FDCWD,
            to.as_ptr(),
            libc::AT_SYMLINK_FOLLOW,
        )
    })
}

/// Renames, but fails rather than replace anything.
pub(crate) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let from = c_path(from)?;
    let to = c_path(to)?;
    let here = libc::AT_FDCWD;
    // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
    let status = unsafe {
        libc::syscall(
            libc::SYS_renameat2,
            here,
            from.as_ptr(),
            here,
            to.as_ptr(),
            libc::RENAME_NOREPLACE,
        )
    };
    check(status as libc::c_int)
}

/// The machine's memory, or the tightest limit among this process's control groups.
pub(crate) fn allowed_memory() -> Option<u64> {
    let own = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let groups = own.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        match controllers {
            "" => Some(("/sys/fs/cgroup", group, "memory.max")),
            "memory" => Some(("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")),
            _ => None,
        }
    });
    let limits = groups.flat_map(|(root, group, file)| {
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(move |group| {
            std::fs::read_to_string(Path::new(root).join(group).join(file))
                .ok()?
                .trim()
                .parse::<u64>()
                .ok()
        })
    });
    limits.chain(physical_memory()).min()
}

/// Makes glibc hand large blocks back when they are freed, which a tight memory cap needs.
#[cfg(feature = "cli")]
pub(crate) fn return_memory_eagerly() {
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` takes no pointers, and locks the allocator while it changes the setting.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}

/// Makes room for `capacity` bytes in all, in pages of 2 MiB. Only what is written takes memory.
pub(crate) fn grow_on_huge_pages(bytes: &mut Vec<u8>, capacity: usize) {
    if bytes.try_reserve_exact(capacity - bytes.len()).is_err() {
        return;
    }
    // The advice must cover the whole mapping, or it would split it, and the next growth would copy.
    let into_page = bytes.as_ptr().addr() % 4096;
    let start = bytes.as_mut_ptr().wrapping_sub(into_page);
    // SAFETY: this advice changes no byte and no permission, so it is harmless on any range.
    unsafe { libc::madvise(start.cast(), into_page + bytes.capacity(), libc::MADV_HUGEPAGE) };
}
