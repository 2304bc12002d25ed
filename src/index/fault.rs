//! What can go wrong inside an index.

use std::path::Path;

use rusqlite::ErrorCode;

use crate::Error;

/// What can go wrong inside the file, before its name is added.
pub(super) enum Fault {
    Sqlite(rusqlite::Error),
    Busy,
    Damaged(String),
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
    pub(super) fn at(self, path: &Path) -> Error {
        let reason = match self {
            Self::Refused(reason) => reason,
            Self::Busy => "another process is writing to the index; try again when it has finished".into(),
            Self::Damaged(what) => format!("the index is damaged: {what}"),
            Self::Sqlite(error) => match error.sqlite_error_code() {
                Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => return Self::Busy.at(path),
                Some(ErrorCode::ReadOnly) => "the index, or the folder that it lies in, cannot be written".into(),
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
