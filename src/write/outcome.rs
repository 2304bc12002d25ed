//! Counts the files that an action dealt with.

use crate::{Context, Result, Warning};

/// What an action did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Files written, moved or restored.
    pub files: u64,
    /// Files that were left alone for a cause, each named in a [`Warning`].
    pub failed: u64,
}

impl Outcome {
    pub(crate) fn plus(self, more: Self) -> Self {
        Self { files: self.files + more.files, failed: self.failed + more.failed }
    }

    pub(crate) fn record(
        &mut self,
        context: &Context,
        name: impl FnOnce() -> String,
        result: Result<(), String>,
    ) -> Result<()> {
        match result {
            Ok(()) => self.files += 1,
            Err(cause) => {
                self.failed += 1;
                context.observer.warn(&Warning::failure(name(), cause));
            }
        }
        context.advance(1)
    }
}
