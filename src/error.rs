//! What can stop a run.

use std::io;
use std::path::{Path, PathBuf};

use crate::support::name::path_name;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run could not go on. One bad input among many is a [`Warning`](crate::Warning) instead.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or folder could not be read or written.
    #[error("{}: {}", path_name(path), describe(source))]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// An option is out of range, or conflicts with another.
    #[error("{option}: {reason}")]
    #[non_exhaustive]
    Option {
        /// The option, as the command spells it.
        option: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// An input that the run cannot do without is malformed.
    #[error("{name}: {reason}")]
    #[non_exhaustive]
    Input {
        /// The file, with a line or row where there is one.
        name: String,
        /// What is wrong with it.
        reason: String,
        /// Set if it is an index that cannot be used.
        index_fault: Option<IndexFault>,
    },
    /// The work does not fit in the memory that was allowed.
    #[error("{what} needs about {}; raise --memory (now {})", crate::support::size::show(*needed), crate::support::size::show(*allowed))]
    #[non_exhaustive]
    Memory {
        /// What does not fit.
        what: String,
        /// A limit under which it would, in bytes.
        needed: u64,
        /// The limit in force, in bytes.
        allowed: u64,
    },
    /// The caller's output could not be written, or one of the caller's closures failed with this.
    #[error("{}", describe(.0))]
    Output(#[from] io::Error),
    /// The [`Observer`](crate::Observer) asked to stop.
    #[error("interrupted")]
    Cancelled,
}

/// Why an index cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexFault {
    /// Another process is writing to it. A later try may work.
    Busy,
    /// Its content is damaged.
    Damaged,
    /// The file is not an index.
    Foreign,
    /// A later release made it.
    Newer,
}

impl Error {
    /// What is wrong with an index, if that is the cause.
    pub fn index_fault(&self) -> Option<IndexFault> {
        if let Self::Input { index_fault, .. } = self { *index_fault } else { None }
    }

    pub(crate) fn option(option: &'static str, reason: impl Into<String>) -> Self {
        Self::Option { option, reason: reason.into() }
    }

    pub(crate) fn input(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Input { name: name.into(), reason: reason.into(), index_fault: None }
    }

    pub(crate) fn file(path: &Path, reason: impl Into<String>) -> Self {
        Self::input(path_name(path), reason)
    }
}

/// Names the file behind an I/O error.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|source| Error::Io { path: path.to_owned(), source })
    }
}

/// The system's message without its "(os error N)".
pub(crate) fn describe(error: &io::Error) -> String {
    let message = error.to_string();
    message.split(" (os error").next().unwrap_or_default().to_owned()
}
