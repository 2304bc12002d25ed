//! L2: a function projects to a few dimensions, and carves those with balls.

use super::{Family, Projection, cell, simulated};
use crate::lsh::Metric;

const PROJECTED: usize = 6;
/// One lattice of balls covers 8% of six dimensions, so these leave about one point in 50,000
/// uncovered.
const LATTICES: usize = 128;

/// Shifted lattices of balls, laid one after another. A point belongs to the first ball that covers
/// it.
#[derive(Clone, Copy, Debug)]
pub struct BallCarving {
    /// The radius of a ball. About three times the radius of interest serves well.
    pub radius: f64,
}

impl Family for BallCarving {
    type Coordinate = f32;
    type Function = Projection;

    fn draw(&self, dimension: usize, seed: u64) -> Self::Function {
        Projection::new(dimension, PROJECTED, PROJECTED * LATTICES, seed)
    }

    fn hash(&self, function: &Self::Function, point: &[f32]) -> u64 {
        // In these units each cell of a lattice holds one ball, of radius a half.
        let unit = (2.0 * self.radius * (PROJECTED as f64).sqrt()) as f32;
        let mut projected = [0.0; PROJECTED];
        projected.iter_mut().zip(function.of(point)).for_each(|(slot, place)| *slot = place / unit);
        let shifted = function
            .shifts
            .as_chunks::<PROJECTED>()
            .0
            .iter()
            .map(|shifts| std::array::from_fn(|at| projected[at] + shifts[at]));
        let covers = |places: &[f32; PROJECTED]| {
            places.iter().map(|place| (place - place.floor() - 0.5).powi(2)).sum::<f32>() <= 0.25
        };
        (1..)
            .zip(shifted)
            .find(|(_, places)| covers(places))
            .map_or(0, |(lattice, places)| cell(lattice, places.into_iter()))
    }

    fn collision_chance(&self, _: usize, distance: f64) -> f64 {
        simulated(self, [0.0, 0.0], [distance as f32, 0.0])
    }

    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        Metric::L2.distance(a, b)
    }
}
