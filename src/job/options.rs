//! What a job is given.

use std::path::PathBuf;
use std::sync::Arc;

use crate::index::Index;
use crate::lsh::Banding;
use crate::minhash::Sketch;
use crate::shingle::Shingling;
use crate::verify::{Measure, Threshold};
use crate::{Common, Corpus, Matching, Preset, Result};

/// The documents of a job, how they are compared, and where its results go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job<'a> {
    /// The documents to work on.
    pub input: Corpus<'a>,
    /// The reference. One of its paths may be an index.
    pub against: Option<Corpus<'a>>,
    /// An index that is open already, as the reference.
    pub index: Option<Arc<Index>>,
    /// Documents whose text is left out of every comparison.
    pub template: Option<Corpus<'a>>,
    /// What counts as a match.
    pub matching: MatchOptions,
    /// A file for the rows: JSON Lines if it is named so, and otherwise CSV.
    pub output: Option<PathBuf>,
    /// A file for the review page. Like `output`, it replaces only earlier results.
    pub report: Option<PathBuf>,
}

impl<'a> Job<'a> {
    /// A job with the default options.
    pub fn new(input: Corpus<'a>) -> Self {
        Self {
            input,
            against: None,
            index: None,
            template: None,
            matching: MatchOptions::default(),
            output: None,
            report: None,
        }
    }
}

/// Changes to the default [`Matching`], or to that of an index. Each field is that of `Matching`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[expect(missing_docs, reason = "`Matching` describes the fields")]
pub struct MatchOptions {
    /// The other fields override it.
    pub preset: Option<Preset>,
    pub threshold: Option<Threshold>,
    pub measure: Option<Measure>,
    pub shingling: Option<Shingling>,
    pub miss_rate: Option<f64>,
    pub bands: Option<Banding>,
    pub exact: bool,
    pub sketch: Option<Sketch>,
    pub seed: Option<u64>,
    pub identical: bool,
    pub text_only: bool,
    pub ignore_common: Option<Common>,
    pub same_numbers: bool,
}

impl MatchOptions {
    /// `base` with these changes.
    ///
    /// # Errors
    /// If the miss rate is out of range.
    pub fn apply(&self, mut base: Matching) -> Result<Matching> {
        self.miss_rate.map(Banding::check_miss_rate).transpose()?;
        if let Some(preset) = self.preset {
            base = preset.apply(base);
        }
        Ok(Matching {
            threshold: self.threshold.unwrap_or(base.threshold),
            measure: self.measure.unwrap_or(base.measure),
            shingling: self.shingling.unwrap_or(base.shingling),
            miss_rate: self.miss_rate.unwrap_or(base.miss_rate),
            bands: self.bands.or(base.bands),
            exact: self.exact,
            sketch: self.sketch.unwrap_or(base.sketch),
            seed: self.seed.unwrap_or(base.seed),
            identical: self.identical,
            text_only: self.text_only,
            templates: base.templates,
            ignore_common: self.ignore_common,
            same_numbers: self.same_numbers,
        })
    }
}
