//! Many dot products at once: the one loop behind the scan, projections and clustering.

use rayon::prelude::*;

use super::best::Shortlist;
use crate::kernel::Cpu;
use crate::kernel::dots::{PANEL, POINTS};
use crate::lsh::Points;

/// Some vectors, turned on their side for the kernel.
pub(super) struct Panels {
    columns: Vec<[f32; PANEL]>,
    dimension: usize,
    count: usize,
}

impl Panels {
    pub(super) fn new(vectors: &[impl AsRef<[f32]>], dimension: usize) -> Self {
        let mut columns = vec![[0.0; PANEL]; vectors.len().div_ceil(PANEL) * dimension];
        for (number, vector) in vectors.iter().enumerate() {
            columns[number / PANEL * dimension..]
                .iter_mut()
                .zip(vector.as_ref())
                .for_each(|(column, &value)| column[number % PANEL] = value);
        }
        Self { columns, dimension, count: vectors.len() }
    }

    /// Visits each point's dot products with each panel: the point's row, the panel's number, and
    /// the products.
    #[inline(always)]
    fn each_product(
        &self,
        points: Points<f32>,
        rows: std::ops::Range<usize>,
        mut visit: impl FnMut(usize, usize, &[f32; PANEL]),
    ) {
        // A tile of points stays in the cache while every panel passes over it.
        let tile = ((1 << 15) / self.dimension).max(1).next_multiple_of(POINTS);
        Cpu::best().run(
            #[inline(always)]
            |cpu| {
                for tile in crate::support::parallel::pieces(rows, tile) {
                    for (number, panel) in self.columns.chunks_exact(self.dimension).enumerate() {
                        for first in tile.clone().step_by(POINTS) {
                            let products = cpu.dots(
                                panel,
                                std::array::from_fn(|at| {
                                    points.get((first + at).min(tile.end - 1))
                                }),
                            );
                            for (row, products) in (first..tile.end).zip(&products) {
                                visit(row, number, products);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Each point's dot product with each of the vectors, point by point, on one thread.
    pub(super) fn project(&self, points: &[Vec<f32>]) -> Vec<f32> {
        let mut out = vec![0.0; points.len() * self.count];
        self.project_into(
            Points::of_checked_rows(&points.concat(), self.dimension),
            0..points.len(),
            &mut out,
        );
        out
    }

    /// The same for some rows, into `out`.
    pub(super) fn project_into(
        &self,
        points: Points<f32>,
        rows: std::ops::Range<usize>,
        out: &mut [f32],
    ) {
        let first = rows.start;
        self.each_product(points, rows, |row, panel, products| {
            let own = &mut out[(row - first) * self.count..][..self.count];
            own[panel * PANEL..]
                .iter_mut()
                .zip(products)
                .for_each(|(slot, &product)| *slot = product);
        });
    }

    /// As [`Self::project`], on all cores.
    pub(super) fn project_all(&self, points: Points<f32>) -> Vec<f32> {
        const STEP: usize = 1020;
        let mut out = vec![0.0; points.len() * self.count];
        out.par_chunks_mut(STEP * self.count).enumerate().for_each(|(at, out)| {
            self.project_into(points, at * STEP..at * STEP + out.len() / self.count, out)
        });
        out
    }

    /// Scores each point against each vector as `offset + scale * dot product`, by the point's
    /// `terms`. Calls `pass(vector, row, score)` unless the score is above that vector's bound; it
    /// returns the new bound.
    pub(super) fn sweep(
        &self,
        points: Points<f32>,
        terms: &[[f32; 2]],
        mut pass: impl FnMut(usize, usize, f32) -> f32,
    ) {
        let mut bounds = vec![[f32::NEG_INFINITY; PANEL]; self.count.div_ceil(PANEL)];
        bounds.as_flattened_mut()[..self.count].fill(f32::INFINITY);
        self.each_product(
            points,
            0..points.len(),
            #[inline(always)]
            |row, panel, products| {
                let [offset, scale] = terms[row];
                let bounds = &mut bounds[panel];
                let mut passing = 0u32;
                for lane in 0..PANEL {
                    passing |= u32::from(offset + scale * products[lane] <= bounds[lane]) << lane;
                }
                while passing != 0 {
                    let lane = passing.trailing_zeros() as usize % PANEL;
                    if panel * PANEL + lane < self.count {
                        bounds[lane] =
                            pass(panel * PANEL + lane, row, offset + scale * products[lane]);
                    }
                    passing &= passing - 1;
                }
            },
        );
    }

    /// For each vector, about the `count` nearest points by L2, nearest first. `terms` are
    /// [`euclidean_terms`].
    pub(super) fn nearest(
        &self,
        points: Points<f32>,
        terms: &[[f32; 2]],
        count: usize,
    ) -> Vec<Vec<usize>> {
        let mut lists: Vec<Shortlist> =
            (0..self.count).map(|_| Shortlist::new(count, f64::INFINITY)).collect();
        self.sweep(points, terms, |vector, row, score| {
            lists[vector].offer(row, score.into());
            lists[vector].bound() as f32
        });
        lists
            .into_iter()
            .map(|list| list.into_sorted().into_iter().map(|near| near.index).collect())
            .collect()
    }
}

/// Terms under which a score is the squared distance, less the query's own squared length.
pub(super) fn euclidean_terms(points: Points<f32>) -> Vec<[f32; 2]> {
    (0..points.len()).map(|row| [Cpu::best().dot(points.get(row), points.get(row)), -2.0]).collect()
}
