//! The SQLite file: making it, recognising it, and its transactions and errors.

use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::error::AtPath;
use crate::parallel::lock;
use crate::store::replace::Draft;
use crate::{Error, Result};

pub(super) const VERSION: u32 = 1;
const APPLICATION_ID: u32 = u32::from_be_bytes(*b"NCPY");
/// How long a writer waits for another.
const PATIENCE: Duration = Duration::from_secs(10);
/// Up to this size, a file's structure is checked before every write. Past it, damage is met as it is read.
const CHECKED_BEFORE_WRITING: u64 = 128 << 20;

/// What can go wrong inside the file, before its name is added.
pub(super) enum Fault {
    Sqlite(rusqlite::Error),
    Damaged(String),
    Refused(String),
}

pub(super) type Attempt<T> = std::result::Result<T, Fault>;

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sqlite(error)
    }
}

impl Fault {
    pub(super) fn at(self, path: &Path) -> Error {
        let reason = match self {
            Self::Refused(reason) => reason,
            Self::Damaged(what) => format!("the index is damaged: {what}"),
            Self::Sqlite(error) => match error.sqlite_error_code() {
                Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                    "another process is writing to the index; try again when it has finished".into()
                }
                Some(ErrorCode::NotADatabase) => "is not a nearcopy index".into(),
                Some(ErrorCode::DatabaseCorrupt | ErrorCode::Unknown) | None => {
                    format!("the index is damaged: {error}")
                }
                Some(_) => error.to_string(),
            },
        };
        Error::file(path, reason)
    }
}

pub(super) struct Database {
    pub(super) path: PathBuf,
    connection: Mutex<Connection>,
    /// One transaction at a time, since threads share the connection.
    turn: Mutex<()>,
}

/// The file beside an index that SQLite names with this suffix.
pub(super) fn companion(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// `immutable` neither locks the file nor makes any beside it.
fn connect(path: &Path, flags: OpenFlags, immutable: bool) -> Attempt<Connection> {
    let escaped: String = path.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    let uri = format!("file:{escaped}?immutable={}", u8::from(immutable));
    let connection =
        Connection::open_with_flags(uri, flags | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.busy_timeout(PATIENCE)?;
    Ok(connection)
}

fn recognise(connection: &Connection) -> Attempt<()> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    match (pragma("application_id")? == i64::from(APPLICATION_ID), pragma("user_version")?) {
        (true, version) if version == i64::from(VERSION) => Ok(()),
        (true, version) => Err(Fault::Refused(format!(
            "the index has format version {version}, and this nearcopy reads up to {VERSION}; upgrade it"
        ))),
        (false, _) => Err(Fault::Refused("is not a nearcopy index".into())),
    }
}

/// Whether a file opens as an index does, of whatever version. Call it before opening the index:
/// closing any handle to a file drops the process's SQLite locks on it.
#[cfg(feature = "cli")]
pub(crate) fn looks_like_index(path: &Path) -> bool {
    let mut header = [0; 72];
    let read = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut header)).is_ok();
    read && header.starts_with(b"SQLite format 3\0") && header.ends_with(&APPLICATION_ID.to_be_bytes())
}

impl Database {
    /// Builds the file in memory and names it whole, so that no crash leaves half an index.
    pub(super) fn create(path: &Path, fill: impl FnOnce(&Connection) -> Attempt<()>) -> Result<()> {
        let build = || {
            let mut connection = Connection::open_in_memory()?;
            connection.execute_batch(&format!(
                "PRAGMA page_size = 8192; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION};"
            ))?;
            connection.execute_batch(include_str!("schema.sql"))?;
            fill(&connection)?;
            Ok(connection.serialize(rusqlite::MAIN_DB)?.to_vec())
        };
        let mut image = build().map_err(|fault: Fault| fault.at(path))?;
        // These two bytes of the header choose write-ahead logging, under which readers work during a write.
        image[18..20].fill(2);
        let mut draft = Draft::new(path).at(path)?;
        draft.write_all(&image).at(path)?;
        let is_empty = path.metadata().is_ok_and(|metadata| metadata.len() == 0);
        match if is_empty { draft.replace() } else { draft.create(true) } {
            // Another process was first.
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => Ok(()),
            created => created.at(path),
        }
    }

    pub(super) fn open(path: &Path) -> Result<Self> {
        let real = path.canonicalize().at(path)?;
        let open = || {
            if !real.is_file() {
                return Err(Fault::Refused("is not a nearcopy index".into()));
            }
            // A file is looked at read-only first: opening for writing would replay a stranger's journal.
            let at_rest = !["-wal", "-journal"].iter().any(|suffix| companion(&real, suffix).exists());
            let look = connect(&real, OpenFlags::SQLITE_OPEN_READ_ONLY, at_rest)?;
            recognise(&look)?;
            let connection = connect(&real, OpenFlags::SQLITE_OPEN_READ_WRITE, false)?;
            match connection
                .execute_batch("PRAGMA cache_size = -8192; PRAGMA foreign_keys = ON; SELECT 1 FROM settings")
            {
                // In a folder that cannot be written, there is no log to consult.
                Err(error)
                    if at_rest
                        && matches!(error.sqlite_error_code(), Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly)) =>
                {
                    Ok(look)
                }
                ready => Ok(ready.map(|()| connection)?),
            }
        };
        Ok(Self {
            connection: Mutex::new(open().map_err(|fault| fault.at(path))?),
            path: path.to_owned(),
            turn: Mutex::default(),
        })
    }

    pub(super) fn with<T>(&self, work: impl FnOnce(&Connection) -> Attempt<T>) -> Result<T> {
        work(&lock(&self.connection)).map_err(|fault| fault.at(&self.path))
    }

    fn execute(&self, sql: &str) -> Result<()> {
        self.with(|connection| Ok(connection.execute_batch(sql)?))
    }

    fn transaction<T>(&self, begin: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _turn = lock(&self.turn);
        self.execute(begin)?;
        let outcome = work().and_then(|value| self.execute("COMMIT").map(|()| value));
        if outcome.is_err() {
            let _ = self.execute("ROLLBACK");
        }
        outcome
    }

    /// Runs `work` on one snapshot.
    pub(super) fn reading<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.transaction("BEGIN", work)
    }

    /// Runs `work` as the only writer. What it has not [committed](Self::commit_so_far) when it fails is undone.
    pub(super) fn writing<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.transaction("BEGIN IMMEDIATE", || {
            if self.path.metadata().is_ok_and(|metadata| metadata.len() <= CHECKED_BEFORE_WRITING) {
                self.check_structure("quick_check(1)")?;
            }
            work()
        })
    }

    pub(super) fn commit_so_far(&self) -> Result<()> {
        let version = || {
            self.with(|connection| Ok(connection.pragma_query_value(None, "data_version", |row| row.get::<_, i64>(0))?))
        };
        let before = version()?;
        self.execute("COMMIT; BEGIN IMMEDIATE")?;
        if version()? == before {
            Ok(())
        } else {
            Err(Error::file(&self.path, "another process wrote to the index meanwhile; run this again to finish"))
        }
    }

    pub(super) fn check_structure(&self, pragma: &str) -> Result<()> {
        self.with(|connection| {
            match connection.query_row(&format!("PRAGMA {pragma}"), [], |row| row.get::<_, String>(0))? {
                verdict if verdict == "ok" => Ok(()),
                verdict => Err(Fault::Damaged(verdict.lines().last().unwrap_or_default().to_owned())),
            }
        })
    }
}
