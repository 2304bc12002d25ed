//! Exact scores from whole sets. Every pair that is reported has passed through here.

use std::fmt;
use std::str::FromStr;

use crate::kernel::Cpu;
use crate::shingle::ShingleSet;
use crate::support::named::name_values;
use crate::{Error, Result};

const MOST_DECIMALS: usize = 18;

/// The least score of a pair: a decimal in (0, 1], inclusive and compared in integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Threshold {
    /// In units of 10^-18.
    scaled: u64,
}

impl Threshold {
    const ONE: u64 = 10u64.pow(MOST_DECIMALS as u32);

    /// The threshold that `value` is when written in decimal, so that 0.55 is exactly 55/100.
    ///
    /// # Errors
    /// Unless it is above 0 and at most 1.
    pub fn new(value: f64) -> Result<Self> {
        value.to_string().parse()
    }

    pub(crate) const fn percent(percent: u64) -> Self {
        Self { scaled: Self::ONE / 100 * percent }
    }

    /// The nearest float.
    pub fn value(self) -> f64 {
        self.to_string().parse().unwrap_or(1.0)
    }

    /// A float that is certainly not above it, for filters that must lose nothing.
    pub(crate) fn just_below(self) -> f64 {
        self.scaled as f64 / Self::ONE as f64 * (1.0 - 1e-12)
    }

    /// The least part of `whole` that meets the threshold.
    pub(crate) fn least_part(self, whole: usize) -> usize {
        (whole as u128 * u128::from(self.scaled)).div_ceil(Self::ONE.into()) as usize
    }

    /// The greatest part of `whole` that is not above the threshold.
    pub(crate) fn greatest_part(self, whole: usize) -> usize {
        (whole as u128 * u128::from(self.scaled) / u128::from(Self::ONE)) as usize
    }

    /// Compares squares, in integers for as long as they fit.
    fn admits_cosine(self, [dot, first, second]: [u64; 3]) -> bool {
        let common = (0..=MOST_DECIMALS as u32)
            .rev()
            .map(|power| 10u64.pow(power))
            .find(|&power| self.scaled.is_multiple_of(power))
            .unwrap_or(1);
        let product = |factors: [u64; 4]| {
            factors.iter().try_fold(1u128, |product, &factor| product.checked_mul(factor.into()))
        };
        let above = self.scaled / common;
        let below = Self::ONE / common;
        dot > 0
            && match product([dot, dot, below, below]).zip(product([first, second, above, above])) {
                Some((left, right)) => left >= right,
                None => dot as f64 / (first as f64 * second as f64).sqrt() >= self.value(),
            }
    }

    /// The least overlap with which two sets of `total` size reach this Jaccard.
    pub(crate) fn least_shared(self, total: usize) -> usize {
        (total as u128 * u128::from(self.scaled)).div_ceil(u128::from(Self::ONE + self.scaled))
            as usize
    }
}

impl Default for Threshold {
    fn default() -> Self {
        Self::percent(80)
    }
}

impl FromStr for Threshold {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let (fraction, beyond) = fraction.split_at_checked(MOST_DECIMALS).unwrap_or((fraction, ""));
        let is_decimal = [whole, fraction, beyond]
            .iter()
            .all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
        let round_up = u64::from(beyond.bytes().any(|digit| digit != b'0'));
        match format!("{whole}{fraction:0<MOST_DECIMALS$}")
            .parse::<u64>()
            .map(|scaled| scaled.saturating_add(round_up))
        {
            Ok(scaled @ 1..=Self::ONE) if is_decimal => Ok(Self { scaled }),
            _ => Err(Error::option(
                "--threshold",
                format!("expected a decimal above 0 and at most 1, such as 0.8, not {text:?}"),
            )),
        }
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimal =
            format!("{}.{:0MOST_DECIMALS$}", self.scaled / Self::ONE, self.scaled % Self::ONE);
        f.write_str(decimal.trim_end_matches('0').trim_end_matches('.'))
    }
}

/// How two sets are scored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// Shared shingles over the union.
    #[default]
    Jaccard,
    /// Shared shingles over the smaller set.
    Containment,
    /// The cosine between the shingles' counts.
    Cosine,
}

name_values!(Measure { Jaccard: "jaccard", Containment: "containment", Cosine: "cosine" });

impl Measure {
    /// Whether its sets must count how often each shingle occurs.
    pub(crate) fn counts_repeats(self) -> bool {
        match self {
            Self::Cosine => true,
            Self::Jaccard | Self::Containment => false,
        }
    }

    /// Whether a small set can match a far larger one. Then the smaller one is the one to drop.
    pub(crate) fn has_direction(self) -> bool {
        match self {
            Self::Containment => true,
            Self::Jaccard | Self::Cosine => false,
        }
    }
}

/// What two sets have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overlap {
    /// Shingles in both sets.
    pub shared: usize,
    /// Shingles in the first.
    pub size_a: usize,
    /// Shingles in the second.
    pub size_b: usize,
    cosine: f64,
    /// Set for copies that have no shingles, and score 1 all the same.
    is_bare_copy: bool,
}

impl Overlap {
    /// Compares two sets in full.
    pub fn of(a: &ShingleSet, b: &ShingleSet) -> Self {
        Self::with_shared(a, b, Cpu::best().count_shared(a.hashes(), b.hashes(), 0).unwrap_or(0))
    }

    fn with_shared(a: &ShingleSet, b: &ShingleSet, shared: usize) -> Self {
        let counted = (a.is_counted() || b.is_counted()).then(|| dot_product(a, b, 0.0)).flatten();
        Self::with_dot(a, b, shared, counted.map_or(shared as u64, |(_, dot)| dot))
    }

    fn with_dot(a: &ShingleSet, b: &ShingleSet, shared: usize, dot: u64) -> Self {
        let first = a.squared_length();
        let second = b.squared_length();
        Self {
            shared,
            size_a: a.len(),
            size_b: b.len(),
            cosine: dot as f64 / (first as f64 * second as f64).sqrt().max(1.0),
            is_bare_copy: false,
        }
    }

    /// Compares two sets, stopping as soon as they cannot meet the threshold.
    ///
    /// ```
    /// use nearcopy::shingle::ShingleSet;
    /// use nearcopy::verify::{Measure, Overlap};
    ///
    /// let (a, b): (ShingleSet, ShingleSet) = ((0..55).collect(), (0..100).collect());
    /// assert!(Overlap::meeting(&a, &b, Measure::Jaccard, "0.55".parse()?).is_some());
    /// assert!(Overlap::meeting(&a, &b, Measure::Jaccard, "0.551".parse()?).is_none());
    /// # Ok::<(), nearcopy::Error>(())
    /// ```
    pub fn meeting(
        a: &ShingleSet,
        b: &ShingleSet,
        measure: Measure,
        threshold: Threshold,
    ) -> Option<Self> {
        let least = match measure {
            Measure::Jaccard => threshold.least_shared(a.len() + b.len()),
            Measure::Containment => threshold.least_part(a.len().min(b.len())),
            Measure::Cosine => {
                let first = a.squared_length();
                let second = b.squared_length();
                let (shared, dot) = dot_product(
                    a,
                    b,
                    threshold.just_below() * (first as f64 * second as f64).sqrt(),
                )?;
                return threshold
                    .admits_cosine([dot, first, second])
                    .then(|| Self::with_dot(a, b, shared, dot));
            }
        };
        Self::sharing(a, b, least)
    }

    /// Like [`Self::meeting`], but containment has a direction: `part` must lie inside `whole`.
    pub(crate) fn covering(
        part: &ShingleSet,
        whole: &ShingleSet,
        measure: Measure,
        threshold: Threshold,
    ) -> Option<Self> {
        match measure {
            Measure::Containment => Self::sharing(part, whole, threshold.least_part(part.len())),
            Measure::Jaccard | Measure::Cosine => Self::meeting(part, whole, measure, threshold),
        }
    }

    fn sharing(a: &ShingleSet, b: &ShingleSet, least: usize) -> Option<Self> {
        let shared = Cpu::best().count_shared(a.hashes(), b.hashes(), least.max(1))?;
        Some(Self::with_shared(a, b, shared))
    }

    /// The overlap of a set with itself.
    pub(crate) fn whole(size: usize) -> Self {
        Self { shared: size, size_a: size, size_b: size, cosine: 1.0, is_bare_copy: size == 0 }
    }

    /// Shared over union; 0 for two empty sets, but 1 for a pair of copies without shingles.
    pub fn jaccard(&self) -> f64 {
        if self.is_bare_copy {
            return 1.0;
        }
        self.shared as f64 / (self.size_a + self.size_b - self.shared).max(1) as f64
    }

    /// Shared over the smaller set; 0 if that is empty.
    pub fn containment(&self) -> f64 {
        if self.is_bare_copy {
            return 1.0;
        }
        self.shared as f64 / self.size_a.min(self.size_b).max(1) as f64
    }

    /// The cosine between the shingles' counts. In a set that was not
    /// [counted](crate::shingle::Shingler::counting), each is 1.
    pub fn cosine(&self) -> f64 {
        self.cosine
    }

    /// The score under `measure`.
    pub fn score(&self, measure: Measure) -> f64 {
        match measure {
            Measure::Jaccard => self.jaccard(),
            Measure::Containment => self.containment(),
            Measure::Cosine => self.cosine,
        }
    }
}

/// What two counted sets share, and their dot product, unless that cannot reach `least`.
fn dot_product(a: &ShingleSet, b: &ShingleSet, least: f64) -> Option<(usize, u64)> {
    let x = a.hashes();
    let y = b.hashes();
    let mut i = 0;
    let mut j = 0;
    let mut shared = 0;
    let mut dot = 0;
    let mut left_a = a.squared_length();
    let mut left_b = b.squared_length();
    while i < x.len() && j < y.len() {
        for _ in 0..(x.len() - i).min(y.len() - j).min(32) {
            let steps_a = x[i] <= y[j];
            let steps_b = y[j] <= x[i];
            let count_a = a.count(i) * u64::from(steps_a);
            let count_b = b.count(j) * u64::from(steps_b);
            shared += usize::from(steps_a & steps_b);
            dot += count_a * count_b;
            left_a -= count_a * count_a;
            left_b -= count_b * count_b;
            i += usize::from(steps_a);
            j += usize::from(steps_b);
        }
        // By Cauchy and Schwarz, what is left adds at most the product of its lengths.
        if dot as f64 + (left_a as f64 * left_b as f64).sqrt() < least {
            return None;
        }
    }
    Some((shared, dot))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(500))]
        #[test]
        fn early_exits_change_no_answer(
            a in prop_oneof![prop::collection::btree_set(0..200u64, 0..5), prop::collection::btree_set(0..200u64, 0..150)],
            flipped in prop_oneof![prop::collection::btree_set(0..200u64, 0..9), prop::collection::btree_set(0..900u64, 0..300)],
            percent in 1..=100usize,
        ) {
            let b = &a ^ &flipped;
            let shared = a.intersection(&b).count();
            let threshold = Threshold::new(percent as f64 / 100.0).unwrap();
            for (measure, whole) in [
                (Measure::Jaccard, a.union(&b).count()),
                (Measure::Containment, a.len().min(b.len())),
            ] {
                let found = Overlap::meeting(
                    &a.iter().copied().collect(),
                    &b.iter().copied().collect(),
                    measure,
                    threshold,
                );
                prop_assert_eq!(
                    found.map(|overlap| overlap.shared),
                    (shared > 0 && shared * 100 >= percent * whole).then_some(shared)
                );
            }
        }
    }

    #[test]
    fn thresholds_are_decimals_in_range() {
        for (text, shown) in [("1", "1"), ("1.000", "1"), (".5", "0.5"), ("0.550", "0.55")] {
            assert_eq!(text.parse::<Threshold>().unwrap().to_string(), shown);
        }
        for text in
            ["", ".", "0", "1.01", "-0.5", "+0.5", "80", "NaN", "0,8", "1.0000000000000000001"]
        {
            assert!(text.parse::<Threshold>().is_err(), "{text}");
        }
    }
}
