//! Neighbours by any hash family: K functions concatenated in each of L tables.

use super::Finder;
use super::best::{Best, Question};
use super::tuning::{Scales, Tunable};
use crate::lsh::families::Family;
use crate::lsh::tables::Table;
use crate::lsh::{Points, bands_needed};
use crate::random::Random;

const MOST_TABLES: usize = 400;

pub(super) struct Hashing<'h, F: Family> {
    family: F,
    points: Points<'h, f32>,
    functions: usize,
    tables: Vec<Table<F>>,
    cost_per_table: f64,
    random: Random,
}

impl<'h, F: Family<Coordinate = f32>> Hashing<'h, F> {
    /// Chooses the K at which the L tables that the planner asks for cost least, to build and to ask.
    /// One function costs `passes` over a point's coordinates.
    pub(super) fn new(
        family: F,
        passes: f64,
        question: &Question<'h>,
        scales: &Scales,
        recall: f64,
        random: &mut Random,
    ) -> Self {
        let (points, dimension) = (question.data.points(), question.data.dimension());
        let near = family.collision_chance(dimension, scales.near);
        let others: Vec<f64> =
            scales.others.iter().map(|&distance| family.collision_chance(dimension, distance)).collect();
        let (hashing, ranking) = (3.0 + passes * dimension as f64 / 10.0, 50.0 + dimension as f64 / 2.0);
        let cost_per_table = |functions: usize| {
            let strangers = points.len() as f64
                * others.iter().map(|chance| chance.powi(functions as i32)).sum::<f64>()
                / others.len() as f64;
            200.0
                + functions as f64 * hashing * (1.0 + points.len() as f64 / question.queries.len() as f64)
                + strangers * ranking
        };
        let plans =
            (1..=256).map(|functions| (functions, bands_needed(near.powi(functions as i32), 1.0 - recall.min(0.999))));
        let total = |&(functions, tables): &(usize, usize)| tables as f64 * cost_per_table(functions);
        let (functions, tables) = plans
            .filter(|plan| plan.1 <= MOST_TABLES / 4)
            .min_by(|a, b| total(a).total_cmp(&total(b)))
            .unwrap_or((1, 8));
        let mut hashing = Self {
            family,
            points,
            functions,
            tables: Vec::new(),
            cost_per_table: cost_per_table(functions),
            random: Random::new(random.bits()),
        };
        // The plan is for the furthest neighbour, so measuring often finds that fewer tables do.
        hashing.add_tables(tables.div_ceil(2));
        hashing
    }

    fn add_tables(&mut self, count: usize) {
        self.tables.extend(Table::many(&self.family, self.points, self.functions, count, &mut self.random));
    }
}

impl<F: Family<Coordinate = f32>> Finder for Hashing<'_, F> {
    fn search(&self, queries: &mut [Best]) {
        // Each row has a bit for each query that collides with it, so that it is fetched once for all of them.
        let (mut askers, mut rows) = (vec![0u64; self.points.len()], Vec::new());
        for queries in queries.chunks_mut(u64::BITS as usize) {
            for table in &self.tables {
                for (number, query) in queries.iter().enumerate() {
                    for row in table.bucket(&self.family, query.coarse()) {
                        rows.extend((askers[row] == 0).then_some(row));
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
    }
}

impl<F: Family<Coordinate = f32>> Tunable for Hashing<'_, F> {
    fn try_harder(&mut self) -> bool {
        let more = self.tables.len().div_ceil(4).min(MOST_TABLES - self.tables.len());
        self.add_tables(more);
        more > 0
    }

    fn cost(&self) -> f64 {
        self.tables.len() as f64 * self.cost_per_table
    }

    fn settings(&self) -> String {
        format!("{} tables of {} functions", self.tables.len(), self.functions)
    }
}
