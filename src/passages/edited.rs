//! The passages of one document that were edited or misread.
//!
//! Short repeated windows are the seeds. Where enough of them agree on a source and on a place in
//! it, the two texts are aligned, and each stretch of the alignment that may meet the threshold is
//! verified exactly.

use std::ops::Range;

use ahash::{AHashMap, AHashSet};

use super::alignment::{Block, align};
use super::passage::Row;
use super::repeats::{Repeat, document_of, word_of};
use super::verbatim::Sources;
use super::words::Words;
use crate::Result;
use crate::verify::Threshold;

/// Seeds whose distances to their sources differ by less than about this vote together.
const BAND: usize = 64;
/// Shorter seeds occur everywhere by chance.
const SHORTEST_SEED: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Edits {
    pub(super) min_words: usize,
    pub(super) shingle_size: usize,
    pub(super) threshold: Threshold,
}

#[derive(Default)]
struct Votes {
    count: usize,
    /// The word of the last one.
    last: usize,
    /// Up to this word, the source has been tried.
    tried: usize,
}

impl Edits {
    pub(super) fn seed_size(&self) -> usize {
        self.shingle_size.max(SHORTEST_SEED)
    }

    /// A passage shares more than `threshold` of its shingles, but many of them first occur
    /// somewhere else.
    fn votes_needed(&self) -> usize {
        let shingles = self.min_words.saturating_sub(self.seed_size()) + 1;
        self.threshold.least_part(shingles).div_ceil(4).min(BAND)
    }

    pub(super) fn find(
        &self,
        own: &Words,
        seeds: &[Repeat],
        sources: &mut Sources,
    ) -> Result<Vec<Row>> {
        let mut rows: Vec<Row> = Vec::new();
        let mut done: usize = 0;
        let mut votes: AHashMap<(u32, usize), Votes> = AHashMap::new();
        for seed in seeds {
            let at = word_of(seed.own);
            let source_at = word_of(seed.earliest);
            if at < done {
                continue;
            }
            let own_votes = votes
                .entry((
                    document_of(seed.earliest),
                    at.wrapping_sub(source_at).wrapping_add(BAND / 2) / BAND,
                ))
                .or_default();
            if at - own_votes.last > self.min_words {
                own_votes.count = 0;
            }
            own_votes.count += seed.count as usize;
            own_votes.last = at;
            if own_votes.count < self.votes_needed() || at < own_votes.tried {
                continue;
            }
            let Some(source) = sources(document_of(seed.earliest))? else { continue };
            let reach = (at - done + self.min_words / 2).min(BAND * self.min_words);
            let blocks =
                align(&own.hashes, &source.hashes, (at, source_at), self.shingle_size, reach);
            own_votes.tried = blocks.last().map_or(at, Block::own_end);
            for row in self.verified(own, &source, &blocks) {
                if row.own.words().end > done {
                    done = row.own.words().end;
                    rows.push(row);
                }
            }
        }
        Ok(rows)
    }

    /// The longest stretches of `blocks` that meet the threshold, from the left.
    fn verified(&self, own: &Words, source: &Words, blocks: &[Block]) -> Vec<Row> {
        // If no shingle occurs twice, blocks `a` to `b` meet the threshold when `ends[b] >=
        // starts[a]`.
        let threshold = self.threshold.value();
        let unshared = self.shingle_size - 1;
        let mut starts = Vec::new();
        let mut ends = Vec::new();
        let mut shared = 0;
        for block in blocks {
            starts.push(
                shared as f64 * (1.0 + threshold)
                    - threshold * (block.own + block.source + 2 * unshared) as f64,
            );
            shared += block.length - unshared;
            ends.push(
                shared as f64 * (1.0 + threshold)
                    - threshold * (block.own_end() + block.source_end()) as f64,
            );
        }
        for at in (1..ends.len()).rev() {
            ends[at - 1] = ends[at - 1].max(ends[at]);
        }
        let mut rows = Vec::new();
        let mut first = 0;
        while first < blocks.len() {
            let mut count = ends[first..].partition_point(|&end| end >= starts[first] - 1e-6);
            // One block alone is word for word, and is found as such.
            while count > 1
                && blocks[first + count - 1].own_end() - blocks[first].own >= self.min_words
            {
                let start = blocks[first];
                let end = blocks[first + count - 1];
                if let Some(row) =
                    self.row(own, start.own..end.own_end(), source, start.source..end.source_end())
                {
                    rows.push(row);
                    first += count - 1;
                    break;
                }
                count = count * 3 / 4;
            }
            first += 1;
        }
        rows
    }

    fn row(
        &self,
        own: &Words,
        words: Range<usize>,
        source: &Words,
        source_words: Range<usize>,
    ) -> Option<Row> {
        let a: AHashSet<&[u64]> = own.hashes[words.clone()].windows(self.shingle_size).collect();
        let b: AHashSet<&[u64]> =
            source.hashes[source_words.clone()].windows(self.shingle_size).collect();
        let shared = a.intersection(&b).count();
        let union = a.len() + b.len() - shared;
        if shared < self.threshold.least_part(union) {
            return None;
        }
        Some(Row {
            own: own.stretch(words),
            source: source.stretch(source_words),
            jaccard: shared as f64 / union as f64,
        })
    }
}
