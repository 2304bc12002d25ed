//! L2: a function is `floor((a.x + b) / w)`.

use super::{Family, Projection, cell};
use crate::lsh::Metric;

/// A random Gaussian line, cut into equal widths at a random offset.
#[derive(Clone, Copy, Debug)]
pub struct RandomLines {
    /// The width of a bucket. About four times the radius of interest serves well.
    pub width: f64,
}

impl Family for RandomLines {
    type Coordinate = f32;
    type Function = Projection;

    fn draw(&self, dimension: usize, seed: u64) -> Self::Function {
        Projection::new(dimension, 1, 1, seed)
    }

    fn hash(&self, function: &Self::Function, point: &[f32]) -> u64 {
        cell(0, function.of(point).map(|place| place / self.width as f32 + function.shifts[0]))
    }

    fn collision_chance(&self, _: usize, distance: f64) -> f64 {
        // A gap of t on the line, which is half-normal, is cut with probability t / width.
        const STEPS: u32 = 400;
        if distance <= 0.0 {
            return 1.0;
        }
        let ratio = self.width / distance;
        let step = ratio.min(8.0) / f64::from(STEPS);
        let density = |gap: f64| {
            (std::f64::consts::FRAC_2_PI).sqrt() * (-gap * gap / 2.0).exp() * (1.0 - gap / ratio)
        };
        (0..STEPS).map(|at| density((f64::from(at) + 0.5) * step) * step).sum::<f64>().min(1.0)
    }

    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        Metric::L2.distance(a, b)
    }
}
