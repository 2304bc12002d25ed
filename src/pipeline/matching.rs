//! What makes two documents a pair, and how candidates are found.

use crate::lsh::Banding;
use crate::lsh::simhash::CosineBanding;
use crate::minhash::Sketch;
use crate::shingle::{Shingler, Shingling};
use crate::verify::{Measure, Threshold};
use crate::{Error, Result};

/// Past this many bands, the exact join is the cheaper one.
const MOST_BANDS: usize = 512;

/// How many documents a shingle may occur in. Written `50` or `2%`. Documents with equal sets count
/// once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Common {
    /// This many.
    Count(u64),
    /// This share of them.
    Share(Threshold),
}

impl std::str::FromStr for Common {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parsed = match text.trim().strip_suffix('%') {
            Some(percent) => {
                // Moving the decimal point keeps the share exact.
                let (whole, fraction) =
                    percent.trim().split_once('.').unwrap_or((percent.trim(), ""));
                let digits = format!("{whole:0>3}");
                let moved = digits
                    .split_at_checked(digits.len() - 2)
                    .map(|(ones, hundredths)| format!("{ones}.{hundredths}{fraction}"));
                moved.and_then(|share| share.parse().ok()).map(Self::Share)
            }
            None => text.trim().parse().ok().filter(|&count| count > 0).map(Self::Count),
        };
        let expected = "expected a number of documents such as 50, or a share of them such as 2%";
        parsed.ok_or_else(|| Error::option("--ignore-common", format!("{expected}, not {text:?}")))
    }
}

/// What makes two documents a pair. Each field is the command's flag of the same name.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Matching {
    /// The least score of a pair. Default: 0.8.
    pub threshold: Threshold,
    /// How sets are scored. Default: Jaccard.
    pub measure: Measure,
    /// What a shingle is. Default: five words.
    pub shingling: Shingling,
    /// The greatest chance of losing a pair that is exactly at the threshold. Default: 0.0001.
    pub miss_rate: f64,
    /// Bands and rows to use in place of the planned ones.
    pub bands: Option<Banding>,
    /// Whether to use prefix filtering, which misses nothing, in place of sketches.
    pub exact: bool,
    /// How signatures are computed.
    pub sketch: Sketch,
    /// Chooses the hash functions.
    pub seed: u64,
    /// Whether files that give no text match when their bytes are equal.
    pub identical: bool,
    /// Whether a document may be dropped on its text alone, although its keeper lacks an attachment
    /// or a picture of it.
    pub text_only: bool,
    /// Texts whose shingles are left out of every set.
    pub templates: Vec<String>,
    /// Leaves out of every set the shingles that occur in more documents than this.
    pub ignore_common: Option<Common>,
    /// Whether two documents must also have the same words that hold a digit.
    pub same_numbers: bool,
}

impl Default for Matching {
    fn default() -> Self {
        Self {
            threshold: Threshold::default(),
            measure: Measure::default(),
            shingling: Shingling::default(),
            miss_rate: 0.0001,
            bands: None,
            exact: false,
            sketch: Sketch::default(),
            seed: 0,
            identical: false,
            text_only: false,
            templates: Vec::new(),
            ignore_common: None,
            same_numbers: false,
        }
    }
}

impl Matching {
    /// Makes the sets that the measure needs.
    pub(crate) fn shingler(&self) -> Shingler {
        let shingler = Shingler::new(self.shingling);
        if self.measure.counts_repeats() { shingler.counting() } else { shingler }
    }

    pub(crate) fn leaves_shingles_out(&self) -> bool {
        !self.templates.is_empty() || self.ignore_common.is_some()
    }

    pub(crate) fn cosine_banding(&self) -> Option<CosineBanding> {
        (self.measure == Measure::Cosine && !self.exact)
            .then(|| CosineBanding::new(self.threshold.value(), self.miss_rate))
            .flatten()
    }

    /// The MinHash bands that these options lead to, or `None` if they use none.
    ///
    /// # Errors
    /// If the miss rate is out of range, or bands are given where none are used.
    pub fn plan(&self) -> Result<Option<Banding>> {
        Banding::check_miss_rate(self.miss_rate)?;
        if self.exact || self.measure != Measure::Jaccard {
            return match self.bands {
                Some(_) => Err(Error::option(
                    "--bands and --rows",
                    "they apply only to Jaccard without --exact",
                )),
                None => Ok(None),
            };
        }
        let planned = || {
            Banding::for_similarity(self.threshold.value(), self.miss_rate)
                .ok()
                .filter(|banding| banding.bands() <= MOST_BANDS)
        };
        Ok(self.bands.or_else(planned))
    }
}
