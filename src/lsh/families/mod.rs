//! Hash families: for each metric, functions under which near points collide more often than far ones.

mod bit_sampling;

pub use bit_sampling::BitSampling;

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
    fn collision_chance(&self, dimension: usize, distance: f64) -> f64;

    /// The exact distance between two points.
    fn distance(&self, a: &[Self::Coordinate], b: &[Self::Coordinate]) -> f64;
}
