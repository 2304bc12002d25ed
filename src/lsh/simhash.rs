//! SimHash of shingle counts, for cosine: each bit is the side of a random hyperplane.
//!
//! A band samples bits of the one signature, so hundreds of bands cost no more hyperplanes.

use crate::kernel::Cpu;
use crate::lsh::families::{Family, Hyperplanes};
use crate::lsh::{bands_needed, binomial};
use crate::support::random::{Random, mix};

pub(crate) const BITS: usize = 1024;
const MOST_BANDS: usize = 512;
/// With fewer rows, unrelated documents collide too often to be worth it.
const FEWEST_ROWS: usize = 10;
/// A shingle's Gaussian vector is the difference of two stretches of a table this long.
const TABLE: usize = 1 << 17;

#[derive(Clone, Copy, Debug)]
pub(crate) struct CosineBanding {
    pub(crate) bands: usize,
    pub(crate) rows: usize,
    /// The bits in which a candidate pair may differ, to be compared exactly.
    pub(crate) most_differences: usize,
}

impl CosineBanding {
    /// `None` if the threshold is too low for hyperplanes to tell pairs from strangers.
    pub(crate) fn new(cosine: f64, miss_rate: f64) -> Option<Self> {
        let holds = |banding: &Self, share: f64| banding.miss_chance(cosine) <= miss_rate * share;
        let with = |bands, rows| Self { bands, rows, most_differences: BITS };
        let rows = (FEWEST_ROWS..=32).rev().find(|&rows| holds(&with(MOST_BANDS, rows), 0.8))?;
        let fewest = bands_needed(
            Hyperplanes.collision_chance(0, 1.0 - cosine).powi(rows as i32),
            miss_rate,
        )
        .min(MOST_BANDS);
        let banding = (fewest..MOST_BANDS)
            .step_by(4)
            .map(|bands| with(bands, rows))
            .find(|banding| holds(banding, 0.8))
            .unwrap_or(with(MOST_BANDS, rows));
        (0..=BITS)
            .step_by(4)
            .map(|most_differences| Self { most_differences, ..banding })
            .find(|banding| holds(banding, 1.0))
    }

    /// Bands are independent once the number of differing bits is given, so the chance sums over
    /// that number.
    pub(crate) fn miss_chance(&self, cosine: f64) -> f64 {
        let lost = |differences: usize| match differences > self.most_differences {
            true => 1.0,
            false => (1.0 - (1.0 - differences as f64 / BITS as f64).powi(self.rows as i32))
                .powi(self.bands as i32),
        };
        binomial(BITS, 1.0 - Hyperplanes.collision_chance(0, 1.0 - cosine))
            .enumerate()
            .map(|(differences, mass)| mass * lost(differences))
            .sum::<f64>()
            .min(1.0)
    }

    /// How many unrelated documents each of `count` meets by chance.
    pub(crate) fn chance_candidates(&self, count: usize) -> f64 {
        count as f64 * self.bands as f64 / 2f64.powi(self.rows as i32)
    }
}

pub(crate) struct SimHasher {
    pub(crate) banding: CosineBanding,
    scramble: u64,
    gaussians: Vec<i16>,
    /// The bits that each band reads.
    samples: Vec<u16>,
}

impl SimHasher {
    pub(crate) fn new(banding: CosineBanding, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let gaussians =
            (0..TABLE + BITS).map(|_| (256.0 * random.normal()).round() as i16).collect();
        Self {
            banding,
            gaussians,
            samples: (0..banding.bands * banding.rows).map(|_| random.below(BITS) as u16).collect(),
            scramble: random.bits(),
        }
    }

    /// Appends the band keys and the signature. A repeated shingle counts each time.
    pub(crate) fn sketch(
        &self,
        cpu: Cpu,
        shingles: &[u64],
        keys: &mut Vec<u32>,
        signatures: &mut Vec<u8>,
    ) {
        let mut totals = [0i64; BITS];
        cpu.run(
            #[inline(always)]
            |_| {
                for run in shingles.chunks(1 << 16) {
                    let mut sums = [0i32; BITS];
                    for bits in run.iter().map(|shingle| mix(shingle ^ self.scramble)) {
                        let stretch =
                            |start: u64| &self.gaussians[start as usize % TABLE..][..BITS];
                        for ((sum, plus), minus) in
                            sums.iter_mut().zip(stretch(bits)).zip(stretch(bits >> 32))
                        {
                            *sum += i32::from(plus - minus);
                        }
                    }
                    totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += i64::from(sum));
                }
            },
        );
        let sides = totals.map(|total| u8::from(total > 0));
        let key = |band: &[u16]| {
            band.iter().fold(0, |key, &bit| key << 1 | u64::from(sides[usize::from(bit) % BITS]))
        };
        keys.extend(self.samples.chunks_exact(self.banding.rows).map(|band| mix(key(band)) as u32));
        signatures.extend(
            sides
                .as_chunks::<8>()
                .0
                .iter()
                .map(|byte| byte.iter().fold(0, |bits, side| bits << 1 | side)),
        );
    }

    #[inline(always)]
    pub(crate) fn agree(&self, a: &[u8], b: &[u8]) -> bool {
        let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
        words
            .map(|(&a, &b)| (u64::from_le_bytes(a) ^ u64::from_le_bytes(b)).count_ones() as usize)
            .sum::<usize>()
            <= self.banding.most_differences
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_at_the_threshold_are_lost_within_the_bound_on_every_kernel() {
        let hasher = SimHasher::new(CosineBanding::new(0.8, 0.05).unwrap(), 0);
        let mut random = Random::new(1);
        for size in [5, 100] {
            let missed = (0..1000).filter(|_| {
                let all: Vec<u64> = (0..size + size / 5).map(|_| random.bits()).collect();
                let sketch = |cpu, shingles| {
                    let mut sketched = (Vec::new(), Vec::new());
                    hasher.sketch(cpu, shingles, &mut sketched.0, &mut sketched.1);
                    sketched
                };
                let a = sketch(Cpu::best(), &all[..size]);
                let b = sketch(Cpu::best(), &all[size / 5..]);
                assert!(size > 5 || a == sketch(Cpu::PORTABLE, &all[..size]));
                !(a.0.iter().zip(&b.0).any(|(a, b)| a == b) && hasher.agree(&a.1, &b.1))
            });
            assert!((10..=75).contains(&missed.count()));
        }
    }
}
