//! Distances between vectors, computed in double precision.

use std::fmt;
use std::str::FromStr;

use crate::kernel::Cpu;
use crate::{Error, Result};

/// Coordinates are summed in this many lanes. Below it, the sum is the plain one, in order.
pub(crate) const LANES: usize = 16;

/// A distance between vectors. Written `l2`, `l1`, `lp:3`, `cosine` or `hamming`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// Euclidean.
    #[default]
    L2,
    /// The sum of the coordinates' differences.
    L1,
    /// Minkowski, of an order from 1 to infinity.
    Lp(f64),
    /// One minus the cosine of the angle.
    Cosine,
    /// The number of coordinates that differ.
    Hamming,
}

#[inline(always)]
fn sum<A: Copy + Into<f64>, B: Copy + Into<f64>>(
    a: &[A],
    b: &[B],
    term: impl Fn(f64, f64) -> f64,
) -> f64 {
    let (blocks_a, rest_a) = a.as_chunks::<LANES>();
    let (blocks_b, rest_b) = b.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in blocks_a.iter().zip(blocks_b) {
        for lane in 0..LANES {
            sums[lane] += term(a[lane].into(), b[lane].into());
        }
    }
    let whole = if blocks_a.is_empty() { 0.0 } else { sums.iter().sum() };
    rest_a.iter().zip(rest_b).fold(whole, |sum, (&a, &b)| sum + term(a.into(), b.into()))
}

impl Metric {
    /// The distance between two vectors of one dimension, of `f32` or `f64`.
    #[inline]
    pub fn distance<A: Copy + Into<f64>, B: Copy + Into<f64>>(self, a: &[A], b: &[B]) -> f64 {
        Cpu::best().run(
            #[inline(always)]
            |_| match self {
                Self::L2 => sum(a, b, |a, b| (a - b) * (a - b)).sqrt(),
                Self::L1 => sum(a, b, |a, b| (a - b).abs()),
                Self::Lp(order) => {
                    // Dividing by the largest difference keeps a high order from overflowing.
                    let largest = a.iter().zip(b).fold(0.0, |largest: f64, (&a, &b)| {
                        largest.max((a.into() - b.into()).abs())
                    });
                    if largest == 0.0 || order.is_infinite() {
                        largest
                    } else {
                        largest
                            * sum(a, b, |a, b| ((a - b).abs() / largest).powf(order))
                                .powf(order.recip())
                    }
                }
                Self::Cosine => (1.0
                    - sum(a, b, |a, b| a * b)
                        / (sum(a, a, |a, b| a * b) * sum(b, b, |a, b| a * b)).sqrt())
                .clamp(0.0, 2.0),
                Self::Hamming => sum(a, b, |a, b| if a == b { 0.0 } else { 1.0 }),
            },
        )
    }

    pub(crate) fn check(self) -> Result<Self> {
        match self {
            Self::Lp(order) if order < 1.0 || order.is_nan() => {
                Err(Error::option("--metric", format!("the order must be at least 1, not {order}")))
            }
            Self::Lp(1.0) => Ok(Self::L1),
            Self::Lp(2.0) => Ok(Self::L2),
            _ => Ok(self),
        }
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let order = || text.strip_prefix("lp:")?.parse().ok().map(Self::Lp);
        let known = [Self::L2, Self::L1, Self::Cosine, Self::Hamming]
            .into_iter()
            .find(|metric| metric.to_string() == text)
            .or_else(order);
        known
            .ok_or_else(|| {
                Error::option(
                    "--metric",
                    format!("expected l2, l1, lp:P, cosine or hamming, not {text:?}"),
                )
            })?
            .check()
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::L2 => f.write_str("l2"),
            Self::L1 => f.write_str("l1"),
            Self::Lp(order) => write!(f, "lp:{order}"),
            Self::Cosine => f.write_str("cosine"),
            Self::Hamming => f.write_str("hamming"),
        }
    }
}
