//! MinHash signatures: two sets agree in each place with a probability equal to their Jaccard.

use crate::kernel::Cpu;
use crate::support::named::name_values;
use crate::support::random::Random;

const EMPTY: u32 = u32::MAX;
/// Hash functions evaluated together: four AVX2 registers.
const LANES: usize = 32;

/// How a signature is computed. Signatures of different kinds do not compare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sketch {
    /// One pass that deals the shingles into bins, then the classic functions for bins left empty.
    #[default]
    Fast,
    /// One hash function for each place, standing in for a permutation.
    Classic,
}

name_values!(Sketch { Fast: "fast", Classic: "classic" });

/// Computes signatures of a fixed length.
///
/// ```
/// use nearcopy::minhash::{MinHasher, Sketch, estimate};
/// use nearcopy::shingle::Shingler;
///
/// let mut shingler = Shingler::new("word:1".parse()?);
/// let hasher = MinHasher::new(Sketch::Fast, 256, 0);
/// let a = hasher.signature(shingler.hashes("a b c d e f g h i"));
/// let b = hasher.signature(shingler.hashes("b c d e f g h i j"));
/// assert!((estimate(&a, &b) - 0.8).abs() < 0.1);
/// # Ok::<(), nearcopy::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MinHasher {
    sketch: Sketch,
    length: usize,
    scramble: u64,
    /// Function `i` is `multipliers[i] * x + offsets[i]`. Both are padded to whole [`LANES`].
    multipliers: Vec<u32>,
    offsets: Vec<u32>,
}

impl MinHasher {
    /// A hasher for signatures of `length` places. Only equal arguments give comparable signatures.
    pub fn new(sketch: Sketch, length: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let scramble = random.bits() | 1;
        let function = |bits: u64| (bits as u32 | 1, (bits >> 32) as u32);
        let (multipliers, offsets) =
            (0..length.next_multiple_of(LANES)).map(|_| function(random.bits())).unzip();
        Self { sketch, length, scramble, multipliers, offsets }
    }

    /// The signature of a set of shingle hashes. Their order and repeats do not matter.
    pub fn signature(&self, shingles: &[u64]) -> Vec<u32> {
        let mut signature = Vec::new();
        self.sign(Cpu::best(), shingles, &mut Vec::new(), &mut signature);
        signature
    }

    #[inline(always)]
    fn scrambled(&self, shingle: u64) -> u64 {
        (shingle ^ self.scramble.rotate_left(32)).wrapping_mul(self.scramble)
    }

    #[inline(always)]
    fn bin(&self, scrambled: u64) -> usize {
        (((scrambled >> 32) * self.length as u64) >> 32) as usize
    }

    /// `values` is working space.
    pub(crate) fn sign(
        &self,
        cpu: Cpu,
        shingles: &[u64],
        values: &mut Vec<u32>,
        signature: &mut Vec<u32>,
    ) {
        signature.clear();
        signature.resize(self.multipliers.len(), EMPTY);
        cpu.run(
            #[inline(always)]
            |_| {
                if self.sketch == Sketch::Fast && self.length > 0 {
                    let bins = signature.as_mut_slice();
                    for &shingle in shingles {
                        let scrambled = self.scrambled(shingle);
                        let bin = &mut bins[self.bin(scrambled)];
                        *bin = (*bin).min(scrambled as u32);
                    }
                }
                let empty =
                    signature[..self.length].iter().filter(|&&value| value == EMPTY).count();
                if empty > 0 {
                    values.clear();
                    values.extend(shingles.iter().map(|&shingle| self.scrambled(shingle) as u32));
                    // Both ways give the same bits; one function at a time pays a fixed cost for
                    // each.
                    if empty * (values.len() + 160) < self.length * values.len() {
                        self.fill_one_by_one(values, &mut signature[..self.length]);
                    } else {
                        self.fill_in_lanes(values, signature);
                    }
                }
            },
        );
        signature.truncate(self.length);
    }

    #[inline(always)]
    fn fill_one_by_one(&self, values: &[u32], signature: &mut [u32]) {
        for ((place, &multiplier), &offset) in
            signature.iter_mut().zip(&self.multipliers).zip(&self.offsets)
        {
            if *place == EMPTY {
                *place = values.iter().fold(EMPTY, |least, value| {
                    least.min(value.wrapping_mul(multiplier).wrapping_add(offset))
                });
            }
        }
    }

    #[inline(always)]
    fn fill_in_lanes(&self, values: &[u32], signature: &mut [u32]) {
        let functions =
            self.multipliers.as_chunks::<LANES>().0.iter().zip(self.offsets.as_chunks::<LANES>().0);
        for (places, (multipliers, offsets)) in
            signature.as_chunks_mut::<LANES>().0.iter_mut().zip(functions)
        {
            let mut least = [EMPTY; LANES];
            for value in values {
                for lane in 0..LANES {
                    least[lane] = least[lane]
                        .min(value.wrapping_mul(multipliers[lane]).wrapping_add(offsets[lane]));
                }
            }
            for lane in 0..LANES {
                places[lane] = if places[lane] == EMPTY { least[lane] } else { places[lane] };
            }
        }
    }
}

/// The share of places in which two signatures agree: an estimate of Jaccard, never a score.
pub fn estimate(a: &[u32], b: &[u32]) -> f64 {
    a.iter().zip(b).filter(|(a, b)| a == b).count() as f64 / a.len().max(b.len()).max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn naive(hasher: &MinHasher, shingles: &[u64]) -> Vec<u32> {
        let scrambled: Vec<u64> =
            shingles.iter().map(|&shingle| hasher.scrambled(shingle)).collect();
        let place = |i: usize| {
            let dealt = scrambled
                .iter()
                .filter(|&&x| hasher.sketch == Sketch::Fast && hasher.bin(x) == i)
                .map(|&x| x as u32)
                .min();
            let classic = scrambled
                .iter()
                .map(|&x| {
                    (x as u32).wrapping_mul(hasher.multipliers[i]).wrapping_add(hasher.offsets[i])
                })
                .min();
            dealt.or(classic).unwrap_or(EMPTY)
        };
        (0..hasher.length).map(place).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::cases(150))]
        #[test]
        fn kernels_equal_the_definition(
            shingles in prop::collection::vec(any::<u64>(), 0..700),
            length in 0..200usize,
            seed: u64,
            fast: bool,
        ) {
            let hasher =
                MinHasher::new(if fast { Sketch::Fast } else { Sketch::Classic }, length, seed);
            for cpu in Cpu::all() {
                let mut signature = Vec::new();
                hasher.sign(cpu, &shingles, &mut Vec::new(), &mut signature);
                prop_assert_eq!(signature, naive(&hasher, &shingles));
            }
        }
    }
}
