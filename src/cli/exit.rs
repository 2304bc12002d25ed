//! How a run ends.

/// How a run ended. The numbers are the exit codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    Done = 0,
    NothingFound = 1,
    CouldNotRun = 2,
    Incomplete = 3,
}
