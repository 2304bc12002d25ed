//! Chooses bands and rows so that a pair at the threshold is lost no more often than allowed.

use crate::support::random::fold;
use crate::{Error, Result};

const MOST_HASHES: usize = 1 << 14;
/// The part of the miss rate that the bands may use. The agreement test gets what they leave.
const BAND_SHARE: f64 = 0.6;

/// Bands (or tables) needed so that a pair which shares one with probability `hit` shares none
/// with probability at most `miss_rate`.
pub(crate) fn bands_needed(hit: f64, miss_rate: f64) -> usize {
    if hit >= 1.0 { 1 } else { ((miss_rate.ln() / (-hit).ln_1p()).abs().ceil() as usize).max(1) }
}

/// The chance of each number of successes in `trials`.
pub(crate) fn binomial(trials: usize, chance: f64) -> impl Iterator<Item = f64> {
    let mut log_ways = 0.0;
    (0..=trials).map(move |successes| {
        let failures = trials - successes;
        let log_power = |log: f64, times: usize| if times == 0 { 0.0 } else { log * times as f64 };
        let mass =
            (log_ways + log_power(chance.ln(), successes) + log_power((-chance).ln_1p(), failures))
                .exp();
        log_ways += (failures as f64 / (successes + 1) as f64).ln();
        mass
    })
}

/// How signatures are cut into bands, and how many places of a candidate pair must agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Banding {
    bands: usize,
    rows: usize,
    least_agreement: usize,
}

impl Banding {
    /// Exactly these bands and rows, and no agreement test.
    ///
    /// # Errors
    /// If either is 0, or the signature would be too long.
    pub fn new(bands: usize, rows: usize) -> Result<Self> {
        match bands.checked_mul(rows) {
            Some(1..=MOST_HASHES) => Ok(Self { bands, rows, least_agreement: 0 }),
            _ => Err(Error::option(
                "--bands and --rows",
                format!("their product must be from 1 to {MOST_HASHES}"),
            )),
        }
    }

    /// The banding that loses a pair of this `similarity` with probability at most `miss_rate`.
    ///
    /// # Errors
    /// If a value is out of range, or no banding reaches the miss rate.
    pub fn for_similarity(similarity: f64, miss_rate: f64) -> Result<Self> {
        Self::check_miss_rate(miss_rate)?;
        let bands =
            |rows: usize| bands_needed(similarity.powi(rows as i32), miss_rate * BAND_SHARE);
        // More rows mean fewer false candidates. Up to five they are worth a longer signature.
        let affordable =
            |&rows: &usize| bands(rows).saturating_mul(rows) <= if rows <= 5 { 320 } else { 128 };
        let rows = (1..=32).rev().find(affordable).unwrap_or(1);
        let too_low = || {
            Error::option(
                "--threshold",
                format!("{similarity} is out of reach of sketches; use --exact"),
            )
        };
        let mut banding = Self::new(bands(rows), rows)
            .ok()
            .filter(|_| similarity > 0.0 && similarity <= 1.0)
            .ok_or_else(too_low)?;
        let mut spare = miss_rate - banding.miss_chance(similarity);
        let affordable_losses =
            binomial(banding.signature_length(), similarity).take_while(|mass| {
                spare -= mass;
                spare >= 0.0
            });
        banding.least_agreement = affordable_losses.count().min(banding.signature_length());
        Ok(banding)
    }

    pub(crate) fn with_least_agreement(self, least_agreement: usize) -> Self {
        Self { least_agreement, ..self }
    }

    pub(crate) fn check_miss_rate(miss_rate: f64) -> Result<()> {
        if miss_rate > 0.0 && miss_rate < 1.0 {
            return Ok(());
        }
        Err(Error::option("--miss-rate", format!("must be above 0 and below 1, not {miss_rate}")))
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.bands
    }

    /// The places in each band.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The places that a signature needs.
    pub fn signature_length(&self) -> usize {
        self.bands * self.rows
    }

    /// The places in which a candidate pair must agree to be compared exactly.
    pub fn least_agreement(&self) -> usize {
        self.least_agreement
    }

    /// A bound on the chance that a pair of this `similarity` is lost, to the bands or the
    /// agreement test.
    pub fn miss_chance(&self, similarity: f64) -> f64 {
        let no_band = (1.0 - similarity.powi(self.rows as i32)).powi(self.bands as i32);
        let too_few: f64 =
            binomial(self.signature_length(), similarity).take(self.least_agreement).sum();
        (no_band + too_few).min(1.0)
    }

    /// One key for each band of a signature. Keys of different bands differ.
    pub fn band_keys(&self, signature: &[u32]) -> impl Iterator<Item = u64> {
        signature.chunks_exact(self.rows).take(self.bands).zip(1u64..).map(|(band, number)| {
            let absorb =
                |key: u64, &value: &u32| fold(key ^ u64::from(value), 0x9E37_79B9_7F4A_7C15);
            let start = number.wrapping_mul(0xD6E8_FEB8_6659_FD93);
            // The usual length gets a loop of its own, which the compiler unrolls.
            match <&[u32; 5]>::try_from(band) {
                Ok(five) => five.iter().fold(start, absorb),
                Err(_) => band.iter().fold(start, absorb),
            }
        })
    }

    /// The agreement test, on signatures or on their low bytes (which can only agree more).
    #[inline(always)]
    pub(crate) fn agree<T: PartialEq>(&self, a: &[T], b: &[T]) -> bool {
        const LANES: usize = 32;
        let length = a.len().min(b.len());
        let (Some(last_a), Some(last_b), true) = (
            a[..length].last_chunk::<LANES>(),
            b[..length].last_chunk::<LANES>(),
            length < 255 * LANES,
        ) else {
            return a.iter().zip(b).filter(|(a, b)| a == b).count() >= self.least_agreement;
        };
        // The last block overlaps the one before it, and counts only the places that are new.
        let overlap = (LANES - length % LANES) as u8;
        let mut counts = [0u8; LANES];
        for lane in 0..LANES {
            counts[lane] = u8::from((last_a[lane] == last_b[lane]) & (lane as u8 >= overlap));
        }
        for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
            for lane in 0..LANES {
                counts[lane] += u8::from(a[lane] == b[lane]);
            }
        }
        counts.iter().map(|&count| u32::from(count)).sum::<u32>() as usize >= self.least_agreement
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agreement_is_the_count_of_equal_places() {
        let mut random = crate::support::random::Random::new(1);
        for length in (1..200).chain([9000]) {
            let [a, b] =
                [(); 2].map(|()| (0..length).map(|_| random.below(2) as u8).collect::<Vec<_>>());
            let equal = a.iter().zip(&b).filter(|(a, b)| a == b).count();
            let agrees =
                |least| Banding::new(length, 1).unwrap().with_least_agreement(least).agree(&a, &b);
            assert!(agrees(equal) && !agrees(equal + 1));
        }
    }

    #[test]
    fn every_plan_keeps_its_miss_rate() {
        for percent in 1..=100 {
            for miss_rate in [0.5, 0.01, 1e-4, 1e-9] {
                let similarity = f64::from(percent) / 100.0;
                let banding = Banding::for_similarity(similarity, miss_rate).unwrap();
                assert!(
                    banding.miss_chance(similarity) <= miss_rate,
                    "{banding:?} at {similarity}"
                );
            }
        }
        let default = Banding::for_similarity(0.8, 1e-4).unwrap();
        assert_eq!((default.bands(), default.rows()), (25, 5));
    }
}
