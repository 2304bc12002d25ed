//! Verifies every candidate, and streams the pairs in input order.

use super::collection::Collection;
use super::join::Candidates;
use super::links::{Demand, Direction, LargeBuckets, Links, Targets};
use super::screen::Screen;
use super::sets::SetCache;
use crate::store::Gate;
use crate::support::parallel::{hand_over, ordered};
use crate::verify::Overlap;
use crate::{Result, Stage};

/// How much work one task holds, counted in shingles.
const UNIT_WEIGHT: usize = 1 << 16;
/// The most candidates of a task whose documents form a tile.
const TILE_CANDIDATES: usize = 1 << 15;

/// Two documents that meet the threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// The earlier document's number.
    pub a: usize,
    /// The later document's number. With a reference, it is one of the reference's.
    pub b: usize,
    /// What they share.
    pub overlap: Overlap,
}

impl Collection<'_> {
    /// All pairs, by `a` and then `b`.
    ///
    /// # Errors
    /// If memory or temporary space runs out, or the run is cancelled.
    pub fn pairs(&self) -> Result<Vec<Pair>> {
        let mut pairs = Vec::new();
        self.each_pair_in_pool(|pair| {
            pairs.push(pair);
            Ok(())
        })?;
        Ok(pairs)
    }

    /// Hands each pair to `visit`, by `a` and then `b`, without holding them.
    ///
    /// `visit` runs on the calling thread, and may use rayon.
    ///
    /// # Errors
    /// The first error of `visit`. If memory or temporary space runs out, or the run is
    /// cancelled.
    pub fn for_each_pair(&self, visit: impl FnMut(Pair) -> Result<()> + Send) -> Result<()> {
        hand_over(|send| self.each_pair_in_pool(send), visit)
    }

    /// Like [`Self::for_each_pair`], but `visit` runs on the threads that verify, which wait for
    /// it.
    pub(crate) fn each_pair_in_pool(
        &self,
        mut visit: impl FnMut(Pair) -> Result<()> + Send,
    ) -> Result<()> {
        let firsts = self.catalog.references_from as u32;
        let references_from = self.has_reference.then_some(firsts);
        let direction = Direction::Forward { classes: &self.classes, references_from };
        let Candidates { mut links, buckets, demand, outlines } = self.join(direction)?;
        self.context.observer.stage(Stage::Verify, firsts.into());
        let verifier = Verifier {
            collection: self,
            references_from,
            buckets,
            demand,
            cache: &outlines.cache,
            gate: Gate::new(&self.budget),
        };
        let mut waiting = 0..firsts;
        ordered(
            || (Screen::new(self, &outlines), Union::default()),
            |_| verifier.next_unit(&mut waiting, &mut links),
            |(screen, union), Unit { documents, is_tile, covered }| {
                let mut matches = Vec::new();
                let mut tile = Vec::new();
                for (a, targets) in documents {
                    let mut likely = union.of(a, targets, &verifier)?;
                    screen.retain_likely(self.classes.head(a), &mut likely, |head| head)?;
                    tile.push((a, likely));
                    if !is_tile {
                        verifier.verify(&std::mem::take(&mut tile), screen, &mut matches)?;
                    }
                }
                verifier.verify(&tile, screen, &mut matches)?;
                self.context.advance(covered).map(|()| matches)
            },
            // Classes are expanded only here, so that a run of copies is never held as pairs.
            |matches| {
                let mut partners = Vec::new();
                for of_one in matches.chunk_by(|x, y| x.a == y.a) {
                    partners.clear();
                    for (at, found) in of_one.iter().enumerate() {
                        let from = verifier.first_partner(found.a as u32);
                        partners.extend(
                            self.classes
                                .onwards(found.b as u32)
                                .filter(|&b| b >= from)
                                .map(|b| (b, at as u32)),
                        );
                    }
                    partners.sort_unstable();
                    partners.iter().try_for_each(|&(b, at)| {
                        visit(Pair { b: b as usize, ..of_one[at as usize] })
                    })?;
                    self.context.advance(0)?;
                }
                Ok(())
            },
        )
    }
}

/// Merges a document's direct links and large buckets.
#[derive(Default)]
struct Union {
    seen: Vec<u64>,
    members: Vec<u32>,
}

impl Union {
    /// The heads of the other classes that `a` must be compared with, each once.
    fn of(
        &mut self,
        a: u32,
        Targets { direct, buckets }: Targets,
        verifier: &Verifier,
    ) -> Result<Vec<u32>> {
        if buckets.is_empty() {
            return Ok(direct);
        }
        let classes = &verifier.collection.classes;
        self.seen.resize(verifier.collection.len() / 64 + 1, 0);
        let own = classes.head(a);
        let mut all = Vec::new();
        self.seen[own as usize / 64] |= 1 << (own % 64);
        add_unseen(&direct, &mut self.seen, &mut all);
        for bucket in buckets {
            verifier.buckets.read(bucket, 0, usize::MAX, &mut self.members)?;
            let passed = self.members.partition_point(|&head| classes.last(head) <= a);
            add_unseen(&self.members[passed..], &mut self.seen, &mut all);
        }
        all.iter().chain([&own]).for_each(|&member| self.seen[member as usize / 64] = 0);
        Ok(all)
    }
}

/// Whether a member is new is hard to foresee, so the loop has no branch for it.
fn add_unseen(members: &[u32], seen: &mut [u64], all: &mut Vec<u32>) {
    let mut count = all.len();
    all.resize(count + members.len(), 0);
    for &member in members {
        let word = &mut seen[member as usize / 64];
        let bit = 1 << (member % 64);
        all[count] = member;
        count += usize::from(*word & bit == 0);
        *word |= bit;
    }
    all.truncate(count);
}

/// The work of one task.
struct Unit {
    documents: Vec<(u32, Targets)>,
    /// Whether their candidates outgrow the cache, so that each should be loaded once for all of
    /// them.
    is_tile: bool,
    /// How many documents were gone through to find them.
    covered: u64,
}

struct Verifier<'v> {
    collection: &'v Collection<'v>,
    references_from: Option<u32>,
    buckets: LargeBuckets,
    demand: Demand,
    cache: &'v SetCache,
    gate: Gate,
}

impl Verifier<'_> {
    fn first_partner(&self, a: u32) -> u32 {
        self.references_from.unwrap_or(a + 1)
    }

    fn has_copy(&self, a: u32) -> bool {
        self.collection.classes.last(self.collection.classes.head(a)) >= self.first_partner(a)
    }

    fn next_unit(
        &self,
        waiting: &mut std::ops::Range<u32>,
        links: &mut Links,
    ) -> Result<Option<Unit>> {
        let mut unit = Unit { documents: Vec::new(), is_tile: false, covered: 0 };
        let mut weight = 0;
        let mut candidates = 0;
        let mut own_bytes = 0;
        let tile_bytes = self.cache.capacity / 2 / rayon::current_num_threads();
        while (if unit.is_tile {
            candidates < TILE_CANDIDATES && own_bytes < tile_bytes
        } else {
            weight < UNIT_WEIGHT
        }) && let Some(a) = waiting.next()
        {
            unit.covered += 1;
            if links.next_origin() == Some(a) || self.has_copy(a) {
                let targets = links.take(a)?;
                let shingles = self.collection.catalog.shingle_counts[a as usize] as usize;
                let others = targets.direct.len()
                    + targets.buckets.first().map_or(Ok(0), |&first| self.buckets.len(first))?;
                weight += (shingles + 64) * (1 + targets.direct.len() + 16 * targets.buckets.len());
                candidates = candidates + others + 1;
                own_bytes += 8 * shingles;
                unit.is_tile |= 8 * shingles * others > self.cache.capacity;
                unit.documents.push((a, targets));
            }
        }
        Ok((unit.covered > 0).then_some(unit))
    }

    /// Adds a pair for each class that a document of the tile matches, by document. Its `b` is
    /// where that class's members start.
    fn verify(
        &self,
        tile: &[(u32, Vec<u32>)],
        screen: &mut Screen,
        matches: &mut Vec<Pair>,
    ) -> Result<()> {
        let Collection { classes, matching, catalog, .. } = self.collection;
        let space = |(a, likely): &(u32, Vec<u32>)| {
            let largest =
                likely.iter().map(|&b| self.collection.working_space(b)).max().unwrap_or(0);
            self.collection.working_space(*a) + largest
        };
        let _pass = self.gate.enter(tile.iter().map(space).max().unwrap_or(0));
        let first = matches.len();
        let mut sets = Vec::new();
        let mut comparisons = Vec::new();
        let mut found =
            |a: u32, b: u32, overlap| matches.push(Pair { a: a as usize, b: b as usize, overlap });
        for &(a, ref likely) in tile {
            let head = classes.head(a);
            let has_copy = self.has_copy(a);
            if !catalog.has_text(a) {
                found(a, a, Overlap::whole(0));
            } else if has_copy || !likely.is_empty() {
                // The class is wanted again if a later member also has partners to find.
                let again = classes.onwards(a).nth(2).is_some() || (has_copy && !likely.is_empty());
                let set = self.cache.get(&mut screen.loader, head, again)?;
                if has_copy && !set.is_empty() {
                    found(a, a, Overlap::whole(set.len()));
                }
                comparisons.extend(likely.iter().map(|&b| (b, sets.len())));
                sets.push((a, set));
            }
            if classes.last(head) == a {
                self.cache.forget(head);
            }
        }
        if tile.len() > 1 {
            comparisons.sort_unstable();
        }
        screen.loader.effort.comparisons += comparisons.len() as u64;
        for of_one in comparisons.chunk_by(|x, y| x.0 == y.0) {
            let head = of_one[0].0;
            let again = self.demand.is_shared(head) || classes.last(head) != head;
            let other = self.cache.get(&mut screen.loader, head, again)?;
            for &(b, at) in of_one {
                let (a, set) = &sets[at];
                if let Some(overlap) =
                    Overlap::meeting(set, &other, matching.measure, matching.threshold)
                {
                    found(*a, b, overlap);
                }
            }
        }
        matches[first..].sort_by_key(|pair| pair.a);
        Ok(())
    }
}
