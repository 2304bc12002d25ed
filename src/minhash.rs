//! MinHash signatures: two sets agree in each place with a probability equal to their Jaccard.

use crate::kernel::Cpu;
use crate::support::bits::list_bits;
use crate::support::named::name_values;
use crate::support::random::Random;

const EMPTY: u32 = u32::MAX;
/// Hash functions evaluated together: four AVX2 registers.
const LANES: usize = 32;
/// The most places whose empty ones are gathered together.
const STRETCH: usize = 128;
/// For a smaller set, gathering the empty places costs more than it saves.
const LEAST_FOR_GATHERING: usize = 48;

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

/// Working space for [`MinHasher::sign`].
pub(crate) struct SignSpace {
    /// The low half of each scrambled shingle.
    values: Vec<u32>,
    /// The empty places of a stretch, and their functions.
    empty: [u16; STRETCH + 8],
    multipliers: [u32; STRETCH],
    offsets: [u32; STRETCH],
}

impl Default for SignSpace {
    fn default() -> Self {
        Self { values: Vec::new(), empty: [0; _], multipliers: [0; _], offsets: [0; _] }
    }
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
        self.sign(Cpu::best(), shingles, &mut SignSpace::default(), &mut signature);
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

    pub(crate) fn sign(
        &self,
        cpu: Cpu,
        shingles: &[u64],
        space: &mut SignSpace,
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
                signature[self.length..].fill(0);
                if signature.contains(&EMPTY) {
                    space.values.clear();
                    space.values.extend(shingles.iter().map(|&one| self.scrambled(one) as u32));
                    if shingles.len() < LEAST_FOR_GATHERING {
                        self.fill_all(&space.values, signature);
                    } else {
                        self.fill_gathered(space, signature);
                    }
                }
            },
        );
        signature.truncate(self.length);
        if space.values.capacity() > 1 << 18 {
            space.values = Vec::new();
        }
    }

    /// Evaluates every function, and keeps the results for the empty places.
    #[inline(always)]
    fn fill_all(&self, values: &[u32], signature: &mut [u32]) {
        for (number, places) in signature.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let first = number * LANES;
            let least = least::<LANES>(values, &self.multipliers[first..], &self.offsets[first..]);
            for lane in 0..LANES {
                places[lane] = if places[lane] == EMPTY { least[lane] } else { places[lane] };
            }
        }
    }

    /// Evaluates only the functions of the empty places.
    #[inline(always)]
    fn fill_gathered(&self, space: &mut SignSpace, signature: &mut [u32]) {
        let SignSpace { values, empty, multipliers, offsets } = space;
        for (number, places) in signature.chunks_mut(STRETCH).enumerate() {
            let mut count = 0;
            for (at, eight) in places.as_chunks::<8>().0.iter().enumerate() {
                let mut flags = 0;
                for (bit, &value) in eight.iter().enumerate() {
                    flags |= u8::from(value == EMPTY) << bit;
                }
                count += list_bits(flags, 8 * at as u16, &mut empty[count..]);
            }
            let all_multipliers = &self.multipliers[number * STRETCH..][..places.len()];
            let all_offsets = &self.offsets[number * STRETCH..][..places.len()];
            for at in 0..count.min(STRETCH) {
                multipliers[at] = all_multipliers[usize::from(empty[at])];
                offsets[at] = all_offsets[usize::from(empty[at])];
            }
            for first in (0..count).step_by(LANES) {
                let wanted = &empty[first..count.min(first + LANES)];
                let mut fill = |least: &[u32]| {
                    for (&place, &value) in wanted.iter().zip(least) {
                        places[usize::from(place)] = value;
                    }
                };
                match wanted.len() {
                    ..=8 => fill(&least::<8>(values, &multipliers[first..], &offsets[first..])),
                    9..=16 => fill(&least::<16>(values, &multipliers[first..], &offsets[first..])),
                    _ => fill(&least::<LANES>(values, &multipliers[first..], &offsets[first..])),
                }
            }
        }
    }
}

/// The least value under each of the first `N` functions.
#[inline(always)]
fn least<const N: usize>(values: &[u32], multipliers: &[u32], offsets: &[u32]) -> [u32; N] {
    let mut least = [EMPTY; N];
    let (Some(&multipliers), Some(&offsets)) =
        (multipliers.first_chunk::<N>(), offsets.first_chunk::<N>())
    else {
        return least;
    };
    for value in values {
        for lane in 0..N {
            least[lane] =
                least[lane].min(value.wrapping_mul(multipliers[lane]).wrapping_add(offsets[lane]));
        }
    }
    least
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
                hasher.sign(cpu, &shingles, &mut SignSpace::default(), &mut signature);
                prop_assert_eq!(signature, naive(&hasher, &shingles));
            }
        }
    }
}
