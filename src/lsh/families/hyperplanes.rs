//! Cosine: a function is the side of a random hyperplane (SimHash).

use super::{Family, Projection};
use crate::lsh::Metric;

/// Random hyperplanes through the origin. Two points collide with probability `1 - angle / pi`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hyperplanes;

impl Family for Hyperplanes {
    type Coordinate = f32;
    type Function = Projection;

    fn draw(&self, dimension: usize, seed: u64) -> Self::Function {
        Projection::new(dimension, 1, 0, seed)
    }

    fn hash(&self, function: &Self::Function, point: &[f32]) -> u64 {
        function.of(point).any(|side| side > 0.0).into()
    }

    fn collision_chance(&self, _: usize, distance: f64) -> f64 {
        1.0 - (1.0 - distance).clamp(-1.0, 1.0).acos() / std::f64::consts::PI
    }

    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        Metric::Cosine.distance(a, b)
    }
}
