//! What each way of joining would cost, judged by counts alone. So the choice is the same for any
//! threads, processor and memory.

use super::collection::Collection;
use super::effort::Join;
use super::links::Direction;
use super::outlines::{Need, bitmap_bytes, bits_per_shingle};
use super::sample::Sample;
use crate::{Result, Warning};

// All costs are rough nanoseconds.
/// To screen a pair inside its bucket, beside the cost for each byte of bitmap; and to do so by
/// reads at random.
const SCREENING: f64 = 4.0;
const SCREENING_A_BYTE: f64 = 0.04;
const SCREENING_AT_RANDOM: f64 = 60.0;
/// To add one to a counter.
const COUNTING: f64 = 1.0;
/// The same for a shingle without a bit, as it compares with screening in buckets.
const STEP_IN_LONG_LIST: f64 = 4.0;
/// To link a pair.
const LINKING: f64 = 100.0;
/// For each shingle: to outline its set; and beyond that, to join by prefixes or to list it for
/// counting.
const OUTLINING: f64 = 15.0;
const PREFIXES: f64 = 15.0;
const LISTING: f64 = 30.0;
/// Near-copies make every join look quadratic, although `dedup` is linear on them. Past this cost
/// for each shingle, it takes the join that stays linear on templates too.
const MOST_WITHOUT_GUARANTEE: f64 = 500.0;

const SECONDS_WORTH_A_WARNING: f64 = 60.0;

/// How to join the crowd. Each join comes with its cost.
pub(super) struct Choice {
    pub(super) best: (Join, f64),
    /// The cheapest that misses nothing and needs little memory.
    pub(super) lean: (Join, f64),
    /// It is taken only if the choice is not plain without one.
    pub(super) sample: Option<Sample>,
}

impl Choice {
    pub(super) fn lists_shingles(&self) -> bool {
        matches!(self.best.0, Join::Counting | Join::RareShingles)
    }
}

/// How many pairs can be screened one by one in the time that outlining so many shingles takes.
pub(super) fn pairs_worth_outlining(shingles: u64) -> u64 {
    (shingles as f64 * OUTLINING / SCREENING_AT_RANDOM) as u64
}

impl Collection<'_> {
    /// `band_pairs` are those in the crowd's buckets, if there are bands. `sample` is an earlier
    /// choice's, for much the same crowd.
    pub(super) fn choose(
        &self,
        direction: Direction,
        crowd: &[u32],
        band_pairs: Option<u64>,
        sample: Option<Sample>,
    ) -> Result<Choice> {
        let count = crowd.len() as f64;
        let shingles = self.count_shingles(crowd) as f64;
        let all_pairs = direction.pairs_among(crowd);
        let mean_size = shingles / count.max(1.0);
        let has_outlines = Need::new(&self.matching).is_some();
        let bitmap_bytes =
            bitmap_bytes(mean_size as usize, bits_per_shingle(&self.matching)) as f64;
        let screening = match (has_outlines, band_pairs) {
            (true, _) => SCREENING + SCREENING_A_BYTE * bitmap_bytes,
            (false, Some(_)) => SCREENING_AT_RANDOM,
            (false, None) => SCREENING_AT_RANDOM + mean_size,
        };
        let mut costs =
            Vec::from_iter(band_pairs.map(|pairs| (Join::Bands, pairs as f64 * screening)));
        // All pairs are too many for one thread to sieve, but they are read in order.
        let all = (Join::AllPairs, all_pairs * 2.0 * screening);
        costs.push(all);
        let cheapest = |costs: &[(Join, f64)]| {
            costs.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
        };
        if cheapest(&costs).1 <= shingles * PREFIXES {
            return Ok(Choice { best: cheapest(&costs), lean: all, sample: None });
        }
        let sample = sample.map_or_else(|| Sample::new(self, crowd), Ok)?;
        let wanted_share = all_pairs / (count * count / 2.0);
        // At a low threshold, a prefix is most of its set.
        let listing = PREFIXES + LISTING * (1.0 - self.matching.threshold.value()).powi(2);
        let rare = (
            Join::RareShingles,
            shingles * listing + count * sample.met_by_core * wanted_share * screening,
        );
        costs.push(rare);
        let meetings = count * sample.met_by_all / 2.0;
        let meetings_in_cores = count * sample.met_by_core;
        // Long sets of short shingles have far more common ones than bits.
        let long_lists = count * sample.met_by_uncommon / 2.0 * STEP_IN_LONG_LIST;
        let are_bands_cheaper = band_pairs
            .is_some_and(|pairs| pairs as f64 * screening < shingles * LISTING + long_lists);
        if has_outlines && !are_bands_cheaper {
            // Most meetings are in the commonest shingles, which are counted many at a time.
            let steps = meetings.min(meetings_in_cores + meetings / 8.0);
            costs.push((Join::Counting, shingles * LISTING + steps * COUNTING));
        }
        let mut best = cheapest(&costs);
        // Counting links each true pair, and every true pair meets in a core.
        let worst = match best.0 {
            Join::Counting => (meetings * COUNTING).min(meetings_in_cores * LINKING).max(best.1),
            _ => best.1,
        };
        let is_dedup = matches!(direction, Direction::Backward { .. });
        // Bands are linear on near-copies too, and on stock clauses no shingle is rare.
        let rare_may_help = best.0 != Join::Bands || sample.with_rare_core > 0.01;
        if is_dedup && rare_may_help && worst > shingles * MOST_WITHOUT_GUARANTEE {
            best = rare;
        }
        Ok(Choice { best, lean: cheapest(&[all, rare]), sample: Some(sample) })
    }
}

/// Says before it starts that a join will be long, and what would shorten it.
pub(super) fn slow_join_notice(
    crowd: usize,
    shingles: u64,
    cost: f64,
    threads: usize,
) -> Option<Warning> {
    let seconds = cost / 1e9 / threads as f64;
    let is_linear = cost < MOST_WITHOUT_GUARANTEE * shingles as f64;
    if seconds < SECONDS_WORTH_A_WARNING || is_linear {
        return None;
    }
    let cause = format!(
        "{crowd} documents share so much text that comparing them will take roughly {:.0} minutes, \
         and four times as long for twice as many; --ignore-common 1% leaves stock text out, and \
         a higher --threshold or a longer --shingle also helps",
        (seconds / 60.0).ceil()
    );
    Some(Warning::notice("the input", cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_quadratic_join_is_announced() {
        let notice = slow_join_notice(90_000, 1 << 20, 1.2e12, 2).unwrap();
        assert!(notice.cause.contains("roughly 10 minutes") && !notice.failed);
        assert_eq!(slow_join_notice(90_000, 1 << 20, 1.2e12, 64), None);
        assert_eq!(slow_join_notice(90_000, 1 << 36, 1.2e12, 2), None);
    }
}
