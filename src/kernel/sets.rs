//! What two sets share: exactly from their sorted hashes, and as a bound from their bitmaps.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::Cpu;

/// Bitmaps are compared one cache line at a time.
pub(crate) const LINE: usize = 64;

impl Cpu {
    /// How many of `a`'s values are in `b`. The values of each are distinct.
    #[inline(always)]
    fn shared_of_eight(self, a: &[u64; 8], b: &[u64; 8]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `self` proves AVX2, and each unaligned load reads four of the eight values of
            // `a`.
            return unsafe {
                let low = _mm256_loadu_si256(a.as_ptr().cast());
                let high = _mm256_loadu_si256(a[4..].as_ptr().cast());
                let mut in_low = _mm256_setzero_si256();
                let mut in_high = _mm256_setzero_si256();
                for &value in b {
                    let value = _mm256_set1_epi64x(value as i64);
                    // Adding the masks, not joining them, keeps the compiler from narrowing each.
                    in_low = _mm256_add_epi64(in_low, _mm256_cmpeq_epi64(low, value));
                    in_high = _mm256_add_epi64(in_high, _mm256_cmpeq_epi64(high, value));
                }
                let found = _mm256_movemask_pd(_mm256_castsi256_pd(in_low)) << 4
                    | _mm256_movemask_pd(_mm256_castsi256_pd(in_high));
                found.count_ones() as usize
            };
        }
        a.iter().map(|x| b.iter().map(|y| usize::from(x == y)).sum::<usize>()).sum()
    }

    /// The size of the intersection of two rising lists, unless it is below `least`.
    ///
    /// It compares eight values with eight, and steps past the eight that end lower (Schlegel et
    /// al., 2011). It stops once either list has passed too many values that the other lacks.
    pub(crate) fn count_shared(self, a: &[u64], b: &[u64], least: usize) -> Option<usize> {
        let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let short_spare = short.len().checked_sub(least)?;
        let long_spare = long.len() - least;
        if long.len() / 32 > short.len() {
            let mut shared = 0;
            for (at, hash) in short.iter().enumerate() {
                shared += usize::from(long.binary_search(hash).is_ok());
                if at + 1 - shared > short_spare {
                    return None;
                }
            }
            return Some(shared);
        }
        self.run(
            #[inline(always)]
            |cpu| {
                let mut i = 0;
                let mut j = 0;
                let mut shared = 0;
                while let (Some(x), Some(y)) =
                    (short[i..].first_chunk::<8>(), long[j..].first_chunk::<8>())
                {
                    shared += cpu.shared_of_eight(x, y);
                    i += 8 * usize::from(x[7] <= y[7]);
                    j += 8 * usize::from(y[7] <= x[7]);
                    if i > shared + short_spare || j > shared + long_spare {
                        return None;
                    }
                }
                while let (Some(&x), Some(&y)) = (short.get(i), long.get(j)) {
                    shared += usize::from(x == y);
                    i += usize::from(x <= y);
                    j += usize::from(y <= x);
                }
                (shared >= least).then_some(shared)
            },
        )
    }
}

/// Whether more than `spare` bits of `small` are missing from `large`, when that is folded to the
/// same length.
///
/// Both are whole lines, and the length of `large` is a multiple of that of `small`. Call it inside
/// [`Cpu::run`].
#[inline(always)]
pub(crate) fn lacks_more_than(small: &[u8], large: &[u8], spare: usize) -> bool {
    let small = small.as_chunks::<LINE>().0;
    let large = large.as_chunks::<LINE>().0;
    // Each word of a line has a sum of its own, since adding those up costs as much as a line.
    let mut lacking = [0; 8];
    for (at, line) in small.iter().enumerate() {
        let mut alone = bytemuck::cast::<_, [u64; 8]>(*line);
        let mut fold = at;
        while let Some(other) = large.get(fold) {
            let other: [u64; 8] = bytemuck::cast(*other);
            for word in 0..8 {
                alone[word] &= !other[word];
            }
            fold += small.len();
        }
        for word in 0..8 {
            lacking[word] += u64::from(alone[word].count_ones());
        }
        if at % 4 == 3 && lacking.iter().sum::<u64>() > spare as u64 {
            return true;
        }
    }
    lacking.iter().sum::<u64>() > spare as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(500))]
        #[test]
        fn intersections_equal_the_naive_count(
            a in prop::collection::btree_set(0..300u64, 0..200),
            b in prop_oneof![prop::collection::btree_set(0..300u64, 0..200), prop::collection::btree_set(0..300u64, 0..4)],
            slack in 0..5usize,
        ) {
            let shared = a.intersection(&b).count();
            let least = (shared + slack).saturating_sub(2);
            let a = Vec::from_iter(a);
            let b = Vec::from_iter(b);
            for cpu in Cpu::all() {
                prop_assert_eq!(
                    cpu.count_shared(&a, &b, least),
                    (shared >= least).then_some(shared)
                );
            }
        }

        #[test]
        fn bitmaps_equal_the_naive_count(
            small in prop::collection::vec(any::<u8>(), 128),
            large in prop::collection::vec(0..9u8, 512),
            spare in 300..420usize,
        ) {
            let is_set = |bytes: &[u8], bit: usize| bytes[bit / 8] >> (bit % 8) & 1 == 1;
            let lacking = (0..1024)
                .filter(|&bit| {
                    is_set(&small, bit) && (bit..4096).step_by(1024).all(|bit| !is_set(&large, bit))
                })
                .count();
            prop_assert_eq!(lacks_more_than(&small, &large, spare), lacking > spare);
        }
    }
}
