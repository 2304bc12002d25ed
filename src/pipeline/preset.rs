//! Settings that have been measured on data with known duplicates.

use std::str::FromStr;

use super::matching::Matching;
use crate::shingle::Shingling;
use crate::support::named::name_values;
use crate::verify::{Measure, Threshold};
use crate::{Error, Result};

/// A bundle of shingling, measure and threshold for one kind of duplicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// Versions of one document that may be years apart.
    Revisions,
    /// Text that was misread by OCR, or rewritten.
    Ocr,
    /// Citations, titles and other short records.
    Records,
    /// A text inside a longer one.
    Excerpts,
}

name_values!(Preset {
    Revisions: "revisions",
    Ocr: "ocr",
    Records: "records",
    Excerpts: "excerpts"
});

impl Preset {
    /// Whether it often matches documents that their owner would keep apart, so that a plan needs
    /// review.
    #[cfg(feature = "cli")]
    pub(crate) fn is_loose(self) -> bool {
        self != Self::Excerpts
    }

    /// `base` with this preset's shingling, measure and threshold.
    pub fn apply(self, base: Matching) -> Matching {
        let (words, measure, percent) = match self {
            Self::Revisions => (5, Measure::Jaccard, 50),
            Self::Ocr => (3, Measure::Jaccard, 10),
            Self::Records => (1, Measure::Containment, 80),
            Self::Excerpts => (5, Measure::Containment, 80),
        };
        let shingling = std::num::NonZeroU32::new(words).map_or(base.shingling, Shingling::Words);
        Matching { shingling, measure, threshold: Threshold::percent(percent), ..base }
    }
}

impl FromStr for Preset {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let unknown = || {
            Error::option(
                "--preset",
                format!("expected revisions, ocr, records or excerpts, not {name:?}"),
            )
        };
        Self::NAMES.iter().find(|known| known.0 == name).map(|known| known.1).ok_or_else(unknown)
    }
}
