//! Dot products of a few points with a panel of queries, all held in registers.
//!
//! Products and sums are rounded apart, never fused, so that every processor gives the same bits.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::Cpu;

/// Queries in a panel, which lists their first coordinates, then their second, and so on.
pub(crate) const PANEL: usize = 16;
/// Points that meet a panel at once.
pub(crate) const POINTS: usize = 6;

impl Cpu {
    #[inline(always)]
    pub(crate) fn dots(
        self,
        panel: &[[f32; PANEL]],
        points: [&[f32]; POINTS],
    ) -> [[f32; PANEL]; POINTS] {
        assert!(points.iter().all(|point| point.len() == panel.len()));
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `self` proves AVX2. Each load reads eight of a column's sixteen floats, `at`
            // is within every point by the assertion above, and two vectors are exactly sixteen
            // floats.
            return unsafe {
                let mut sums = [[_mm256_setzero_ps(); 2]; POINTS];
                for (at, column) in panel.iter().enumerate() {
                    let halves =
                        [_mm256_loadu_ps(column.as_ptr()), _mm256_loadu_ps(column.as_ptr().add(8))];
                    for point in 0..POINTS {
                        let coordinate = _mm256_set1_ps(*points[point].get_unchecked(at));
                        for half in 0..2 {
                            sums[point][half] = _mm256_add_ps(
                                sums[point][half],
                                _mm256_mul_ps(coordinate, halves[half]),
                            );
                        }
                    }
                }
                std::mem::transmute::<[[__m256; 2]; POINTS], [[f32; PANEL]; POINTS]>(sums)
            };
        }
        points.map(|point| {
            let mut sums = [0.0; PANEL];
            for (column, coordinate) in panel.iter().zip(point) {
                (0..PANEL).for_each(|lane| sums[lane] += coordinate * column[lane]);
            }
            sums
        })
    }

    /// One dot product.
    #[inline]
    pub(crate) fn dot(self, a: &[f32], b: &[f32]) -> f32 {
        let (blocks_a, rest_a) = a.as_chunks::<8>();
        let (blocks_b, rest_b) = b.as_chunks::<8>();
        let (runs_a, last_a) = blocks_a.as_chunks::<4>();
        let (runs_b, last_b) = blocks_b.as_chunks::<4>();
        let [a, b, c, d, e, f, g, h] = self.run(
            #[inline(always)]
            |cpu| {
                let mut sums = [[0.0; 8]; 4];
                for (a, b) in runs_a.iter().zip(runs_b) {
                    for at in 0..4 {
                        sums[at] = cpu.add_products(sums[at], a[at], b[at]);
                    }
                }
                for (a, b) in last_a.iter().zip(last_b) {
                    sums[0] = cpu.add_products(sums[0], *a, *b);
                }
                let add = |a, b| cpu.add_products(a, b, [1.0; 8]);
                add(add(sums[0], sums[1]), add(sums[2], sums[3]))
            },
        );
        rest_a
            .iter()
            .zip(rest_b)
            .fold(((a + e) + (c + g)) + ((b + f) + (d + h)), |sum, (a, b)| sum + a * b)
    }

    /// Spelt out for AVX2, since the compiler would take only two lanes at a time.
    #[inline(always)]
    fn add_products(self, sums: [f32; 8], a: [f32; 8], b: [f32; 8]) -> [f32; 8] {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            use bytemuck::cast;
            // SAFETY: `self` proves AVX2.
            return cast(unsafe { _mm256_add_ps(cast(sums), _mm256_mul_ps(cast(a), cast(b))) });
        }
        std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::Random;

    #[test]
    fn kernels_equal_the_naive_sum() {
        let mut random = Random::new(1);
        for dimension in [1, 7, 32, 109] {
            let mut vector =
                || (0..dimension).map(|_| random.normal() as f32).collect::<Vec<f32>>();
            let queries: [_; PANEL] = std::array::from_fn(|_| vector());
            let points: [_; POINTS] = std::array::from_fn(|_| vector());
            let panel: Vec<[f32; PANEL]> =
                (0..dimension).map(|at| queries.each_ref().map(|query| query[at])).collect();
            let naive = points.each_ref().map(|point| {
                queries
                    .each_ref()
                    .map(|query| point.iter().zip(query).fold(0.0, |sum, (a, b)| sum + a * b))
            });
            for cpu in Cpu::all() {
                assert_eq!(cpu.dots(&panel, points.each_ref().map(Vec::as_slice)), naive);
                assert_eq!(
                    cpu.dot(&points[0], &queries[0]),
                    Cpu::PORTABLE.dot(&points[0], &queries[0])
                );
                assert!((cpu.dot(&points[0], &queries[0]) - naive[0][0]).abs() < 1e-3);
            }
        }
    }
}
