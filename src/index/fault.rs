//! What can go wrong inside an index.

use std::path::Path;

use rusqlite::ErrorCode;

use crate::support::name::path_name;
use crate::{Error, IndexFault};

/// What can go wrong inside the file, before its name is added.
pub(super) enum Fault {
    Sqlite(rusqlite::Error),
    Busy,
    Damaged(String),
    Foreign,
    Newer(String),
    Refused(String),
}

pub(super) type Attempt<T> = std::result::Result<T, Fault>;

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sqlite(error)
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::Refused(crate::error::describe(&error))
    }
}

impl Fault {
    fn of_sqlite(error: &rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Busy,
            Some(ErrorCode::ReadOnly) => {
                Self::Refused("the index, or the folder that it lies in, cannot be written".into())
            }
            Some(ErrorCode::NotADatabase) => Self::Foreign,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::Unknown) | None => {
                Self::Damaged(error.to_string())
            }
            Some(_) => Self::Refused(error.to_string()),
        }
    }

    pub(super) fn at(self, path: &Path) -> Error {
        let (index_fault, reason) = match self {
            Self::Sqlite(error) => return Self::of_sqlite(&error).at(path),
            Self::Busy => (
                Some(IndexFault::Busy),
                "another process is writing to the index; try again when it has finished".into(),
            ),
            Self::Damaged(what) => {
                (Some(IndexFault::Damaged), format!("the index is damaged: {what}"))
            }
            Self::Foreign => (Some(IndexFault::Foreign), "is not a nearcopy index".into()),
            Self::Newer(reason) => (Some(IndexFault::Newer), reason),
            Self::Refused(reason) => (None, reason),
        };
        Error::Input { name: path_name(path), reason, index_fault }
    }
}
