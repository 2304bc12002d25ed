//! What counts as a leak.

use crate::verify::Threshold;
use crate::{Error, Result};

/// So many words of an item must be there in any case, or all of a shorter one.
const LEAST_INTACT: usize = 13;

/// What counts as a leak. Each field is the command's flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LeakOptions {
    /// The least score, from 0.5 to 1. Default: 0.8.
    pub threshold: Threshold,
    /// Items with fewer words are not looked for. Default: 8.
    pub min_words: usize,
}

impl Default for LeakOptions {
    fn default() -> Self {
        Self { threshold: Threshold::default(), min_words: 8 }
    }
}

impl LeakOptions {
    pub(crate) fn check(&self) -> Result<()> {
        if self.threshold < Threshold::percent(50) {
            let reason = "must be at least 0.5, since a leak holds at least half of its item";
            return Err(Error::option("--threshold", reason));
        }
        if self.min_words == 0 {
            return Err(Error::option("--min-words", "must be at least 1"));
        }
        Ok(())
    }

    pub(super) fn most_edits(&self, words: usize) -> usize {
        words - self.threshold.least_part(words).max(words.min(LEAST_INTACT))
    }
}
