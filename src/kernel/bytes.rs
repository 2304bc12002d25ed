//! Blocks of bytes classified into bit masks: bit `i` speaks of byte `i`.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::Cpu;

/// Tests every byte in a loop that compilers vectorise, then gathers eight flags a multiplication.
#[inline(always)]
fn portable_mask<const N: usize>(block: &[u8; N], test: impl Fn(u8) -> bool) -> u64 {
    let mut flags = [0u8; N];
    for (flag, &byte) in flags.iter_mut().zip(block) {
        *flag = u8::from(test(byte));
    }
    let mut mask = 0;
    for (at, &eight) in flags.as_chunks::<8>().0.iter().enumerate() {
        mask |= (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * at);
    }
    mask
}

impl Cpu {
    /// ASCII letters and digits, and all bytes outside ASCII.
    #[inline(always)]
    pub(crate) fn word_bytes(self, block: &[u8; 64]) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            let mut mask = 0;
            for (at, half) in block.as_chunks::<32>().0.iter().enumerate() {
                // SAFETY: `self` proves AVX2, and the unaligned load reads exactly the 32 bytes of
                // `half`.
                let bits = unsafe {
                    let bytes = _mm256_loadu_si256(half.as_ptr().cast());
                    // Each range is shifted to start at -128, so that one signed comparison tests
                    // it.
                    let lower = _mm256_or_si256(bytes, _mm256_set1_epi8(0x20));
                    let letters = _mm256_add_epi8(lower, _mm256_set1_epi8((128 - b'a') as i8));
                    let letters = _mm256_cmpgt_epi8(_mm256_set1_epi8(-128 + 26), letters);
                    let digits = _mm256_add_epi8(bytes, _mm256_set1_epi8((128 - b'0') as i8));
                    let digits = _mm256_cmpgt_epi8(_mm256_set1_epi8(-128 + 10), digits);
                    _mm256_movemask_epi8(_mm256_or_si256(_mm256_or_si256(letters, digits), bytes))
                };
                mask |= u64::from(bits as u32) << (32 * at);
            }
            return mask;
        }
        portable_mask(block, |byte| {
            (byte >= 0x80)
                | ((byte | 0x20).wrapping_sub(b'a') < 26)
                | (byte.wrapping_sub(b'0') < 10)
        })
    }

    /// The places at which each of three blocks has its wanted byte.
    #[inline(always)]
    pub(crate) fn three_bytes(self, blocks: [&[u8; 32]; 3], wanted: [u8; 3]) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `self` proves AVX2, and each unaligned load reads exactly the 32 bytes of its
            // block.
            return unsafe {
                let mut all = _mm256_set1_epi8(-1);
                for at in 0..3 {
                    all = _mm256_and_si256(
                        all,
                        _mm256_cmpeq_epi8(
                            _mm256_loadu_si256(blocks[at].as_ptr().cast()),
                            _mm256_set1_epi8(wanted[at] as i8),
                        ),
                    );
                }
                _mm256_movemask_epi8(all) as u32
            };
        }
        (0..3).fold(u32::MAX, |all, at| {
            all & portable_mask(blocks[at], |byte| byte == wanted[at]) as u32
        })
    }

    /// The bytes equal to `first` or `second`.
    #[inline(always)]
    pub(crate) fn either_byte(self, block: &[u8; 32], first: u8, second: u8) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `self` proves AVX2, and the unaligned load reads exactly the 32 bytes of
            // `block`.
            return unsafe {
                let bytes = _mm256_loadu_si256(block.as_ptr().cast());
                let first = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(first as i8));
                let second = _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(second as i8));
                _mm256_movemask_epi8(_mm256_or_si256(first, second)) as u32
            };
        }
        portable_mask(block, |byte| (byte == first) | (byte == second)) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_are_right_for_every_byte_in_every_place() {
        for cpu in Cpu::all() {
            for byte in 0..=255u8 {
                for at in 0..64 {
                    let mut block = [b' '; 64];
                    block[at] = byte;
                    assert_eq!(
                        cpu.word_bytes(&block),
                        u64::from(byte.is_ascii_alphanumeric() || byte >= 0x80) << at
                    );
                    let half = &block.as_chunks::<32>().0[at / 32];
                    assert_eq!(
                        cpu.three_bytes([half, &[1; 32], half], [7, 1, 7]),
                        u32::from(byte == 7) << (at % 32)
                    );
                    assert_eq!(
                        cpu.either_byte(half, b'"', 0xFF),
                        u32::from(byte == b'"' || byte == 0xFF) << (at % 32)
                    );
                }
            }
        }
    }
}
