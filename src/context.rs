//! What a run may use, and the one way in which it speaks while it works.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::store::Budget;
use crate::{Error, Result};

/// A phase of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading, and sketching or searching. Progress counts bytes.
    Read,
    /// Finding candidates. Progress counts bands or documents.
    Join,
    /// Comparing candidates exactly. Progress counts documents.
    Verify,
    /// Copying, moving or storing. Progress counts files or documents.
    Write,
}

/// Something about one input that the user should know. The run goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// The file or record.
    pub name: String,
    /// What happened to it.
    pub cause: String,
    /// Whether it could not be read or acted on, which makes the command exit with 3.
    pub failed: bool,
}

impl Warning {
    pub(crate) fn failure(name: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { name: name.into(), cause: cause.into(), failed: true }
    }

    pub(crate) fn notice(name: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { failed: false, ..Self::failure(name, cause) }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.cause)
    }
}

/// Hears of progress and warnings, from any thread. The library itself never prints.
pub trait Observer: Sync {
    /// A stage begins, with `total` units of work.
    fn stage(&self, _stage: Stage, _total: u64) {}
    /// More units of the current stage are done.
    fn advance(&self, _units: u64) {}
    /// An input was passed over, or needs attention.
    fn warn(&self, _warning: &Warning) {}
    /// Polled often. Once it is true, the run ends with [`Error::Cancelled`].
    fn cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// How much of what it hears a [`Relay`] passes on. The wish to stop always passes.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Passes {
    /// For work that is no stage of the run.
    Nothing,
    /// For one piece of a stage.
    Progress,
    /// For work that is done again, and has given its warnings.
    Stages,
}

/// Stands between some work and the run's observer, and counts the progress.
pub(crate) struct Relay<'o> {
    observer: &'o dyn Observer,
    passes: Passes,
    passes_warnings: bool,
    /// Whether a file without a text is still compared, by its bytes.
    is_lenient: bool,
    done: AtomicU64,
}

impl<'o> Relay<'o> {
    pub(crate) fn new(observer: &'o dyn Observer, passes: Passes) -> Self {
        Self {
            observer,
            passes,
            passes_warnings: false,
            is_lenient: false,
            done: AtomicU64::new(0),
        }
    }

    pub(crate) fn with_warnings(self) -> Self {
        Self { passes_warnings: true, ..self }
    }

    /// Passes all on, but a text that cannot be read as a mere notice.
    pub(crate) fn lenient(observer: &'o dyn Observer) -> Self {
        Self { is_lenient: true, ..Self::new(observer, Passes::Stages) }
    }

    pub(crate) fn advance_to(&self, total: u64) {
        self.advance(total.saturating_sub(self.done.load(Relaxed)));
    }
}

impl Observer for Relay<'_> {
    fn stage(&self, stage: Stage, total: u64) {
        if self.passes >= Passes::Stages {
            self.observer.stage(stage, total);
        }
    }

    fn advance(&self, units: u64) {
        if self.passes >= Passes::Progress {
            self.done.fetch_add(units, Relaxed);
            self.observer.advance(units);
        }
    }

    fn warn(&self, warning: &Warning) {
        if self.passes_warnings {
            self.observer.warn(warning);
        } else if self.is_lenient && warning.failed {
            let cause = format!("{}; it is compared by its bytes alone", warning.cause);
            self.observer.warn(&Warning::notice(&warning.name, cause));
        }
    }

    fn cancelled(&self) -> bool {
        self.observer.cancelled()
    }
}

/// The resources of a run. None of them changes its result.
///
/// Work runs on the current rayon pool: call inside `ThreadPool::install` to choose the threads.
#[derive(Clone)]
#[non_exhaustive]
pub struct Context<'a> {
    /// Bytes of memory to stay under. Default: half of what the machine or its cgroup allows.
    pub memory: Option<u64>,
    /// Where data goes that does not fit in memory. Default: the system's temporary folder.
    pub temp_dir: Option<PathBuf>,
    /// Hears of progress and warnings.
    pub observer: &'a dyn Observer,
}

impl std::fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Context")
            .field("memory", &self.memory)
            .field("temp_dir", &self.temp_dir)
            .finish_non_exhaustive()
    }
}

impl Default for Context<'_> {
    fn default() -> Self {
        Self { memory: None, temp_dir: None, observer: &() }
    }
}

impl Context<'_> {
    pub(crate) fn budget(&self) -> Result<Budget> {
        Budget::new(self.memory, self.temp_dir.clone())
    }

    /// Reports progress, and is where a cancelled run stops.
    pub(crate) fn advance(&self, units: u64) -> Result<()> {
        self.observer.advance(units);
        if self.observer.cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}
