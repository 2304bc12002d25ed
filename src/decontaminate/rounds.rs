//! The corpus goes through in *rounds* of a few sources, each read and then written.

use std::ops::Range;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::matcher::Leak;
use crate::input::source::Source;
use crate::support::parallel::lock;
use crate::write::Outcome;
use crate::{Observer, ReadSummary, Stage, Warning};

/// For each thread, a round has so many bytes or so many files.
const BYTES: u64 = 4 << 20;
const FILES: usize = 512;

/// A document that holds a leak.
#[derive(Serialize, Deserialize)]
pub(crate) struct Holder {
    pub(crate) name: String,
    pub(crate) source: usize,
    /// Empty for a whole file.
    pub(crate) lines: Range<u64>,
    /// Among the documents of its round.
    pub(crate) number: u64,
    pub(crate) leaks: Vec<Leak>,
    /// The text of each leak, if a page is wanted.
    pub(crate) stretches: Vec<String>,
}

/// All that came of a round, from which a later run can give its rows and counts again.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Round {
    pub(super) read: ReadSummary,
    /// With those that keep their place although they were not read.
    pub(super) documents: u64,
    pub(super) fields_found: u64,
    pub(super) holders: Vec<Holder>,
    /// Each as its name, its cause, and whether it failed.
    pub(super) warnings: Vec<(String, String, bool)>,
    pub(super) outcome: Outcome,
}

/// How many of these sources make the next round.
pub(super) fn length_of_round(sources: &[Source]) -> usize {
    let threads = rayon::current_num_threads();
    let mut bytes = 0;
    let has_room = |source: &&Source| {
        let before = bytes;
        bytes += source.stamp.size;
        before < BYTES * threads as u64
    };
    sources.iter().take(FILES * threads).take_while(has_room).count()
}

/// Passes on all that it hears, and remembers the warnings.
pub(super) struct Recorder<'o> {
    pub(super) observer: &'o dyn Observer,
    pub(super) warnings: Mutex<Vec<(String, String, bool)>>,
}

impl Observer for Recorder<'_> {
    fn stage(&self, stage: Stage, total: u64) {
        self.observer.stage(stage, total);
    }

    fn advance(&self, units: u64) {
        self.observer.advance(units);
    }

    fn warn(&self, warning: &Warning) {
        lock(&self.warnings).push((warning.name.clone(), warning.cause.clone(), warning.failed));
        self.observer.warn(warning);
    }

    fn cancelled(&self) -> bool {
        self.observer.cancelled()
    }
}
