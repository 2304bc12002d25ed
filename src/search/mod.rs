//! Fuzzy substring search: the windows of a text that are near a pattern.
//!
//! Distance counts characters after NFC, never bytes. Filters propose windows, and each is
//! verified.
//!
//! ```
//! use nearcopy::search::{Pattern, SearchOptions, Searcher};
//!
//! let searcher = Searcher::new(vec![Pattern::new("harbor")], SearchOptions::default())?;
//! let hits = searcher.find("old barbor")?;
//! assert_eq!((hits[0].offset, hits[0].distance, hits[0].text.as_str()), (4, 1, "barbor"));
//! # Ok::<(), nearcopy::Error>(())
//! ```

pub(crate) mod bases;
mod edits;
mod filters;
mod hits;
mod matcher;
mod pattern;
mod pieces;
mod run;
mod sequences;
pub(crate) mod symbols;
mod window_index;

use std::sync::Arc;

pub use pattern::Pattern;
pub use window_index::{Window, WindowIndex};

use crate::lsh::Banding;
use crate::support::named::name_values;
use crate::{Context, Corpus, Error, ReadSummary, Result};

/// How candidate windows are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The cheaper of [`Self::Covering`] and [`Self::Scan`], for each pattern.
    #[default]
    Auto,
    /// Hamming LSH: random samples of a window's places. It may miss, at a stated rate.
    Lsh,
    /// `d + 1` disjoint samples, of which one must match. It misses nothing.
    Covering,
    /// Compares every window. It misses nothing.
    Scan,
}

name_values!(Method { Auto: "auto", Lsh: "lsh", Covering: "covering", Scan: "scan" });

/// What counts as a hit. Each field is the command's flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The most differences. Default: 1, or no limit with [`Self::top`].
    pub max_distance: Option<usize>,
    /// Report only each pattern's closest windows, this many.
    pub top: Option<usize>,
    /// Whether to allow insertions and deletions too. Each local best is then reported once.
    pub edits: bool,
    /// Whether to ignore case. In sequences it never counts.
    pub ignore_case: bool,
    /// Whether to look for the reverse complement too, in sequences.
    pub both_strands: bool,
    /// Whether each run of white space counts as one space, and invisible characters as nothing.
    pub fold_spaces: bool,
    /// Whether, in sequences, ambiguity codes match what they stand for, and U matches T.
    pub iupac: bool,
    /// How candidates are found.
    pub method: Method,
    /// The greatest chance that [`Method::Lsh`] loses a hit. Default: 0.0001.
    pub miss_rate: f64,
    /// Chooses the samples of [`Method::Lsh`].
    pub seed: u64,
    /// If set, hits carry the rest of their line and this many lines on each side.
    pub context: Option<usize>,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            max_distance: None,
            top: None,
            edits: false,
            ignore_case: false,
            both_strands: false,
            fold_spaces: false,
            iupac: false,
            method: Method::Auto,
            miss_rate: 0.0001,
            seed: 0,
            context: None,
        }
    }
}

/// Which strand of a sequence a hit is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strand {
    /// The pattern as given.
    Forward,
    /// Its reverse complement.
    Reverse,
}

/// A window near a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// The pattern's place in the list, from 0.
    pub pattern: usize,
    /// The document's name.
    pub document: Arc<str>,
    /// From 0: bytes of a plain UTF-8 file, bytes of any other document's text, or bases of a
    /// sequence.
    pub offset: u64,
    /// From 1. A sequence is one line.
    pub line: u64,
    /// In characters, from 1.
    pub column: u64,
    /// The number of differences.
    pub distance: usize,
    /// The window, as the document spells it.
    pub text: String,
    /// `None` outside sequences.
    pub strand: Option<Strand>,
    /// What precedes the window, if context was asked for. `…` marks a long line's cut.
    pub before: String,
    /// What follows it.
    pub after: String,
}

/// Patterns that are ready to be looked for.
#[derive(Clone, Debug)]
pub struct Searcher {
    patterns: Vec<Pattern>,
    options: SearchOptions,
}

impl Searcher {
    /// Checks the patterns against the options.
    ///
    /// # Errors
    /// For a pattern that is empty or too short, and for options that conflict.
    pub fn new(patterns: Vec<Pattern>, options: SearchOptions) -> Result<Self> {
        Banding::check_miss_rate(options.miss_rate)?;
        if options.top == Some(0) {
            return Err(Error::option("--top", "must be at least 1"));
        }
        for pattern in &patterns {
            let length = pattern.len(options.fold_spaces);
            let distance = options.max_distance.unwrap_or(1);
            if length == 0 {
                return Err(Error::input(
                    format!("pattern {:?}", pattern.name()),
                    "it is empty, and would match everywhere",
                ));
            }
            if options.top.is_none() && distance >= length {
                let reason = format!(
                    "{distance} would match every window, as the pattern {:?} has length {length}; use less, or --top",
                    pattern.name()
                );
                return Err(Error::option("--max-distance", reason));
            }
        }
        Ok(Self { patterns, options })
    }

    /// The patterns, as [`Hit::pattern`] numbers them.
    pub fn patterns(&self) -> &[Pattern] {
        &self.patterns
    }

    /// The hits in one text, by offset and then pattern.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn find(&self, text: &str) -> Result<Vec<Hit>> {
        let mut hits = Vec::new();
        self.for_each_hit(&Corpus::texts(&vec![text]), &Context::default(), |hit| {
            hits.push(hit);
            Ok(())
        })?;
        Ok(hits)
    }

    /// Hands each hit to `visit`, by document, offset and pattern. FASTA and FASTQ are read as
    /// sequences.
    ///
    /// # Errors
    /// For a missing path or field, and the first error of `visit`. A bad file is a warning.
    pub fn for_each_hit(
        &self,
        corpus: &Corpus,
        context: &Context,
        visit: impl FnMut(Hit) -> Result<()> + Send,
    ) -> Result<ReadSummary> {
        run::search(self, corpus, context, visit)
    }
}
