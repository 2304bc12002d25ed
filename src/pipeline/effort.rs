//! Which join a run chose, and how much work it did.

use serde::Serialize;

/// How candidates were found among the crowded documents: those that share a large bucket, or all
/// if there are no sketches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Join {
    /// By their bands, like all other documents.
    #[default]
    Bands,
    /// By their rare shingles, which misses nothing.
    RareShingles,
    /// By comparing the sketches of every pair.
    AllPairs,
    /// By counting the shingles that every two share, which misses nothing.
    Counting,
}

/// What the joins of a [`Collection`](crate::Collection) have done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Effort {
    /// What the last join chose.
    pub join: Join,
    /// The documents that this choice was for. Copies count once.
    pub crowded: u64,
    /// Pairs that a join proposed.
    pub candidates: u64,
    /// Pairs whose whole sets were compared, as sizes and sketches did not rule them out.
    pub comparisons: u64,
    /// Sets that were built from their texts. It depends on the memory limit and on timing.
    pub sets_built: u64,
}

impl Effort {
    pub(crate) fn add_counts(&mut self, other: &Self) {
        self.candidates += other.candidates;
        self.comparisons += other.comparisons;
        self.sets_built += other.sets_built;
    }
}
