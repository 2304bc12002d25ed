//! The exact linear scan.
//!
//! Under L2 and cosine, single-precision dot products rule most points out. Their bounds allow for
//! the worst rounding, so what they rule out is truly out.

use rayon::prelude::*;

use super::best::Best;
use super::best::Finder;
use super::panels::Panels;
use super::{Metric, Vectors};
use crate::support::parallel::pieces;

/// Squared lengths within which single precision neither overflows nor loses its relative accuracy.
const TAME: std::ops::Range<f64> = 1e-24..1e30;

pub(super) struct Scan<'s> {
    data: &'s Vectors,
    metric: Metric,
    /// `None` if dot products cannot be trusted, or do not apply.
    terms: Option<Vec<[f32; 2]>>,
    rounding: f64,
}

fn squared_length(vector: &[f32]) -> Option<f64> {
    let squared: f64 = vector.iter().map(|&value| f64::from(value).powi(2)).sum();
    (squared == 0.0 || TAME.contains(&squared)).then_some(squared)
}

impl<'s> Scan<'s> {
    pub(super) fn new(data: &'s Vectors, metric: Metric) -> Self {
        let rounding = (data.dimension() + 16) as f64 * f64::from(f32::EPSILON);
        let term = |row: usize| match metric {
            Metric::L2 => squared_length(data.coarse(row))
                .map(|squared| [(squared * (1.0 - rounding)) as f32, -2.0]),
            Metric::Cosine => squared_length(data.coarse(row))
                .map(|squared| [0.0, -squared.sqrt().recip() as f32]),
            _ => None,
        };
        Self { data, metric, terms: (0..data.len()).into_par_iter().map(term).collect(), rounding }
    }
}

impl Finder for Scan<'_> {
    fn search(&self, queries: &mut [Best]) {
        let lengths: Option<Vec<f64>> =
            queries.iter().map(|query| squared_length(query.coarse())).collect();
        let Some((terms, lengths)) = self.terms.as_ref().zip(lengths) else {
            for tile in pieces(0..self.data.len(), ((1 << 15) / self.data.dimension()).max(1)) {
                queries
                    .iter_mut()
                    .for_each(|query| tile.clone().for_each(|row| _ = query.consider(row)));
            }
            return;
        };
        let panels = Panels::new(
            &queries.iter().map(Best::coarse).collect::<Vec<_>>(),
            self.data.dimension(),
        );
        panels.sweep(self.data.points(), terms, |number, row, _| {
            let query = &mut queries[number];
            let squared = lengths[number];
            query.consider(row);
            let bound = match self.metric {
                Metric::L2 => query.bound().powi(2) - squared * (1.0 - self.rounding) + 1e-35,
                _ => (query.bound() - 1.0 + self.rounding) * squared.sqrt(),
            };
            (bound as f32).next_up()
        });
    }
}
