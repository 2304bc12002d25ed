//! Verifies every candidate, and streams the pairs in input order.

use super::Collection;
use super::links::{Direction, LargeBuckets, Links, Targets};
use super::sets::{Loader, SetCache};
use crate::parallel::ordered;
use crate::store::Gate;
use crate::verify::Overlap;
use crate::{Result, Stage};

/// Shingles to load, or their like in other work, that make a unit for one thread.
const UNIT_WEIGHT: usize = 1 << 16;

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
    pub fn pairs(&self) -> Result<Vec<Pair>> {
        let mut pairs = Vec::new();
        self.for_each_pair(|pair| {
            pairs.push(pair);
            Ok(())
        })?;
        Ok(pairs)
    }

    /// Hands each pair to `visit`, by `a` and then `b`, without holding them.
    pub fn for_each_pair(&self, mut visit: impl FnMut(Pair) -> Result<()> + Send) -> Result<()> {
        let firsts = self.catalog.references_from as u32;
        let references_from = self.has_reference.then_some(firsts);
        let direction = Direction::Forward { classes: &self.classes, references_from };
        let (mut links, buckets) = self.join(direction)?;
        self.context.observer.stage(Stage::Verify, firsts.into());
        let verifier = Verifier {
            collection: self,
            direction,
            references_from,
            buckets,
            cache: SetCache::new(self),
            gate: Gate::new(&self.budget),
        };
        let mut waiting = 0..firsts;
        ordered(
            || (Loader::new(self), Union::default()),
            |_| verifier.next_unit(&mut waiting, &mut links),
            |(loader, union), (unit, covered)| {
                let mut matches = Vec::new();
                for (a, targets) in unit {
                    verifier.verify(a, union.of(targets, &verifier.buckets)?, loader, &mut matches)?;
                }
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
                            self.classes.onwards(found.b as u32).filter(|&b| b >= from).map(|b| (b, at as u32)),
                        );
                    }
                    partners.sort_unstable();
                    partners.iter().try_for_each(|&(b, at)| visit(Pair { b: b as usize, ..of_one[at as usize] }))?;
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
    fn of(&mut self, Targets { direct: mut all, buckets }: Targets, store: &LargeBuckets) -> Result<Vec<u32>> {
        if buckets.is_empty() {
            return Ok(all);
        }
        self.members = std::mem::take(&mut all);
        for bucket in buckets.into_iter().map(Some).chain([None]) {
            for &member in &self.members {
                let (word, bit) = (member as usize / 64, 1 << (member % 64));
                if word >= self.seen.len() {
                    self.seen.resize(word + 1, 0);
                }
                if self.seen[word] & bit == 0 {
                    self.seen[word] |= bit;
                    all.push(member);
                }
            }
            bucket.map(|bucket| store.read(bucket, 0, usize::MAX, &mut self.members)).transpose()?;
        }
        all.iter().for_each(|&member| self.seen[member as usize / 64] = 0);
        Ok(all)
    }
}

/// Documents with their links, and how many documents were gone through to find them.
type Unit = (Vec<(u32, Targets)>, u64);

struct Verifier<'v> {
    collection: &'v Collection<'v>,
    direction: Direction<'v>,
    references_from: Option<u32>,
    buckets: LargeBuckets,
    cache: SetCache,
    gate: Gate,
}

impl Verifier<'_> {
    fn first_partner(&self, a: u32) -> u32 {
        self.references_from.unwrap_or(a + 1)
    }

    fn has_copy(&self, a: u32) -> bool {
        self.collection.classes.last(self.collection.classes.head(a)) >= self.first_partner(a)
    }

    fn next_unit(&self, waiting: &mut std::ops::Range<u32>, links: &mut Links) -> Result<Option<Unit>> {
        let (mut unit, mut weight, mut covered) = (Vec::new(), 0, 0);
        while weight < UNIT_WEIGHT
            && let Some(a) = waiting.next()
        {
            covered += 1;
            if links.next_origin() == Some(a) || self.has_copy(a) {
                let targets = links.take(a)?;
                let shingles = self.collection.catalog.shingle_counts[a as usize] as usize;
                weight += (shingles + 64) * (1 + targets.direct.len() + 16 * targets.buckets.len());
                unit.push((a, targets));
            }
        }
        Ok((covered > 0).then_some((unit, covered)))
    }

    /// Adds a pair for each class that `a` matches. Its `b` is where that class's members start.
    fn verify(&self, a: u32, candidates: Vec<u32>, loader: &mut Loader, matches: &mut Vec<Pair>) -> Result<()> {
        let Collection { classes, matching, .. } = self.collection;
        let mut likely = Vec::new();
        for b in candidates {
            if self.direction.wants(a, b) && loader.may_match(a, b)? {
                likely.push(b);
            }
        }
        let has_copy = self.has_copy(a);
        if likely.is_empty() && !has_copy {
            return Ok(());
        }
        if !self.collection.catalog.has_text(a) {
            matches.push(Pair { a: a as usize, b: a as usize, overlap: Overlap::whole(0) });
            return Ok(());
        }
        let largest = likely.iter().map(|&b| self.collection.working_space(b)).max().unwrap_or(0);
        let _pass = self.gate.enter(self.collection.working_space(a) + largest);
        let mut found = |b: u32, overlap| matches.push(Pair { a: a as usize, b: b as usize, overlap });
        let head = classes.head(a);
        // The class is wanted again if a later member also has partners to find.
        let again = classes.onwards(a).nth(2).is_some() || (has_copy && !likely.is_empty());
        let set = self.cache.get(loader, head, again)?;
        if has_copy && !set.is_empty() {
            found(a, Overlap::whole(set.len()));
        }
        for b in likely {
            if let Some(overlap) =
                Overlap::meeting(&set, &*self.cache.get(loader, b, true)?, matching.measure, matching.threshold)
            {
                found(b, overlap);
            }
        }
        Ok(())
    }
}
