//! How a run ends.

use std::io::ErrorKind;

use crate::Error;

/// How a run ended. The numbers are the exit codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    Done = 0,
    NothingFound = 1,
    CouldNotRun = 2,
    Incomplete = 3,
}

/// Whether the reader of the results has left, as `head` does.
pub(super) fn is_closed_pipe(error: &Error) -> bool {
    matches!(error, Error::Output(error) if error.kind() == ErrorKind::BrokenPipe)
}
