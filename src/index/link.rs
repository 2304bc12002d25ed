//! One connection to an index, and the locks that keep it safe.
//!
//! On Unix, SQLite's own locks belong to the process, and all go when it closes any handle to the
//! file. The locks here belong to one handle, so they last. They do two jobs:
//!
//! - Every connection shares the bytes that SQLite must lock alone before it removes the log.
//! - A user who may only read must not make the log's files: the owner could not write to them.
//!   Where there is no log, that user reads the main file alone, and shares [`STEADY`] so that it
//!   stays as it is.

use std::fs::{self, File, OpenOptions};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::fault::{Attempt, Fault};
use crate::kernel::system::{self, Lock};

/// How long a writer waits for another.
const PATIENCE: Duration = Duration::from_secs(10);
/// SQLite's shared range, from its file format.
const IN_USE: Range<u64> = (1 << 30) + 2..(1 << 30) + 512;
/// The byte after it. A writer must lock it alone to copy the log into the main file.
const STEADY: Range<u64> = IN_USE.end..IN_USE.end + 1;

pub(super) const APPLICATION_ID: u32 = u32::from_be_bytes(*b"NCPY");

/// The file beside an index that SQLite names with this suffix.
pub(super) fn companion(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Whether a file opens as an index does, of whatever version.
pub(crate) fn looks_like_index(path: &Path) -> bool {
    path.is_file() && File::open(path).is_ok_and(|file| has_our_header(&file))
}

fn has_our_header(file: &File) -> bool {
    let mut header = [0; 72];
    std::io::Read::read_exact(&mut &*file, &mut header).is_ok()
        && header.starts_with(b"SQLite format 3\0")
        && header.ends_with(&APPLICATION_ID.to_be_bytes())
}

pub(super) struct Link {
    /// It closes before `locks`, which would take SQLite's own locks with it.
    pub(super) connection: Connection,
    locks: File,
    pub(super) can_write: bool,
}

impl Link {
    pub(super) fn open(path: &Path) -> Attempt<Self> {
        // SQLite never sees a stranger's file, since it would replay the journal beside it.
        if !looks_like_index(path) {
            // A file that is missing or cannot be read has its own message.
            if path.metadata()?.is_file() {
                File::open(path)?;
            }
            return Err(Fault::Foreign);
        }
        if let Ok(locks) = OpenOptions::new().read(true).write(true).open(path) {
            share(&locks, IN_USE)?;
            reclaim_companions(path, &locks);
            match connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE, "") {
                Ok(connection) => return Ok(Self { connection, locks, can_write: true }),
                // The folder cannot be written.
                Err(error)
                    if matches!(
                        error.sqlite_error_code(),
                        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly)
                    ) => {}
                Err(error) => {
                    drop(locks);
                    // A last connection that closes takes its companions with it.
                    let _ = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE, "");
                    return Err(error.into());
                }
            }
        }
        let locks = File::open(path)?;
        share(&locks, IN_USE)?;
        share(&locks, STEADY)?;
        let has_log = companion(path, "-wal").metadata().is_ok_and(|log| log.len() > 0);
        if has_log {
            try_lock_range(&locks, STEADY, Lock::None);
        }
        let connection = connect(
            path,
            OpenFlags::SQLITE_OPEN_READ_ONLY,
            if has_log { "readonly_shm=1" } else { "immutable=1" },
        )?;
        Ok(Self { connection, locks, can_write: false })
    }

    /// Copies the log into the main file, unless someone reads that alone. With `empty_log`, it
    /// waits for other users, and then cuts the log to nothing. Returns whether all was done.
    pub(super) fn checkpoint(&self, empty_log: bool) -> Attempt<bool> {
        if !wait_for(
            &self.locks,
            STEADY,
            Lock::Alone,
            if empty_log { PATIENCE } else { Duration::ZERO },
        ) {
            return Ok(false);
        }
        let pragma = if empty_log {
            "PRAGMA wal_checkpoint(TRUNCATE)"
        } else {
            "PRAGMA wal_checkpoint(PASSIVE)"
        };
        let blocked = self.connection.query_row(pragma, [], |row| row.get::<_, bool>(0));
        try_lock_range(&self.locks, STEADY, Lock::None);
        Ok(!blocked?)
    }
}

impl Drop for Link {
    /// The last connection to close folds the log in and removes it, which our own lock would
    /// prevent.
    fn drop(&mut self) {
        try_lock_range(&self.locks, IN_USE, Lock::None);
    }
}

fn connect(path: &Path, flags: OpenFlags, parameter: &str) -> rusqlite::Result<Connection> {
    let escaped: String =
        path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    let flags = flags | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(format!("file:{escaped}?{parameter}"), flags)?;
    connection.busy_timeout(PATIENCE)?;
    // Text that is replaced or removed is overwritten, so that it does not linger in free pages.
    connection.execute_batch(
        "PRAGMA cache_size = -8192; PRAGMA foreign_keys = ON; PRAGMA wal_autocheckpoint = 0; PRAGMA secure_delete = ON;
         PRAGMA user_version",
    )?;
    Ok(connection)
}

/// False if another lock is in the way. Where SQLite's own locks last, they are all that [`IN_USE`]
/// needs.
fn try_lock_range(file: &File, range: Range<u64>, lock: Lock) -> bool {
    (range == IN_USE && !system::LOCKS_BELONG_TO_PROCESS)
        || system::try_lock_range(file, range, lock)
}

fn wait_for(file: &File, range: Range<u64>, lock: Lock, patience: Duration) -> bool {
    let started = Instant::now();
    while !try_lock_range(file, range.clone(), lock) {
        if started.elapsed() >= patience {
            return false;
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    true
}

fn share(file: &File, range: Range<u64>) -> Attempt<()> {
    if wait_for(file, range, Lock::Shared, PATIENCE) { Ok(()) } else { Err(Fault::Busy) }
}

/// Removes an empty log that some reader left, if its files differ from the index in owner or
/// permissions.
fn reclaim_companions(path: &Path, locks: &File) {
    let log = companion(path, "-wal");
    let shared = companion(path, "-shm");
    let Ok(own) = locks.metadata() else { return };
    let is_foreign = [&log, &shared]
        .iter()
        .any(|file| file.metadata().is_ok_and(|other| !system::have_same_access(&own, &other)));
    if is_foreign && try_lock_range(locks, IN_USE, Lock::Alone) {
        let _ = fs::remove_file(shared);
        if log.metadata().is_ok_and(|log| log.len() == 0) {
            let _ = fs::remove_file(log);
        }
        try_lock_range(locks, IN_USE, Lock::Shared);
    }
}
