//! Hamming distance: a function reads one place.

use std::marker::PhantomData;

use super::Family;
use crate::support::random::Random;

/// Reads one random place. Two points at Hamming distance `d` agree there with probability `1 - d /
/// dimension`.
#[derive(Clone, Copy, Debug, Default)]
pub struct BitSampling<C>(PhantomData<C>);

impl<C> BitSampling<C> {
    /// The family, for points of bytes, characters or floats.
    pub fn new() -> Self {
        Self(PhantomData)
    }
}

macro_rules! bit_sampling {
    ($coordinate:ty, $bits:expr) => {
        impl Family for BitSampling<$coordinate> {
            type Coordinate = $coordinate;
            type Function = usize;

            fn draw(&self, dimension: usize, seed: u64) -> usize {
                Random::new(seed).below(dimension)
            }

            #[inline]
            fn hash(&self, &place: &usize, point: &[$coordinate]) -> u64 {
                $bits(point[place]).into()
            }

            fn collision_chance(&self, dimension: usize, distance: f64) -> f64 {
                (1.0 - distance / dimension as f64).max(0.0)
            }

            fn distance(&self, a: &[$coordinate], b: &[$coordinate]) -> f64 {
                a.iter().zip(b).map(|(a, b)| u32::from(a != b)).sum::<u32>().into()
            }
        }
    };
}

bit_sampling!(u8, u32::from);
bit_sampling!(char, u32::from);
// Adding zero turns -0 into 0, which it equals.
bit_sampling!(f32, |value: f32| (value + 0.0).to_bits());
