//! The values that every system's functions take and give.

/// The bytes of memory that a parser in its own process may use.
pub(super) const PARSER_MEMORY: u64 = 2 << 30;

/// The same for every name of one file: its disk, and its number there.
pub(crate) type FileId = (u64, u64);

/// The same for every name of one file at one time, and for no other file.
pub(crate) type FileKey = (u64, u64);

/// Enough to tell that a file is still the one that was listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) identity: FileId,
    pub(crate) size: u64,
    /// Seconds and nanoseconds.
    pub(crate) modified: (i64, i64),
    /// The time of any change, to the content or not, which programs do not set back.
    pub(crate) changed: (i64, i64),
}

impl Stamp {
    pub(crate) fn file_key(&self) -> FileKey {
        if !cfg!(windows) {
            return self.identity;
        }
        // Some shares give a file's number to another as soon as it is closed.
        let (disk, number) = self.identity;
        let modified = self.modified;
        let changed = self.changed;
        let times = [modified.0, modified.1, changed.0, changed.1].map(i64::to_le_bytes);
        (disk ^ xxhash_rust::xxh3::xxh3_64_with_seed(times.as_flattened(), self.size), number)
    }
}

/// What the system says of a file in a folder, besides its name.
#[derive(Default)]
pub(crate) struct Marks {
    pub(crate) is_hidden: bool,
    /// Its content is not on this machine, and reading it would download it.
    pub(crate) is_in_cloud: bool,
}

/// How a range of a file is locked.
#[derive(Clone, Copy)]
pub(crate) enum Lock {
    None,
    Shared,
    Alone,
}

#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command prints"))]
pub(crate) enum Stream {
    Input,
    Output,
    Error,
}

/// Why a parser in another process gave no answer.
#[derive(Debug, PartialEq)]
pub(crate) enum Failure {
    Crashed,
    TimedOut,
    CannotStart(String),
}
