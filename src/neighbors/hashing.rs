//! Neighbours by any hash family: K functions concatenated in each of L tables.

use std::sync::Mutex;

use super::best::{Best, Finder, Question};
use super::tunable::{Scales, Tunable};
use crate::lsh::families::Family;
use crate::lsh::tables::HashTable;
use crate::lsh::{Points, bands_needed};
use crate::support::parallel::lock;
use crate::support::random::Random;

const MOST_TABLES: usize = 400;

/// How many functions and tables to use, by the family's chance of a collision.
#[derive(Clone, Copy)]
pub(super) struct TableShape {
    pub(super) functions: usize,
    pub(super) tables: usize,
    /// The chance that one table has a neighbour in the query's bucket.
    hit: f64,
    /// Rough nanoseconds a query.
    pub(super) cost_per_table: f64,
}

impl TableShape {
    /// Chooses the K at which the L tables that reach the recall cost least, to build and to ask.
    /// One function costs `passes` over a point's coordinates.
    pub(super) fn new(
        family: &impl Family,
        passes: f64,
        question: &Question,
        scales: &Scales,
        recall: f64,
    ) -> Self {
        let points = question.data.points();
        let dimension = question.data.dimension();
        let near = family.collision_chance(dimension, scales.near);
        let others: Vec<f64> = scales
            .others
            .iter()
            .map(|&distance| family.collision_chance(dimension, distance))
            .collect();
        let hashing = 3.0 + passes * dimension as f64 / 10.0;
        let ranking = 50.0 + dimension as f64 / 2.0;
        let cost_per_table = |functions: usize| {
            let strangers = points.len() as f64
                * others.iter().map(|chance| chance.powi(functions as i32)).sum::<f64>()
                / others.len() as f64;
            200.0
                + functions as f64
                    * hashing
                    * (1.0 + points.len() as f64 / question.queries.len() as f64)
                + strangers * ranking
        };
        let shapes = (1..=256).map(|functions| {
            (functions, bands_needed(near.powi(functions as i32), 1.0 - recall.min(1.0 - 1e-9)))
        });
        let total =
            |&(functions, tables): &(usize, usize)| tables as f64 * cost_per_table(functions);
        let (functions, tables) = shapes
            .filter(|shape| shape.1 <= MOST_TABLES / 4)
            .min_by(|a, b| total(a).total_cmp(&total(b)))
            .unwrap_or((1, 8));
        Self {
            functions,
            tables,
            hit: near.powi(functions as i32),
            cost_per_table: cost_per_table(functions),
        }
    }

    pub(super) fn recall(&self) -> f64 {
        1.0 - (1.0 - self.hit).powi(self.tables as i32)
    }

    pub(super) fn describe(&self, tables: usize) -> String {
        format!("{tables} tables of {} functions", self.functions)
    }
}

pub(super) struct Hashing<'h, F: Family> {
    family: F,
    points: Points<'h, f32>,
    tables: Vec<HashTable<F>>,
    shape: TableShape,
    random: Random,
    /// Working space that has been used and is all zeros again.
    spare: Mutex<Vec<Vec<u64>>>,
}

impl<'h, F: Family<Coordinate = f32>> Hashing<'h, F> {
    pub(super) fn new(
        family: F,
        passes: f64,
        question: &Question<'h>,
        scales: &Scales,
        recall: f64,
        random: &mut Random,
    ) -> Self {
        let shape = TableShape::new(&family, passes, question, scales, recall);
        let points = question.data.points();
        let random = Random::new(random.bits());
        Self { family, points, tables: Vec::new(), shape, random, spare: Mutex::default() }
    }

    fn add_tables(&mut self, count: usize) {
        self.tables.extend(HashTable::many(
            &self.family,
            self.points,
            self.shape.functions,
            count,
            &mut self.random,
        ));
    }
}

impl<F: Family<Coordinate = f32>> Finder for Hashing<'_, F> {
    fn search(&self, queries: &mut [Best]) {
        // Each row has a bit for each query that collides with it, so that it is fetched once for
        // all of them.
        let mut askers = lock(&self.spare).pop().unwrap_or_else(|| vec![0u64; self.points.len()]);
        let mut rows = Vec::new();
        for queries in queries.chunks_mut(u64::BITS as usize) {
            for table in &self.tables {
                for (number, query) in queries.iter().enumerate() {
                    for row in table.bucket(&self.family, query.coarse()) {
                        if askers[row] == 0 {
                            rows.push(row);
                        }
                        askers[row] |= 1 << number;
                    }
                }
            }
            rows.sort_unstable();
            for row in rows.drain(..) {
                while askers[row] != 0 {
                    queries[askers[row].trailing_zeros() as usize].consider(row);
                    askers[row] &= askers[row] - 1;
                }
            }
        }
        lock(&self.spare).push(askers);
    }
}

impl<F: Family<Coordinate = f32>> Tunable for Hashing<'_, F> {
    fn planned_recall(&self) -> Option<f64> {
        Some(self.shape.recall())
    }

    fn complete(&mut self) {
        self.add_tables(self.shape.tables.saturating_sub(self.tables.len()));
    }

    fn try_harder(&mut self) -> bool {
        // The shape is for the furthest neighbour, so measuring often finds that half of it does.
        let more = match self.tables.len() {
            0 => self.shape.tables.div_ceil(2),
            built => built.div_ceil(4).min(MOST_TABLES - built),
        };
        self.add_tables(more);
        more > 0
    }

    fn cost(&self) -> f64 {
        (if self.tables.is_empty() { self.shape.tables } else { self.tables.len() }) as f64
            * self.shape.cost_per_table
    }

    fn settings(&self) -> String {
        self.shape.describe(self.tables.len())
    }
}
