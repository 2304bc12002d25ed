//! L1: a function compares one coordinate with a threshold.

use super::Family;
use crate::lsh::Metric;
use crate::support::random::Random;

/// A random coordinate and threshold. Points at L1 distance `d` collide with probability
/// `1 - d / (dimension (high - low))`.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// The least value of any coordinate.
    pub low: f64,
    /// The greatest.
    pub high: f64,
}

impl Family for Thresholds {
    type Coordinate = f32;
    type Function = (usize, f64);

    fn draw(&self, dimension: usize, seed: u64) -> Self::Function {
        let mut random = Random::new(seed);
        (random.below(dimension), self.low + (self.high - self.low) * random.unit())
    }

    fn hash(&self, function: &Self::Function, point: &[f32]) -> u64 {
        (f64::from(point[function.0]) > function.1).into()
    }

    fn collision_chance(&self, dimension: usize, distance: f64) -> f64 {
        (1.0 - distance / (dimension as f64 * (self.high - self.low)).max(f64::MIN_POSITIVE))
            .max(0.0)
    }

    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        Metric::L1.distance(a, b)
    }
}
