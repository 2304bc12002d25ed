//! L2: a function cuts every axis into cells.

use super::{Family, Projection};
use crate::kernel::Cpu;
use crate::lsh::Metric;

/// A grid of cubes, shifted at random. Two points collide with probability `1 - |difference| /
/// width` on each axis; by distance alone, the chance is estimated for a random direction.
#[derive(Clone, Copy, Debug)]
pub struct ShiftedGrid {
    /// The side of a cube.
    pub width: f64,
}

impl Family for ShiftedGrid {
    type Coordinate = f32;
    type Function = Projection;

    fn draw(&self, dimension: usize, seed: u64) -> Self::Function {
        Projection::new(dimension, 0, dimension, seed)
    }

    fn hash(&self, function: &Self::Function, point: &[f32]) -> u64 {
        let scale = self.width.recip() as f32;
        Cpu::best().run(
            #[inline(always)]
            |_| {
                // A sum over the axes, each scrambled with its shift, can be vectorised; a chain
                // cannot.
                let mut cell = 0u32;
                for (place, shift) in point.iter().zip(&function.shifts) {
                    let along = ((place * scale + shift).floor() + 0.0).to_bits();
                    let scrambled =
                        (along ^ along >> 16 ^ shift.to_bits()).wrapping_mul(0x9E37_79B1);
                    cell = cell.wrapping_add(scrambled ^ scrambled >> 15);
                }
                cell.into()
            },
        )
    }

    fn collision_chance(&self, dimension: usize, distance: f64) -> f64 {
        // The mean size of one coordinate of a random unit vector.
        let along_axis = (std::f64::consts::FRAC_2_PI / (dimension as f64 - 0.4)).sqrt().min(1.0);
        (1.0 - distance * along_axis / self.width).max(0.0).powi(dimension as i32)
    }

    fn distance(&self, a: &[f32], b: &[f32]) -> f64 {
        Metric::L2.distance(a, b)
    }
}
