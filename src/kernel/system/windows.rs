//! Windows.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ffi::OsString;
use std::fs::{File, FileTimes, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::fs::{FileExt, FileTimesExt, MetadataExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::ptr::null;
use std::time::Duration;

use windows_sys::Win32::Foundation::{ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION};
use windows_sys::Win32::Storage::FileSystem as disk;
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::JobObjects as job;
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};
use windows_sys::Win32::System::Threading::{CREATE_NO_WINDOW, GetCurrentProcess};

use super::types::{Failure, Lock, Marks, PARSER_MEMORY, Stamp, Stream};

pub(crate) const GLOBS_IGNORE_CASE: bool = true;
/// Whether closing any handle to a file drops the locks that SQLite holds on it.
pub(crate) const LOCKS_BELONG_TO_PROCESS: bool = false;

fn check(succeeded: impl Into<bool>) -> io::Result<()> {
    if succeeded.into() { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// A path's bytes, with `/` between its parts as on other systems. Half a surrogate pair gives
/// bytes that are not UTF-8.
pub(crate) fn path_bytes(path: &Path) -> Cow<'_, [u8]> {
    let bytes: Vec<u8> = with_slashes(path).collect();
    // Without its `\\?\`, a name would lose the dots and spaces at its end.
    if bytes.split(|&byte| byte == b'/').any(|name| name.ends_with(b".") || name.ends_with(b" ")) {
        return bytes.into();
    }
    match (bytes.strip_prefix(b"//?/UNC/"), bytes.strip_prefix(b"//?/")) {
        (Some(share), _) => [b"//", share].concat().into(),
        (None, Some(drive @ [_, b':', ..])) => drive.to_vec().into(),
        _ => bytes.into(),
    }
}

fn with_slashes(path: &Path) -> impl Iterator<Item = u8> {
    path.as_os_str().as_encoded_bytes().iter().map(|&byte| if byte == b'\\' { b'/' } else { byte })
}

pub(crate) fn path_from_bytes(bytes: Vec<u8>) -> PathBuf {
    let mut units = Vec::new();
    let mut rest = &bytes[..];
    while let Some(chunk) = rest.utf8_chunks().next() {
        units.extend(chunk.valid().replace('/', "\\").encode_utf16());
        rest = match rest[chunk.valid().len()..] {
            [0xED, high @ 0xA0..=0xBF, low, ref after @ ..] => {
                units.push(0xD000 | u16::from(high & 63) << 6 | u16::from(low & 63));
                after
            }
            [_, ref after @ ..] => {
                units.push(0xFFFD);
                after
            }
            [] => &[],
        };
    }
    OsString::from_wide(&units).into()
}

/// The order of [`path_bytes`].
pub(crate) fn compare_paths(a: &Path, b: &Path) -> Ordering {
    with_slashes(a).cmp(with_slashes(b))
}

/// From the root, without links, and spelt as its name is read back.
pub(crate) fn real_path(path: &Path) -> io::Result<PathBuf> {
    // Some virtual drives cannot say where a file really lies.
    let real =
        path.canonicalize().or_else(|_| path.metadata().and_then(|_| std::path::absolute(path)))?;
    Ok(path_from_bytes(path_bytes(&real).into_owned()))
}

/// The paths that `*` and `?` stand for, since no shell here expands them. If there are none, the
/// path itself.
pub(crate) fn expand_wildcards(path: &Path) -> Vec<PathBuf> {
    let pattern =
        path.to_str().filter(|text| text.trim_start_matches(r"\\?\").contains(['*', '?']));
    let options = glob::MatchOptions { case_sensitive: false, ..glob::MatchOptions::new() };
    // Brackets are ordinary characters in a name.
    let found =
        pattern.and_then(|pattern| glob::glob_with(&pattern.replace('[', "[[]"), options).ok());
    let mut paths: Vec<PathBuf> = found.into_iter().flatten().flatten().collect();
    paths.retain(|path| {
        !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"~$"))
    });
    if paths.is_empty() { vec![path.to_owned()] } else { paths }
}

/// Makes text one word for cmd and PowerShell.
#[cfg(feature = "cli")]
pub(crate) fn shell_quotes(text: &str) -> String {
    // PowerShell expands these between double quotes, and cmd knows no other quotes.
    if text.contains(['$', '`', '"']) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    // A backslash would escape the closing quote.
    format!("\"{text}{}\"", if text.ends_with('\\') { "." } else { "" })
}

/// A handle that gives no access to the content, so that it neither waits for another program nor
/// starts a download.
fn open_to_ask(path: &Path) -> io::Result<(File, disk::BY_HANDLE_FILE_INFORMATION)> {
    let file = OpenOptions::new()
        .access_mode(disk::FILE_READ_ATTRIBUTES)
        .custom_flags(disk::FILE_FLAG_BACKUP_SEMANTICS)
        .open(path)?;
    let mut about = disk::BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the pointer is to a local of the type that the call fills.
    check(unsafe { disk::GetFileInformationByHandle(file.as_raw_handle(), &mut about) } != 0)?;
    Ok((file, about))
}

/// Seconds and nanoseconds, from steps of 100 ns.
fn time(steps: i64) -> (i64, i64) {
    (steps / 10_000_000 - 11_644_473_600, steps % 10_000_000 * 100)
}

/// It follows links and junctions.
pub(crate) fn stamp(path: &Path) -> io::Result<Stamp> {
    let (file, about) = open_to_ask(path)?;
    let mut times = disk::FILE_BASIC_INFO::default();
    let mut wide_id = disk::FILE_ID_INFO::default();
    // SAFETY: the handle is open, and each pointer is to a local of the type and size that its
    // class names.
    let has_wide_id = unsafe {
        let handle = file.as_raw_handle();
        check(
            disk::GetFileInformationByHandleEx(
                handle,
                disk::FileBasicInfo,
                (&raw mut times).cast(),
                size_of_val(&times) as u32,
            ) != 0,
        )?;
        disk::GetFileInformationByHandleEx(
            handle,
            disk::FileIdInfo,
            (&raw mut wide_id).cast(),
            size_of_val(&wide_id) as u32,
        ) != 0
    };
    let both = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
    // ReFS numbers its files with 128 bits, and some network drives do not number them at all.
    let number = match both(about.nFileIndexHigh, about.nFileIndexLow) {
        _ if has_wide_id && wide_id.FileId.Identifier[8..] != [0; 8] => {
            xxhash_rust::xxh3::xxh3_64(&wide_id.FileId.Identifier)
        }
        0 | u64::MAX => xxhash_rust::xxh3::xxh3_64(
            std::path::absolute(path)?.to_string_lossy().to_lowercase().as_bytes(),
        ),
        number => number,
    };
    Ok(Stamp {
        identity: (about.dwVolumeSerialNumber.into(), number),
        size: both(about.nFileSizeHigh, about.nFileSizeLow),
        modified: time(times.LastWriteTime),
        changed: time(times.ChangeTime),
    })
}

pub(crate) fn count_names(path: &Path) -> io::Result<u64> {
    Ok(open_to_ask(path)?.1.nNumberOfLinks.into())
}

pub(crate) fn marks(entry: &walkdir::DirEntry) -> Marks {
    const IN_CLOUD: u32 = disk::FILE_ATTRIBUTE_OFFLINE
        | disk::FILE_ATTRIBUTE_RECALL_ON_OPEN
        | disk::FILE_ATTRIBUTE_RECALL_ON_DATA_ACCESS;
    let attributes = entry.metadata().map_or(0, |metadata| metadata.file_attributes());
    Marks {
        is_hidden: attributes & disk::FILE_ATTRIBUTE_HIDDEN != 0,
        is_in_cloud: attributes & IN_CLOUD != 0,
    }
}

/// New files take their access from their folder.
pub(crate) fn have_same_access(_: &Metadata, _: &Metadata) -> bool {
    true
}

/// The file that a standard stream was redirected to, if it was.
pub(crate) fn stream_path(stream: Stream) -> Option<PathBuf> {
    let handle = match stream {
        Stream::Input => io::stdin().as_raw_handle(),
        Stream::Output => io::stdout().as_raw_handle(),
        Stream::Error => io::stderr().as_raw_handle(),
    };
    let mut name = vec![0; 1 << 15];
    // SAFETY: the calls fail on a handle that is not open, and the buffer has the length that is
    // given.
    let length = unsafe {
        if disk::GetFileType(handle) != disk::FILE_TYPE_DISK {
            return None;
        }
        disk::GetFinalPathNameByHandleW(handle, name.as_mut_ptr(), name.len() as u32, 0)
    };
    name.get(..length as usize)
        .filter(|name| !name.is_empty())
        .map(|name| OsString::from_wide(name).into())
}

/// Whether the path is a device such as `NUL` or a pipe, and so is written to and never replaced.
pub(crate) fn is_stream(path: &Path) -> bool {
    std::path::absolute(path).is_ok_and(|path| match path.as_os_str().as_encoded_bytes() {
        [b'\\', b'\\', b'.', b'\\', rest @ ..] => rest.get(1) != Some(&b':'),
        _ => false,
    })
}

/// Many threads may call it on one file. It moves the file's position.
pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

pub(crate) fn sync_all(file: &File) -> io::Result<()> {
    file.sync_all()
}

pub(crate) fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data()
}

/// Waits until no other process has this lock on a folder. It lasts until the file is closed.
///
/// A folder cannot be locked, so a file in it that nobody else may open stands for the lock.
pub(crate) fn lock_folder(folder: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).share_mode(0).custom_flags(disk::FILE_FLAG_DELETE_ON_CLOSE);
    // Access is also denied for a moment while the last holder's file is being deleted.
    let mut denials = 0;
    loop {
        match options.open(folder.join(".nearcopy-lock")) {
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32) => {}
            Err(error) if error.kind() == ErrorKind::PermissionDenied && denials < 100 => {
                denials += 1
            }
            opened => return opened,
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A folder cannot be synced. Moves are written through instead.
pub(crate) fn sync_folder(_: &Path) -> io::Result<()> {
    Ok(())
}

pub(crate) fn copy_owner(_: &Metadata, _: &File) {}

/// Gives `to` the attributes and times of `from`, as far as the disk allows.
pub(crate) fn copy_attributes(from: &File, to: &File) -> io::Result<()> {
    let metadata = from.metadata()?;
    let times = FileTimes::new()
        .set_created(metadata.created()?)
        .set_accessed(metadata.accessed()?)
        .set_modified(metadata.modified()?);
    let _ = to.set_times(times);
    let _ = to.set_permissions(metadata.permissions());
    Ok(())
}

/// A file in `folder` that vanishes however the process ends.
pub(crate) fn open_draft(folder: &Path) -> io::Result<File> {
    let open = |path: &Path| {
        OpenOptions::new()
            .read(true)
            .write(true)
            .create_new(true)
            .custom_flags(disk::FILE_FLAG_DELETE_ON_CLOSE)
            .open(path)
    };
    Ok(tempfile::Builder::new()
        .prefix(".nearcopy-")
        .disable_cleanup(true)
        .make_in(folder, open)?
        .into_file())
}

/// A file that is deleted on closing cannot be kept, so it is copied.
pub(crate) fn name_file(_: &File, _: &Path) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

/// From the root and with `\\?\`, which lifts the limit on its length.
fn long_name(path: &Path) -> io::Result<Vec<u16>> {
    let absolute: Vec<u16> =
        std::path::absolute(path)?.as_os_str().encode_wide().chain([0]).collect();
    let starts_with =
        |prefix: &str| absolute.iter().copied().take(prefix.len()).eq(prefix.encode_utf16());
    let (prefix, rest) = if starts_with(r"\\?\") || starts_with(r"\\.\") {
        ("", &absolute[..])
    } else if starts_with(r"\\") {
        (r"\\?\UNC", &absolute[1..])
    } else {
        (r"\\?\", &absolute[..])
    };
    Ok(prefix.encode_utf16().chain(rest.iter().copied()).collect())
}

/// Renames, but fails rather than replace anything.
pub(crate) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let from = long_name(from)?;
    let to = long_name(to)?;
    // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
    check(
        unsafe { disk::MoveFileExW(from.as_ptr(), to.as_ptr(), disk::MOVEFILE_WRITE_THROUGH) } != 0,
    )
}

/// Sets a lock on a range below 4 GiB that this handle has not locked yet. False if another lock is
/// in the way.
pub(crate) fn try_lock_range(file: &File, range: Range<u64>, lock: Lock) -> bool {
    let handle = file.as_raw_handle();
    let length = (range.end - range.start) as u32;
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.Offset = range.start as u32;
    let at_once = disk::LOCKFILE_FAIL_IMMEDIATELY;
    // SAFETY: the handle is open and synchronous, so the calls are done with `place` when they
    // return.
    let status = unsafe {
        match lock {
            Lock::None => disk::UnlockFileEx(handle, 0, length, 0, &mut place),
            Lock::Shared => disk::LockFileEx(handle, at_once, 0, length, 0, &mut place),
            Lock::Alone => disk::LockFileEx(
                handle,
                at_once | disk::LOCKFILE_EXCLUSIVE_LOCK,
                0,
                length,
                0,
                &mut place,
            ),
        }
    };
    check(status != 0)
        .err()
        .is_none_or(|error| error.raw_os_error() != Some(ERROR_LOCK_VIOLATION as i32))
}

/// The machine's memory, or the limit of the job that this process runs in, such as a container.
pub(crate) fn allowed_memory() -> Option<u64> {
    let mut machine =
        MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    let mut limits = job::JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    // SAFETY: each pointer is to a local of the type and size that is given. A null handle means
    // this process's job.
    unsafe {
        check(GlobalMemoryStatusEx(&mut machine) != 0).ok()?;
        let class = job::JobObjectExtendedLimitInformation;
        let size = size_of_val(&limits) as u32;
        job::QueryInformationJobObject(
            std::ptr::null_mut(),
            class,
            (&raw mut limits).cast(),
            size,
            std::ptr::null_mut(),
        );
    }
    [machine.ullTotalPhys, limits.JobMemoryLimit as u64, limits.ProcessMemoryLimit as u64]
        .into_iter()
        .filter(|&limit| limit > 0)
        .min()
}

#[cfg(feature = "cli")]
pub(crate) fn return_memory_eagerly() {}

pub(crate) fn grow_on_huge_pages(_: &mut Vec<u8>, _: usize) {}

/// Bounds the memory of a process that will do nothing but parse, and lets it crash without a
/// dialog.
pub(crate) fn limit_memory() {
    let mut limits = job::JOBOBJECT_EXTENDED_LIMIT_INFORMATION {
        ProcessMemoryLimit: PARSER_MEMORY as usize,
        ..Default::default()
    };
    limits.BasicLimitInformation.LimitFlags =
        job::JOB_OBJECT_LIMIT_PROCESS_MEMORY | job::JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION;
    // SAFETY: the pointer is to a local of the type and size that is given. The job's handle lasts
    // as long as the process.
    unsafe {
        let own = job::CreateJobObjectW(null(), null());
        let size = size_of_val(&limits) as u32;
        job::SetInformationJobObject(
            own,
            job::JobObjectExtendedLimitInformation,
            (&raw const limits).cast(),
            size,
        );
        job::AssignProcessToJobObject(own, GetCurrentProcess());
    }
}

/// Keeps a helper process from opening a console window.
pub(crate) fn hide_window(command: &mut Command) {
    command.creation_flags(CREATE_NO_WINDOW);
}

/// There is no fork. A caller that names no worker has the parser run in its own process, without
/// limits.
pub(crate) fn isolated(
    _: Duration,
    _: impl Fn() -> bool,
    parse: impl FnOnce() -> Vec<u8>,
) -> Result<Vec<u8>, Failure> {
    Ok(parse())
}

/// What all threads of this process have used so far. Its workers are not counted.
#[cfg(feature = "cli")]
pub(crate) fn processor_time() -> Duration {
    use windows_sys::Win32::Foundation::FILETIME;
    use windows_sys::Win32::System::Threading::GetProcessTimes;

    let mut times = [FILETIME::default(); 4];
    let [started, ended, kernel, user] = &mut times;
    // SAFETY: each pointer is to a local of the type that the call fills.
    unsafe { GetProcessTimes(GetCurrentProcess(), started, ended, kernel, user) };
    let ticks =
        |time: &FILETIME| u64::from(time.dwHighDateTime) << 32 | u64::from(time.dwLowDateTime);
    Duration::from_nanos(100 * (ticks(kernel) + ticks(user)))
}
