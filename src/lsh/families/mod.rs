//! Hash families: for each metric, functions under which near points collide more often than far
//! ones.

mod ball_carving;
mod bit_sampling;
mod cross_polytope;
mod hyperplanes;
mod random_lines;
mod shifted_grid;
mod thresholds;

pub use ball_carving::BallCarving;
pub use bit_sampling::BitSampling;
pub use cross_polytope::CrossPolytope;
pub use hyperplanes::Hyperplanes;
pub use random_lines::RandomLines;
pub use shifted_grid::ShiftedGrid;
pub use thresholds::Thresholds;

use crate::kernel::Cpu;
use crate::support::random::{Random, mix};

/// A distribution over hash functions, and the distance that it is sensitive to.
pub trait Family: Send + Sync {
    /// A point is a slice of these.
    type Coordinate: Sync;
    /// One function of the family.
    type Function: Send + Sync;

    /// The function that `seed` chooses, for points of this dimension.
    fn draw(&self, dimension: usize, seed: u64) -> Self::Function;

    /// The point's bucket under a function.
    fn hash(&self, function: &Self::Function, point: &[Self::Coordinate]) -> u64;

    /// The chance that a random function puts two points at this distance in one bucket.
    /// A family without a closed form estimates it.
    fn collision_chance(&self, dimension: usize, distance: f64) -> f64;

    /// The exact distance between two points.
    fn distance(&self, a: &[Self::Coordinate], b: &[Self::Coordinate]) -> f64;
}

/// The random directions and shifts of one function.
#[derive(Clone, Debug)]
pub struct Projection {
    /// Gaussian vectors, one after another.
    directions: Vec<f32>,
    /// Uniform in [0, 1).
    shifts: Vec<f32>,
}

impl Projection {
    fn new(dimension: usize, directions: usize, shifts: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let directions = (0..dimension * directions).map(|_| random.normal() as f32).collect();
        Self { directions, shifts: (0..shifts).map(|_| random.unit() as f32).collect() }
    }

    /// The point's place along each direction.
    fn of(&self, point: &[f32]) -> impl Iterator<Item = f32> {
        self.directions.chunks_exact(point.len()).map(|direction| Cpu::best().dot(direction, point))
    }
}

/// One number for a cell of a lattice.
fn cell(start: u64, places: impl Iterator<Item = f32>) -> u64 {
    places.fold(start, |cell, place| {
        mix(cell.wrapping_add(0x9E37_79B9_7F4A_7C15)) ^ place.floor() as i64 as u64
    })
}

/// Estimates a collision chance in the plane, which serves any dimension if the family is blind to
/// rotation.
fn simulated(family: &impl Family<Coordinate = f32>, a: [f32; 2], b: [f32; 2]) -> f64 {
    const TRIALS: u64 = 1000;
    let collides = |function| family.hash(&function, &a) == family.hash(&function, &b);
    (0..TRIALS).filter(|&seed| collides(family.draw(2, seed))).count() as f64 / TRIALS as f64
}
