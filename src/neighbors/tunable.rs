//! What the approximate methods offer to tuning, and the samples that they are set up from.

use super::best::{Finder, Question};
use crate::support::random::Random;

/// An approximate method, whose recall grows with its effort.
pub(super) trait Tunable: Finder {
    /// False if it had no more to give.
    fn try_harder(&mut self) -> bool;
    /// Rough nanoseconds a query.
    fn cost(&self) -> f64;
    fn settings(&self) -> String;
    /// For hashing: the chance that the planned tables find a neighbour at the distance they were
    /// planned for.
    fn planned_recall(&self) -> Option<f64> {
        None
    }
    /// Builds all the planned tables.
    fn complete(&mut self) {}
}

/// One row from each of `wanted` equal stretches.
pub(super) fn sample_rows(count: usize, wanted: usize, random: &mut Random) -> Vec<usize> {
    let wanted = wanted.min(count);
    (0..wanted)
        .map(|at| at * count / wanted..(at + 1) * count / wanted)
        .map(|stretch| stretch.start + random.below(stretch.len()))
        .collect()
}

/// How far neighbours are, and how far other points.
pub(super) struct Scales {
    pub(super) near: f64,
    pub(super) others: Vec<f64>,
}

impl Scales {
    pub(super) fn new(question: &Question, radius: f64, random: &mut Random) -> Self {
        let Question { data, queries, metric, .. } = question;
        let others: Vec<f64> = (0..200)
            .map(|_| {
                data.distance(
                    *metric,
                    &queries.point(random.below(queries.len())),
                    random.below(data.len()),
                )
            })
            .collect();
        // Neighbours that are exact copies still need buckets of some width.
        let floor = others.iter().sum::<f64>() / others.len() as f64 / 1000.0;
        Self { near: radius.max(floor).max(1e-30), others }
    }
}
