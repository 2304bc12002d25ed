//! What a survey found under one setting.

use crate::{Matching, Preset};

/// The lower edges of the ranges that scores are told in, in percent. Each preset's threshold is one
/// of them.
const EDGES: [u32; 8] = [100, 90, 80, 65, 50, 30, 10, 0];

/// A sampled document, and the closest other one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Closest {
    /// The sampled document's number.
    pub document: usize,
    /// The number of the closest, or of the first if several are as close. `None` if none shares a
    /// shingle.
    pub closest: Option<usize>,
    /// Their exact score.
    pub score: f64,
}

/// The sample under one way of matching.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setting {
    /// `default`, a preset's name, or `given`.
    pub name: &'static str,
    /// The preset, if it is one.
    pub preset: Option<Preset>,
    /// What it compares.
    pub matching: Matching,
    /// A row for each sampled document, in input order.
    pub rows: Vec<Closest>,
}

/// The sampled documents whose score lies in one stretch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScoreRange {
    /// The least score of the stretch, which reaches up to the range before it.
    pub from: f64,
    /// By falling score.
    pub rows: Vec<Closest>,
}

impl Setting {
    /// How many of the sampled documents have a closest one at this score or more.
    pub fn count_from(&self, score: f64) -> usize {
        self.rows.iter().filter(|row| row.score >= score - 1e-12).count()
    }

    /// How many would have a match.
    pub fn matched(&self) -> usize {
        self.count_from(self.matching.threshold.value())
    }

    pub(super) fn matches(&self, row: &Closest) -> bool {
        row.score >= self.matching.threshold.value() - 1e-12
    }

    /// `command`, with the flag that chooses this setting.
    pub(crate) fn command(&self, command: &str) -> String {
        match self.preset {
            Some(preset) => format!("{command} --preset {}", preset.name()),
            None => command.to_owned(),
        }
    }

    /// The rows by range, from copies down to documents that share next to nothing.
    pub fn bands(&self) -> Vec<ScoreRange> {
        let mut ranges = EDGES
            .map(|percent| ScoreRange { from: f64::from(percent) / 100.0, rows: Vec::new() })
            .to_vec();
        let mut rows = self.rows.clone();
        rows.sort_by(|a, b| b.score.total_cmp(&a.score));
        for row in rows {
            ranges
                .iter_mut()
                .find(|range| row.score >= range.from - 1e-12)
                .into_iter()
                .for_each(|range| range.rows.push(row));
        }
        ranges
    }
}
