//! Chooses the join from the data, before any pair is compared.
//!
//! Bands cost the square of a bucket's size, which is nothing on ordinary text. Templates, short
//! shingles and low thresholds make large buckets, and the documents in those are *crowded*. (Where
//! small buckets hold very many pairs, they all count as large.) Two documents that share only
//! large buckets are both crowded, so it loses nothing to leave those buckets out and to join the
//! crowded documents in some other way that misses nothing.

use std::sync::Mutex;

use super::banded::each_band;
use super::census::{Census, LARGE_BUCKET};
use super::collection::Collection;
use super::costs::{Choice, pairs_worth_outlining, slow_join_notice};
use super::effort::Join;
use super::links::{Demand, Direction, LargeBuckets, Linker, Links};
use super::outlines::{Detail, Need, Outlines};
use super::sample::are_mostly_copies;
use super::sieve::{Sieve, Sieved};
use super::{counting, rare};
use crate::Result;
use crate::store::Share;
use crate::support::parallel::lock;

/// The first few bands may show that the rest are not worth a look.
const TRIAL_BANDS: usize = 4;

/// Every candidate, and the means to turn most of them away.
pub(crate) struct Candidates {
    pub(crate) links: Links,
    pub(crate) buckets: LargeBuckets,
    pub(crate) demand: Demand,
    pub(crate) outlines: Outlines,
}

/// The heads that are still to be joined, and how.
struct Crowd<'l> {
    heads: Vec<u32>,
    choice: Choice,
    /// It has the links of all other heads.
    linker: Linker<'l>,
    /// Whether the small buckets are left to be joined too.
    has_small_buckets: bool,
    large_pairs: u64,
}

impl Collection<'_> {
    pub(crate) fn join(&self, direction: Direction) -> Result<Candidates> {
        let Crowd { heads, choice, mut linker, has_small_buckets, large_pairs } =
            self.find_crowd(direction)?;
        let shingles = self.count_shingles(&heads);
        let can_count = shingles * counting::BYTES_PER_SHINGLE
            <= (self.budget.bytes(Share::InFlight) as u64).min(1 << 34);
        let (join, cost) =
            if choice.best.0 == Join::Counting && !can_count { choice.lean } else { choice.best };
        let threads = rayon::current_num_threads();
        let is_dedup = matches!(direction, Direction::Backward { .. });
        if let Some(notice) =
            slow_join_notice(heads.len(), self.count_all_shingles(), cost, threads)
            && !(is_dedup && are_mostly_copies(self, &heads)?)
        {
            self.context.observer.warn(&notice);
        }
        let outline = |heads| {
            let detail = Detail::for_screening(&self.matching);
            Outlines::build(self, heads, detail, |(): &mut (), _, _, _| (), |_| Ok(()))
        };
        // Fingerprints could lose a pair that counting finds, and memory must not change the rows.
        let uses_prints = choice.best.0 != Join::Counting;
        let mut outlines = match (join, choice.sample, Need::new(&self.matching)) {
            (Join::RareShingles, Some(sample), _) => {
                rare::join(self, &heads, &sample.frequencies, uses_prints, &mut linker)?
            }
            (Join::Counting, _, Some(need)) => {
                let mut detail = Detail::for_screening(&self.matching);
                if has_small_buckets {
                    // Nearly all that counting links does match, so bitmaps would rule nothing out.
                    detail.bits_per_shingle = 0;
                    detail.keeps_sets &= matches!(direction, Direction::Forward { .. });
                }
                counting::join(self, &heads, need, detail, &mut linker)?
            }
            (Join::Bands, ..) => {
                // A few pairs are quicker compared than outlined.
                let is_worth_it = large_pairs > pairs_worth_outlining(shingles) / 10;
                let outlines =
                    outline(if has_small_buckets || is_worth_it { &heads } else { &[] })?;
                if !heads.is_empty() {
                    self.sieve_bands(&outlines, has_small_buckets, &mut linker)?;
                }
                outlines
            }
            _ => {
                linker.link_all(&heads)?;
                outline(&heads)?
            }
        };
        if !uses_prints {
            outlines.short_bitmap = usize::MAX;
        }
        let mut effort = lock(&self.effort);
        effort.join = choice.best.0;
        effort.crowded = heads.len() as u64;
        let (links, buckets, demand) = linker.finish()?;
        Ok(Candidates { links, buckets, demand, outlines })
    }

    fn find_crowd<'l>(&self, direction: Direction<'l>) -> Result<Crowd<'l>> {
        let all_heads =
            || -> Vec<u32> { (0..self.len() as u32).filter(|&one| self.is_joined(one)).collect() };
        let without_bands = |heads, choice| Crowd {
            heads,
            choice,
            linker: Linker::new(direction, &self.budget),
            has_small_buckets: true,
            large_pairs: 0,
        };
        let bands = self.bands();
        if bands == 0 {
            let heads = all_heads();
            let choice = self.choose(direction, &heads, None, None)?;
            return Ok(without_bands(heads, choice));
        }

        let mut census = Census::new(self, direction);
        let tried = TRIAL_BANDS.min(bands);
        census.add_bands(self, 0..tried)?;
        let scaled = |pairs: u64| (pairs / tried as u64).saturating_mul(bands as u64);
        let early_crowd = census.members(scaled(census.small_pairs) > census.most_small_pairs);
        let mut sample = None;
        if self.count_shingles(&early_crowd) > self.count_all_shingles() / 3 * 2 {
            let pairs = scaled(census.large_pairs.saturating_add(census.small_pairs));
            let choice = self.choose(direction, &early_crowd, Some(pairs), None)?;
            if choice.lists_shingles() {
                return Ok(without_bands(all_heads(), choice));
            }
            sample = choice.sample;
        }
        drop(early_crowd);

        census.add_bands(self, tried..bands)?;
        let has_small_buckets = census.linker.is_none();
        let heads = census.members(has_small_buckets);
        let small_pairs = if has_small_buckets { census.small_pairs } else { 0 };
        let large_pairs = census.large_pairs;
        let pairs = large_pairs.saturating_add(small_pairs);
        let choice = self.choose(direction, &heads, Some(pairs), sample)?;
        if choice.lists_shingles() {
            // If their members join the crowd, the small buckets need not be verified at all.
            let wider = census.members(true);
            let shingles = self.count_shingles(&heads);
            let more = self.count_shingles(&wider) - shingles;
            if more <= shingles / 8 || pairs_worth_outlining(more) <= census.small_pairs {
                return Ok(without_bands(wider, choice));
            }
        }
        let linker = census.linker.unwrap_or_else(|| Linker::new(direction, &self.budget));
        Ok(Crowd { heads, choice, linker, has_small_buckets, large_pairs })
    }

    /// Links what the sieve leaves of the large buckets, and perhaps of the small ones.
    fn sieve_bands(&self, outlines: &Outlines, small_too: bool, linker: &mut Linker) -> Result<()> {
        let direction = linker.direction;
        let linker = Mutex::new(linker);
        each_band(
            self,
            0..self.bands(),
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
