//! Hashes of units to the hashes of their runs: a rolling polynomial.

const MULTIPLIER: u64 = 0x1A7B_53C9_E4D6_8F2B;
const MERSENNE: u64 = (1 << 61) - 1;

/// Replaces unit hashes by the hashes of their runs of `size`. Fewer units than that make one run.
pub(crate) fn combine_runs(units: &mut Vec<u64>, size: usize) {
    // Modulo 2^64, long runs of two alternating words can cancel whatever the multiplier
    // (the Thue-Morse sequence), so long shingles pay for a prime modulus.
    if size <= 16 {
        roll(units, size, |unit| unit, u64::wrapping_mul, u64::wrapping_add, u64::wrapping_neg);
    } else {
        let reduce = |x: u64| if x >= MERSENNE { x - MERSENNE } else { x };
        let times = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            reduce((product as u64 & MERSENNE) + (product >> 61) as u64)
        };
        roll(
            units,
            size,
            |unit| reduce(unit >> 3),
            times,
            |a, b| reduce(a + b),
            |a| reduce(MERSENNE - a),
        );
    }
}

/// Breaks the polynomial's linear structure, which MinHash would otherwise see.
#[inline(always)]
fn finish(sum: u64) -> u64 {
    let spread = (sum ^ (sum >> 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    spread ^ (spread >> 29)
}

#[inline(always)]
fn roll(
    units: &mut Vec<u64>,
    size: usize,
    enter: impl Fn(u64) -> u64,
    times: impl Fn(u64, u64) -> u64,
    plus: impl Fn(u64, u64) -> u64,
    negate: impl Fn(u64) -> u64,
) {
    let size = size.min(units.len());
    if size == 0 {
        return;
    }
    let leaving = negate((0..size).fold(1, |power, _| times(power, MULTIPLIER)));
    let mut sum =
        units[..size].iter().fold(0, |sum, &unit| plus(times(sum, MULTIPLIER), enter(unit)));
    let last = units.len() - size;
    let slice = units.as_mut_slice();
    for at in 0..last {
        let change = plus(enter(slice[at + size]), times(enter(slice[at]), leaving));
        slice[at] = finish(sum);
        sum = plus(times(sum, MULTIPLIER), change);
    }
    slice[last] = finish(sum);
    units.truncate(last + 1);
}
