//! What is asked, and the collector that keeps one query's best answers.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::options::NeighborOptions;
use super::vectors::Vectors;
use crate::lsh::{Metric, Neighbor};
use crate::{Error, Result};

/// A method, ready for queries.
pub(super) trait Finder: Sync {
    /// Offers each of the queries' candidates to its collector.
    fn search(&self, queries: &mut [Best]);
}

/// Queries that go to a thread together: a few panels, which share one pass over the data.
pub(super) const BATCH: usize = 64;

/// Orders a heap by distance, and then by the rest.
#[derive(Clone, Copy, Debug)]
pub(super) struct ByDistance<T>(pub(super) f64, pub(super) T);

impl<T: Ord> Ord for ByDistance<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0).then_with(|| self.1.cmp(&other.1))
    }
}

impl<T: Ord> PartialOrd for ByDistance<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Ord> PartialEq for ByDistance<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T: Ord> Eq for ByDistance<T> {}

/// The `k` nearest of what it is offered, no further than a bound.
pub(super) struct Shortlist {
    k: usize,
    bound: f64,
    heap: BinaryHeap<ByDistance<usize>>,
}

impl Shortlist {
    pub(super) fn new(k: usize, within: f64) -> Self {
        Self { k, bound: if k == 0 { f64::NEG_INFINITY } else { within }, heap: BinaryHeap::new() }
    }

    /// Nothing further than this can enter.
    #[inline]
    pub(super) fn bound(&self) -> f64 {
        self.bound
    }

    #[inline]
    pub(super) fn offer(&mut self, index: usize, distance: f64) {
        if distance <= self.bound {
            let entry = ByDistance(distance, index);
            if self.heap.len() < self.k {
                self.heap.push(entry);
            } else if let Some(mut worst) = self.heap.peek_mut().filter(|worst| entry < **worst) {
                *worst = entry;
            }
            if let Some(worst) = self.heap.peek().filter(|_| self.heap.len() == self.k) {
                self.bound = worst.0;
            }
        }
    }

    pub(super) fn into_sorted(self) -> Vec<Neighbor> {
        self.heap
            .into_sorted_vec()
            .into_iter()
            .map(|ByDistance(distance, index)| Neighbor { index, distance })
            .collect()
    }
}

pub(super) struct Question<'q> {
    pub(super) data: &'q Vectors,
    pub(super) queries: &'q Vectors,
    pub(super) metric: Metric,
    pub(super) k: usize,
    pub(super) within: f64,
    among_themselves: bool,
}

impl<'q> Question<'q> {
    pub(super) fn new(
        data: &'q Vectors,
        queries: Option<&'q Vectors>,
        options: &NeighborOptions,
    ) -> Result<Self> {
        let metric = options.metric.check()?;
        let within = options.within.unwrap_or(f64::INFINITY);
        let k = options.k.unwrap_or(if options.within.is_some() { usize::MAX } else { 10 });
        let out_of_range = [
            ("-k", k == 0, "at least 1"),
            ("--within", within < 0.0 || within.is_nan(), "0 or more"),
            (
                "--recall",
                options.recall.is_some_and(|recall| !(recall > 0.0 && recall <= 1.0)),
                "above 0 and at most 1",
            ),
        ];
        if let Some((option, _, range)) = out_of_range.into_iter().find(|check| check.1) {
            return Err(Error::option(option, format!("must be {range}")));
        }
        for vectors in queries.into_iter().chain([data]) {
            if vectors.dimension() != data.dimension() {
                return Err(Error::input(
                    &vectors.origin,
                    format!(
                        "its rows have {} values, and those of {} have {}",
                        vectors.dimension(),
                        data.origin,
                        data.dimension()
                    ),
                ));
            }
            if let Some(row) = (0..vectors.len())
                .take_while(|_| metric == Metric::Cosine)
                .find(|&row| vectors.coarse(row).iter().all(|&value| value == 0.0))
            {
                let which = vectors.name(row).map_or(format!("row {row}"), str::to_owned);
                return Err(Error::input(
                    &vectors.origin,
                    format!("{which} is all zeros, so it has no direction for cosine"),
                ));
            }
        }
        Ok(Self {
            data,
            queries: queries.unwrap_or(data),
            metric,
            k: k.min(data.len()),
            within,
            among_themselves: queries.is_none(),
        })
    }

    pub(super) fn ask(
        &self,
        finder: &dyn Finder,
        rows: impl IntoIterator<Item = usize>,
    ) -> Vec<Vec<Neighbor>> {
        let best = |row| Best {
            question: self,
            row,
            point: self.queries.point(row),
            found: Shortlist::new(self.k, self.within),
        };
        let mut queries: Vec<Best> = rows.into_iter().map(best).collect();
        finder.search(&mut queries);
        queries.into_iter().map(|query| query.found.into_sorted()).collect()
    }
}

/// One query. Methods propose rows; only this computes the distances that are reported.
pub(super) struct Best<'b> {
    question: &'b Question<'b>,
    pub(super) row: usize,
    pub(super) point: Cow<'b, [f64]>,
    found: Shortlist,
}

impl<'b> Best<'b> {
    pub(super) fn coarse(&self) -> &'b [f32] {
        self.question.queries.coarse(self.row)
    }

    #[inline]
    pub(super) fn bound(&self) -> f64 {
        self.found.bound()
    }

    /// Each row may be considered once. Returns its distance.
    #[inline]
    pub(super) fn consider(&mut self, row: usize) -> f64 {
        let distance = self.question.data.distance(self.question.metric, &self.point, row);
        if !(self.question.among_themselves && row == self.row) {
            self.found.offer(row, distance);
        }
        distance
    }
}
