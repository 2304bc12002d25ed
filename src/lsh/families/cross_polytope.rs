//! Cosine: a function is the nearest vertex of a randomly turned cross-polytope.

use super::{Family, Projection, simulated};
use crate::lsh::Metric;

const AXES: usize = 8;

/// Projects onto random axes, and takes the one along which the point reaches furthest, with its
/// sign.
#[derive(Clone, Copy, Debug, Default)]
pub struct CrossPolytope;

impl Family for CrossPolytope {
    type Coordinate = f32;
    type Function = Projection;

    fn draw(&self, dimension: usize, seed: u64) -> Self::Function {
        Projection::new(dimension, AXES, 0, seed)
    }

    fn hash(&self, function: &Self::Function, point: &[f32]) -> u64 {
        let furthest =
            (0u64..).zip(function.of(point)).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        furthest.map_or(0, |(axis, place)| 2 * axis + u64::from(place > 0.0))
    }

    fn collision_chance(&self, _: usize, distance: f64) -> f64 {
        let cosine = (1.0 - distance).clamp(-1.0, 1.0) as f32;
        simulated(self, [1.0, 0.0], [cosine, (1.0 - cosine * cosine).sqrt()])
    }

    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        Metric::Cosine.distance(a, b)
    }
}
