//! The (r, c)-near query on any hash family, and approximate nearest by a ladder of radii.
//!
//! An index holds only its tables. Every query is handed the same points that it was built on.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::families::Family;
use super::tables::{HashTable, Neighbor, Points};
use super::{Banding, bands_needed};
use crate::support::parallel::lock;
use crate::support::random::Random;
use crate::{Error, Result};

/// The most entries in all of an index's tables: 8 GiB.
const MOST_ENTRIES: usize = 1 << 30;
const MOST_FUNCTIONS: usize = 1 << 12;

/// What an approximate answer promises.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Guarantee {
    /// `c`, above 1: an answer may be this many times as far as what was asked for.
    pub factor: f64,
    /// The greatest chance that a query fails that promise.
    pub miss_rate: f64,
    /// Chooses the hash functions.
    pub seed: u64,
}

impl Guarantee {
    /// A guarantee with seed 0.
    pub fn new(factor: f64, miss_rate: f64) -> Self {
        Self { factor, miss_rate, seed: 0 }
    }

    fn check(&self) -> Result<()> {
        Banding::check_miss_rate(self.miss_rate)?;
        if self.factor > 1.0 {
            Ok(())
        } else {
            Err(Error::option("factor", format!("must be above 1, not {}", self.factor)))
        }
    }
}

/// Answers the (r, c)-near query.
///
/// With `p1` and `p2` the family's collision chances at `r` and `c r`, it has `L = n^rho ln(2 /
/// miss rate)` tables of `K = log n / log(1 / p2)` functions, where `rho = log p1 / log p2`.
pub struct NearIndex<F: Family> {
    family: F,
    tables: Vec<HashTable<F>>,
    count: usize,
    functions: usize,
    reach: f64,
    most_candidates: usize,
}

impl<F: Family> std::fmt::Debug for NearIndex<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("NearIndex").finish_non_exhaustive()
    }
}

impl<F: Family> NearIndex<F> {
    /// Indexes `points` for queries within `radius` of one of them.
    ///
    /// # Errors
    /// If a distance, the factor or the miss rate is out of range.
    pub fn new(
        family: F,
        points: Points<F::Coordinate>,
        radius: f64,
        guarantee: Guarantee,
    ) -> Result<Self> {
        guarantee.check()?;
        let chance = |distance| family.collision_chance(points.dimension(), distance);
        let reach = radius * guarantee.factor;
        let functions = match chance(reach) {
            1.0.. => 8 * points.dimension(),
            far => ((points.len().max(2) as f64).ln() / -far.ln()).ceil().max(1.0) as usize,
        };
        let functions = functions.min(MOST_FUNCTIONS);
        let tables = bands_needed(chance(radius).powi(functions as i32), guarantee.miss_rate / 2.0);
        if radius < 0.0
            || radius.is_nan()
            || tables.saturating_mul(points.len().max(functions)) > MOST_ENTRIES
        {
            return Err(Error::option(
                "radius",
                format!("{radius} would need {tables} tables; lower it, or raise the factor"),
            ));
        }
        let mut random = Random::new(guarantee.seed);
        // A table holds about one far point for each query, so Markov's inequality lets the search
        // stop here.
        let far_points = (points.len() as f64 * chance(reach).powi(functions as i32)).max(1.0);
        let most_candidates =
            (tables as f64 * far_points * 2.0 / guarantee.miss_rate).ceil() as usize;
        let tables = HashTable::many(&family, points, functions, tables, &mut random);
        Ok(Self { family, tables, count: points.len(), functions, reach, most_candidates })
    }

    /// `K`, the functions in each table.
    pub fn functions(&self) -> usize {
        self.functions
    }

    /// `L`, the number of tables.
    pub fn tables(&self) -> usize {
        self.tables.len()
    }

    /// If some point is within `r` of the query, returns one within `c r`, but for the miss rate.
    /// It never returns one further away, and looks at a bounded number of candidates.
    ///
    /// # Errors
    /// If the query or the points do not fit the index.
    pub fn near(
        &self,
        points: Points<F::Coordinate>,
        query: &[F::Coordinate],
    ) -> Result<Option<Neighbor>> {
        points.check_query(query)?;
        if points.len() != self.count {
            return Err(Error::input(
                "the points",
                "they are not those that the index was built on",
            ));
        }
        let mut left = self.most_candidates;
        Ok(self.tables.iter().find_map(|table| {
            let candidates = table.bucket(&self.family, query).take(left).inspect(|_| left -= 1);
            let scored = candidates.map(|index| Neighbor {
                index,
                distance: self.family.distance(points.get(index), query),
            });
            scored.min_by(Neighbor::order).filter(|best| best.distance <= self.reach)
        }))
    }
}

/// A rung's index once it has been asked for, or `None` inside if it would be too large.
type Rung<F> = Mutex<Option<Option<Arc<NearIndex<F>>>>>;

/// Finds a point at most `c` times as far as the nearest, by asking [`NearIndex`]es of growing
/// radius.
pub struct Ladder<F: Family> {
    family_at: Box<dyn Fn(f64) -> F + Send + Sync>,
    rungs: Vec<(f64, Rung<F>)>,
    guarantee: Guarantee,
}

impl<F: Family> std::fmt::Debug for Ladder<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Ladder").finish_non_exhaustive()
    }
}

impl<F: Family> Ladder<F> {
    /// `family_at` gives the family for a radius. The promise holds for a nearest point no closer
    /// than `radii.start`. Past `radii.end`, a query scans. Each rung is built when first needed.
    ///
    /// # Errors
    /// If a distance, the factor or the miss rate is out of range.
    pub fn new(
        family_at: impl Fn(f64) -> F + Send + Sync + 'static,
        radii: Range<f64>,
        guarantee: Guarantee,
    ) -> Result<Self> {
        guarantee.check()?;
        // The factor is shared between the step from rung to rung and each rung's own slack.
        let step = guarantee.factor.cbrt();
        let all = std::iter::successors(Some(radii.start), |radius| Some(radius * step));
        let rungs: Vec<_> = all
            .take_while(|&radius| radius > 0.0 && radius <= radii.end.max(radii.start))
            .take(256)
            .map(|radius| (radius, Mutex::new(None)))
            .collect();
        if rungs.is_empty() {
            return Err(Error::option("radii", "must start above 0"));
        }
        Ok(Self {
            family_at: Box::new(family_at),
            rungs,
            guarantee: Guarantee { factor: step * step, ..guarantee },
        })
    }

    /// The approximate nearest of `points`, which must be the same at every call. `None` if there
    /// are none.
    ///
    /// # Errors
    /// If the query or the points do not fit the index.
    pub fn nearest(
        &self,
        points: Points<F::Coordinate>,
        query: &[F::Coordinate],
    ) -> Result<Option<Neighbor>> {
        points.check_query(query)?;
        for (radius, rung) in &self.rungs {
            // Building uses rayon, so it must not happen under the lock.
            let known = lock(rung).clone();
            let index = known.unwrap_or_else(|| {
                let built =
                    NearIndex::new((self.family_at)(*radius), points, *radius, self.guarantee)
                        .ok()
                        .map(Arc::new);
                lock(rung).get_or_insert(built).clone()
            });
            let Some(index) = index else { break };
            if let Some(found) = index.near(points, query)? {
                return Ok(Some(found));
            }
        }
        let family = (self.family_at)(self.rungs[0].0);
        Ok((0..points.len())
            .map(|index| Neighbor { index, distance: family.distance(points.get(index), query) })
            .min_by(Neighbor::order))
    }
}
