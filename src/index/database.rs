//! The SQLite file: making it, its versions, and its transactions.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use rusqlite::Connection;

use super::fault::{Attempt, Fault};
use super::link::{APPLICATION_ID, Link, companion};
use crate::error::AtPath;
use crate::kernel::system::real_path;
use crate::store::replace::{Draft, folder_of};
use crate::support::name::path_name;
use crate::support::parallel::lock;
use crate::{Error, IndexFault, Result};

/// The newest format. A new index stays at version 1 until it must store more than a text.
const VERSION: u32 = 3;
/// Up to this size, a file's structure is checked before every write. Past it, damage is met as it
/// is read.
const SMALL: u64 = 128 << 20;

/// A connection that lasts for one operation.
///
/// None is kept between operations, so an open index survives a fork and holds no lock that could
/// be lost.
pub(super) struct Database {
    /// As the user gave it.
    pub(super) path: PathBuf,
    link: Mutex<Link>,
}

/// Builds the file in memory and names it whole, so that no crash leaves half an index.
pub(super) fn create(path: &Path, fill: impl FnOnce(&Connection) -> Attempt<()>) -> Result<()> {
    let build = || {
        let mut connection = Connection::open_in_memory()?;
        connection.execute_batch(&format!(
            "PRAGMA page_size = 8192; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1;"
        ))?;
        connection.execute_batch(include_str!("schema.sql"))?;
        mark_scrubbed(&connection)?;
        connection.execute_batch("INSERT INTO settings VALUES ('rule', 'closed')")?;
        fill(&connection)?;
        Ok(connection.serialize(rusqlite::MAIN_DB)?.to_vec())
    };
    let mut image = build().map_err(|fault: Fault| fault.at(path))?;
    // These two bytes of the header choose write-ahead logging, under which readers work during a
    // write.
    image[18..20].fill(2);
    let real = real_path(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = Draft::new(&real).at(path)?;
    draft.write_all(&image).at(path)?;

    // Makers of an index take turns, so that none removes the log of one that another has just
    // made.
    let turn = crate::kernel::system::lock_folder(folder_of(&real));
    let size = real.metadata().map(|metadata| metadata.len()).ok();
    if size > Some(0) {
        return Ok(());
    }
    // SQLite would replay into this index the log of an earlier one of the same name.
    for stale in ["-wal", "-shm", "-journal"].map(|suffix| companion(&real, suffix)) {
        match fs::remove_file(&stale) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            removed => removed.at(&stale)?,
        }
    }
    let created = if size.is_some() { draft.replace() } else { draft.create(true) };
    drop(turn);
    match created {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
        created => created.at(path),
    }
}

/// Records that no removed text lies in the file's free pages. The first release left some there.
fn mark_scrubbed(connection: &Connection) -> Attempt<()> {
    Ok(connection.execute_batch("INSERT OR REPLACE INTO settings VALUES ('scrubbed', 'yes')")?)
}

pub(super) fn version(connection: &Connection) -> Attempt<u32> {
    match connection.pragma_query_value(None, "user_version", |row| row.get::<_, i64>(0))? {
        version if (1..=i64::from(VERSION)).contains(&version) => Ok(version as u32),
        version => Err(Fault::Newer(format!(
            "the index has format version {version}, and this nearcopy reads up to {VERSION}; upgrade it"
        ))),
    }
}

/// Whether an index of version 1 or 2 was filled by a release that knew fewer kinds of unread part.
/// One that this release made says so, and holds plain texts until it moves to version 3.
pub(super) fn is_all_older(connection: &Connection) -> Attempt<bool> {
    Ok(match version(connection)? {
        1 => !connection.prepare_cached("SELECT 1 FROM settings WHERE name = 'rule'")?.exists([])?,
        version => version == 2,
    })
}

/// Brings the format up to date, inside the caller's transaction.
pub(super) fn migrate(connection: &Connection) -> Attempt<()> {
    let version = version(connection)?;
    if version == VERSION {
        return Ok(());
    }
    let is_all_older = is_all_older(connection)?;
    if version == 1 {
        connection.execute_batch(include_str!("schema-2.sql"))?;
    }
    connection.execute_batch(include_str!("schema-3.sql"))?;
    if is_all_older {
        connection.execute_batch("INSERT INTO older SELECT id FROM documents")?;
    }
    Ok(())
}

impl Database {
    /// `real` is `path` from the root, without links.
    pub(super) fn open(path: &Path, real: &Path) -> Result<Self> {
        let database = Self {
            path: path.to_owned(),
            link: Mutex::new(Link::open(real).map_err(|fault| fault.at(path))?),
        };
        database.with(version)?;
        Ok(database)
    }

    pub(super) fn with<T>(&self, work: impl FnOnce(&Connection) -> Attempt<T>) -> Result<T> {
        work(&lock(&self.link).connection).map_err(|fault| fault.at(&self.path))
    }

    fn execute(&self, sql: &str) -> Result<()> {
        self.with(|connection| Ok(connection.execute_batch(sql)?))
    }

    fn checkpoint(&self, empty_log: bool) -> Result<bool> {
        lock(&self.link).checkpoint(empty_log).map_err(|fault| fault.at(&self.path))
    }

    fn transaction<T>(&self, begin: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.execute(begin)?;
        let outcome = work().and_then(|value| self.execute("COMMIT").map(|()| value));
        if outcome.is_err() {
            let _ = self.execute("ROLLBACK");
        }
        outcome
    }

    fn is_small(&self) -> Result<bool> {
        let size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
        self.with(|connection| {
            Ok(connection.query_row(size, [], |row| row.get::<_, i64>(0))? as u64 <= SMALL)
        })
    }

    /// Runs `work` on one snapshot.
    pub(super) fn reading<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.transaction("BEGIN", work)
    }

    /// Runs `work` as the only writer. What it has not [committed](Self::commit_so_far) when it
    /// fails is undone.
    pub(super) fn writing<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if !lock(&self.link).can_write {
            return Err(Error::file(
                &self.path,
                "the index, or the folder that it lies in, cannot be written",
            ));
        }
        let value = self.transaction("BEGIN IMMEDIATE", || {
            if self.is_small()? {
                self.check_structure("quick_check(1)")?;
            }
            work()
        })?;
        self.checkpoint(false).map(|_| value)
    }

    pub(super) fn commit_so_far(&self) -> Result<()> {
        let version = || {
            self.with(|connection| {
                Ok(connection
                    .pragma_query_value(None, "data_version", |row| row.get::<_, i64>(0))?)
            })
        };
        let before = version()?;
        self.execute("COMMIT")?;
        self.checkpoint(false)?;
        self.execute("BEGIN IMMEDIATE")?;
        if version()? == before {
            Ok(())
        } else {
            let reason =
                "another process wrote to the index meanwhile; run this again to finish".into();
            Err(Error::Input {
                name: path_name(&self.path),
                reason,
                index_fault: Some(IndexFault::Busy),
            })
        }
    }

    /// Leaves no copy of removed text in the file or in its log.
    ///
    /// SQLite overwrites what is deleted, but not the traces of rows that it once moved within a
    /// page. Only rebuilding the file clears those, which is too slow to do to a large index every
    /// time.
    pub(super) fn scrub(&self) -> Result<()> {
        let marked = "SELECT 1 FROM settings WHERE name = 'scrubbed'";
        if self.is_small()?
            || !self.with(|connection| Ok(connection.prepare(marked)?.exists([])?))?
        {
            self.execute("VACUUM")?;
            self.with(mark_scrubbed)?;
        }
        if self.checkpoint(true)? {
            return Ok(());
        }
        Err(Error::file(
            &self.path,
            "the documents are removed, but their text stays in the files while another process reads the index",
        ))
    }

    pub(super) fn check_structure(&self, pragma: &str) -> Result<()> {
        self.with(|connection| {
            match connection
                .query_row(&format!("PRAGMA {pragma}"), [], |row| row.get::<_, String>(0))?
            {
                verdict if verdict == "ok" => Ok(()),
                verdict => {
                    Err(Fault::Damaged(verdict.lines().last().unwrap_or_default().to_owned()))
                }
            }
        })
    }
}
