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
use crate::Result;
use crate::store::Share;
use crate::support::parallel::lock;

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
/// For each shingle: to outline its set; and beyond that, to join by prefixes or to list it for
/// counting.
const OUTLINING: f64 = 15.0;
const PREFIXES: f64 = 15.0;
const LISTING: f64 = 30.0;
/// Near-copies make every join look quadratic, although `dedup` is linear on them. Past this cost
/// for each shingle, it takes the join that stays linear on templates too.
const MOST_WITHOUT_GUARANTEE: f64 = 500.0;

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
        let crowd: Vec<u32> = (0..self.len() as u32).filter(is_crowded).collect();
        drop((in_small, in_large));

        let crowd_pairs = large_pairs.saturating_add(if sieves_small { small_pairs } else { 0 });
        let (join, sample) = self.choose(direction, &crowd, has_bands.then_some(crowd_pairs))?;
        let outline = |heads| Outlines::build(self, heads, |(): &mut (), _, _, _| (), |_| Ok(()));
        let can_count = self.count_shingles(&crowd) * counting::BYTES_PER_SHINGLE
            <= (self.budget.bytes(Share::InFlight) as u64).min(1 << 34);
        let mut outlines = match (join, sample, Need::new(&self.matching)) {
            (Join::RareShingles, Some(sample), _) => {
                rare::join(self, &crowd, &sample.frequencies, &mut linker)?
            }
            (Join::Counting, _, Some(need)) if can_count => {
                counting::join(self, &crowd, need, &mut linker)?
            }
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
        if join == Join::Counting {
            // Without the memory to count, all pairs are screened. Fingerprints could then lose one
            // that counting finds.
            outlines.short_bitmap = usize::MAX;
        }
        let mut effort = lock(&self.effort);
        effort.join = join;
        effort.crowded = crowd.len() as u64;
        let (links, buckets) = linker.finish()?;
        Ok(Candidates { links, buckets, outlines })
    }

    fn take_census<'l>(&self, direction: Direction<'l>) -> Result<Census<'l>> {
        let shingles: u64 = self.catalog.shingle_counts.iter().map(|&count| u64::from(count)).sum();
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

    /// The cheapest join of the crowd, and the sample that was taken if that was not plain without
    /// one.
    fn choose(
        &self,
        direction: Direction,
        crowd: &[u32],
        band_pairs: Option<u64>,
    ) -> Result<(Join, Option<Sample>)> {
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
        costs.push((Join::AllPairs, all_pairs * 2.0 * screening));
        let cheapest = |costs: &[(Join, f64)]| {
            costs.iter().copied().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
        };
        if cheapest(&costs).1 <= shingles * PREFIXES {
            return Ok((cheapest(&costs).0, None));
        }
        let sample = Sample::new(self, crowd)?;
        let wanted_share = all_pairs / (count * count / 2.0);
        costs.push((
            Join::RareShingles,
            shingles * PREFIXES + count * sample.met_by_core * wanted_share * screening,
        ));
        if has_outlines {
            costs.push((
                Join::Counting,
                shingles * LISTING + count * sample.met_by_all / 2.0 * COUNTING,
            ));
        }
        let (mut join, cost) = cheapest(&costs);
        if matches!(direction, Direction::Backward { .. })
            && cost > shingles * MOST_WITHOUT_GUARANTEE
        {
            join = Join::RareShingles;
        }
        Ok((join, Some(sample)))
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
