//! What counts as a repeated passage.

use crate::shingle::Shingling;
use crate::verify::Threshold;
use crate::{Error, Result};

/// What counts as a repeated passage. Each field is the command's flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PassageOptions {
    /// The fewest words in a passage. Default: 50.
    pub min_words: usize,
    /// Below 1, edited passages are found too, if their Jaccard with the source is at least this.
    /// Default: 1.
    pub threshold: Threshold,
    /// The shingles of that Jaccard, which must be words. Default: five words.
    pub shingling: Shingling,
    /// Whether cutting takes only lines that are repeated in full.
    pub whole_lines: bool,
}

impl Default for PassageOptions {
    fn default() -> Self {
        Self {
            min_words: 50,
            threshold: Threshold::percent(100),
            shingling: Shingling::default(),
            whole_lines: false,
        }
    }
}

impl PassageOptions {
    /// The words in a shingle, once the options have been checked.
    pub(super) fn shingle_size(&self) -> Result<usize> {
        if !(1..=u32::MAX as usize).contains(&self.min_words) {
            return Err(Error::option("--min-words", format!("must be from 1 to {}", u32::MAX)));
        }
        match self.shingling {
            Shingling::Words(size) => Ok(size.get() as usize),
            _ => {
                Err(Error::option("--shingle", "passages are made of words, so it must be word:K"))
            }
        }
    }
}
