//! Chooses the join from the data, before any pair is compared.
//!
//! Bands cost the square of a bucket's size, which is nothing on ordinary text. Templates, short
//! shingles and low thresholds make large buckets, and the documents in those are *crowded*. (Where
//! small buckets hold very many pairs, they all count as large.) Two documents that share only
//! large buckets are both crowded, so it loses nothing to leave those buckets out and to join the
//! crowded documents in some other way that misses nothing.
//!
//! The choice rests on counts alone, so it is the same for any threads, processor and memory.

use std::sync::Mutex;

use super::banded::each_band;
use super::collection::Collection;
use super::effort::Join;
use super::links::{Direction, LargeBuckets, Linker, Links};
use super::outlines::{Need, Outlines, bits_per_shingle};
use super::sample::Sample;
use super::sieve::{Sieve, Sieved};
use super::{counting, rare};
use crate::store::Share;
use crate::support::parallel::lock;
use crate::{Result, Warning};

/// A bucket with more members than this is large.
const LARGE_BUCKET: usize = 32;

// All costs are rough nanoseconds.
/// To screen a pair inside its bucket, beside the cost for each byte of bitmap; and to do so by
/// reads at random.
const SCREENING: f64 = 4.0;
const SCREENING_A_BYTE: f64 = 0.04;
const SCREENING_AT_RANDOM: f64 = 60.0;
/// To add one to a counter.
const COUNTING: f64 = 1.0;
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
struct Choice {
    best: (Join, f64),
    /// The cheapest that misses nothing and needs little memory.
    lean: (Join, f64),
    /// It is taken only if the choice is not plain without one.
    sample: Option<Sample>,
}

/// Every candidate, and the means to turn most of them away.
pub(crate) struct Candidates {
    pub(crate) links: Links,
    pub(crate) buckets: LargeBuckets,
    pub(crate) outlines: Outlines,
}

/// What a first pass over the bands found. Pairs are counted with their repeats.
struct Census<'l> {
    /// Whether each document is in a small bucket, and whether in a large one.
    in_small: Vec<bool>,
    in_large: Vec<bool>,
    small_pairs: u64,
    large_pairs: u64,
    /// The links of the small buckets, unless those are so many that they are worth sieving.
    linker: Option<Linker<'l>>,
}

impl Collection<'_> {
    pub(crate) fn join(&self, direction: Direction) -> Result<Candidates> {
        let Census { in_small, in_large, small_pairs, large_pairs, linker } =
            self.take_census(direction)?;
        let sieves_small = linker.is_none();
        let has_bands = self.sketcher.is_some();
        let mut linker = linker.unwrap_or_else(|| Linker::new(direction, &self.budget));
        let is_crowded = |&head: &u32| match head as usize {
            at if has_bands => in_large[at] || (sieves_small && in_small[at]),
            _ => self.is_joined(head),
        };
        let mut crowd: Vec<u32> = (0..self.len() as u32).filter(is_crowded).collect();

        let crowd_pairs = large_pairs.saturating_add(if sieves_small { small_pairs } else { 0 });
        let choice = self.choose(direction, &crowd, has_bands.then_some(crowd_pairs))?;
        if has_bands && matches!(choice.best.0, Join::Counting | Join::RareShingles) {
            // If few more join the crowd, the small buckets need not be verified at all.
            let is_in_a_bucket = |&head: &u32| in_large[head as usize] || in_small[head as usize];
            let wider: Vec<u32> = (0..self.len() as u32).filter(is_in_a_bucket).collect();
            if self.count_shingles(&wider) <= self.count_shingles(&crowd) / 8 * 9 {
                crowd = wider;
                linker = Linker::new(direction, &self.budget);
            }
        }
        drop((in_small, in_large));
        let outline = |heads| Outlines::build(self, heads, |(): &mut (), _, _, _| (), |_| Ok(()));
        let can_count = self.count_shingles(&crowd) * counting::BYTES_PER_SHINGLE
            <= (self.budget.bytes(Share::InFlight) as u64).min(1 << 34);
        let (join, cost) =
            if choice.best.0 == Join::Counting && !can_count { choice.lean } else { choice.best };
        let threads = rayon::current_num_threads();
        if let Some(notice) =
            slow_join_notice(crowd.len(), self.count_all_shingles(), cost, threads)
        {
            self.context.observer.warn(&notice);
        }
        // Fingerprints could lose a pair that counting finds, and memory must not change the rows.
        let uses_prints = choice.best.0 != Join::Counting;
        let mut outlines = match (join, choice.sample, Need::new(&self.matching)) {
            (Join::RareShingles, Some(sample), _) => {
                rare::join(self, &crowd, &sample.frequencies, uses_prints, &mut linker)?
            }
            (Join::Counting, _, Some(need)) => counting::join(self, &crowd, need, &mut linker)?,
            (Join::Bands, ..) => {
                // A few pairs are quicker compared than outlined.
                let is_worth_it = large_pairs as f64 * 10.0 * SCREENING_AT_RANDOM
                    > self.count_shingles(&crowd) as f64 * OUTLINING;
                let outlines = outline(if sieves_small || is_worth_it { &crowd } else { &[] })?;
                if !crowd.is_empty() {
                    self.sieve_bands(&outlines, sieves_small, &mut linker)?;
                }
                outlines
            }
            _ => {
                linker.link_all(&crowd)?;
                outline(&crowd)?
            }
        };
        if !uses_prints {
            outlines.short_bitmap = usize::MAX;
        }
        let mut effort = lock(&self.effort);
        effort.join = choice.best.0;
        effort.crowded = crowd.len() as u64;
        let (links, buckets) = linker.finish()?;
        Ok(Candidates { links, buckets, outlines })
    }

    fn take_census<'l>(&self, direction: Direction<'l>) -> Result<Census<'l>> {
        let shingles = self.count_all_shingles();
        let most_small_pairs = (shingles as f64 * OUTLINING / SCREENING_AT_RANDOM) as u64;
        let nobody = vec![false; self.len()];
        let linker = Some(Linker::new(direction, &self.budget));
        let census = Mutex::new(Census {
            in_small: nobody.clone(),
            in_large: nobody,
            small_pairs: 0,
            large_pairs: 0,
            linker,
        });
        // Links are sorted later, so the order in which bands arrive changes nothing.
        each_band(
            self,
            || (),
            |(), buckets| {
                let census = &mut *lock(&census);
                for heads in buckets.iter() {
                    let pairs = direction.pairs_among(heads) as u64;
                    if heads.len() > LARGE_BUCKET {
                        census.large_pairs = census.large_pairs.saturating_add(pairs);
                        heads.iter().for_each(|&head| census.in_large[head as usize] = true);
                        continue;
                    }
                    census.small_pairs += pairs;
                    heads.iter().for_each(|&head| census.in_small[head as usize] = true);
                    census.linker.take_if(|_| census.small_pairs > most_small_pairs);
                    census.linker.iter_mut().try_for_each(|linker| linker.link_all(heads))?;
                }
                Ok(())
            },
        )?;
        Ok(census.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner))
    }

    fn count_all_shingles(&self) -> u64 {
        self.catalog.shingle_counts.iter().map(|&count| u64::from(count)).sum()
    }

    fn choose(
        &self,
        direction: Direction,
        crowd: &[u32],
        band_pairs: Option<u64>,
    ) -> Result<Choice> {
        let count = crowd.len() as f64;
        let shingles = self.count_shingles(crowd) as f64;
        let all_pairs = direction.pairs_among(crowd);
        let mean_size = shingles / count.max(1.0);
        let has_outlines = Need::new(&self.matching).is_some();
        let bitmap_bytes = mean_size * bits_per_shingle(&self.matching) as f64 / 8.0;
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
        let sample = Sample::new(self, crowd)?;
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
        if has_outlines {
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
        if is_dedup && worst > shingles * MOST_WITHOUT_GUARANTEE {
            best = rare;
        }
        Ok(Choice { best, lean: cheapest(&[all, rare]), sample: Some(sample) })
    }

    /// Links what the sieve leaves of the large buckets, and perhaps of the small ones.
    fn sieve_bands(&self, outlines: &Outlines, small_too: bool, linker: &mut Linker) -> Result<()> {
        let direction = linker.direction;
        let linker = Mutex::new(linker);
        each_band(
            self,
            || Sieve::new(self, outlines, direction),
            |sieve, buckets| {
                let mut sieved = Sieved::default();
                for heads in buckets.iter().filter(|heads| small_too || heads.len() > LARGE_BUCKET)
                {
                    sieve.pass(heads, heads, &mut sieved)?;
                }
                lock(&self.effort).candidates += sieved.rejected;
                sieved.link(&mut lock(&linker))
            },
        )
    }
}

/// Says before it starts that a join will be long, and what would shorten it.
fn slow_join_notice(crowd: usize, shingles: u64, cost: f64, threads: usize) -> Option<Warning> {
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
