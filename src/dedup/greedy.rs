//! The greedy rule, in linear time and on all cores.
//!
//! Classes are visited by rank in keep order, and compared only with kept ones, so a group of
//! near-copies costs one comparison for each member. The rule is serial, so it runs in blocks:
//! threads first compare each class of a block with what was kept before the block, and guess at
//! the block's own keepers; one thread then settles the block in order, mostly from those answers.

use std::sync::Arc;

use ahash::AHashMap;

use super::{KeepOrder, Outsiders, Plan, Removal};
use crate::parallel::ordered_each;
use crate::pipeline::links::{Direction, LargeBuckets, Targets};
use crate::pipeline::sets::{Loader, SetCache};
use crate::shingle::ShingleSet;
use crate::store::Gate;
use crate::verify::Overlap;
use crate::{Collection, Result, Stage};

/// Classes in a block, for each thread.
const BLOCK: usize = 1024;
/// Unsettled classes that a thread compares with on the chance that they are kept.
const MOST_GUESSES: usize = 8;

impl Collection<'_> {
    /// Plans which documents to drop: each that meets the threshold against one kept before it.
    pub fn dedup(&self, order: &KeepOrder) -> Result<Plan<'_>> {
        self.dedup_after(order, None, Vec::new())
    }

    /// `settled` has a removal for the head of each class that matches an outsider.
    pub(crate) fn dedup_after<'c>(
        &'c self,
        order: &KeepOrder,
        outsiders: Option<&'c dyn Outsiders>,
        settled: Vec<Removal>,
    ) -> Result<Plan<'c>> {
        let (documents, protected) = order.arrange(self)?;
        let mut rank_of_head = vec![0; self.len()];
        for (rank, &document) in documents.iter().enumerate().rev() {
            rank_of_head[self.classes.head(document) as usize] = rank as u32;
        }
        let (mut links, buckets) = self.join(Direction::Backward { rank_of_head: &rank_of_head })?;
        self.context.observer.stage(Stage::Verify, self.len() as u64);
        let comparer = Comparer {
            collection: self,
            documents: &documents,
            cache: SetCache::new(self),
            gate: Gate::new(&self.budget),
        };
        let mut state =
            State { dropped: vec![false; self.len()], buckets, cursors: AHashMap::new(), members: Vec::new() };
        // Until the end, a removal speaks for a whole class, and names its head.
        let mut removals = settled;
        let mut is_settled = vec![false; self.len()];
        for removal in &removals {
            is_settled[removal.document] = true;
            state.dropped[rank_of_head[removal.document] as usize] =
                rank_of_head[removal.document] as usize >= protected;
        }
        let mut reached = 0;
        while let Some(start) = links.next_origin() {
            let mut block = Vec::new();
            while let Some(rank) = links.next_origin().filter(|_| block.len() < BLOCK * rayon::current_num_threads()) {
                let (targets, head) = (links.take(rank)?, comparer.head(rank));
                // A protected class is compared only to learn which keeper its unprotected copies should name.
                let matters = rank as usize >= protected || self.classes.last(head) != head;
                block.extend((matters && !is_settled[head as usize]).then_some((rank, targets)));
            }
            state.settle(&comparer, start, &block, protected, &mut removals)?;
            let end = links.next_origin().unwrap_or(self.len() as u32);
            self.context.advance((end - std::mem::replace(&mut reached, end)).into())?;
        }
        drop((comparer, state, links));
        self.spread_over_classes(&mut removals, &documents, &rank_of_head, protected, is_settled);
        if let Some(outsiders) = outsiders {
            let (mut own, mut identities) = (Vec::new(), Default::default());
            for removal in removals {
                own.extend((!outsiders.include(self, removal.document as u32, &mut identities)?).then_some(removal));
            }
            removals = own;
        }
        removals.sort_unstable_by_key(|removal| removal.document);
        Ok(Plan { collection: self, outsiders, removals })
    }

    /// Gives each unprotected member its class's fate: the same keeper, or else the class's own first.
    fn spread_over_classes(
        &self,
        removals: &mut Vec<Removal>,
        documents: &[u32],
        rank_of_head: &[u32],
        protected: usize,
        mut matched: Vec<bool>,
    ) {
        let mut is_protected = vec![false; self.len()];
        documents[..protected].iter().for_each(|&document| is_protected[document as usize] = true);
        for at in 0..removals.len() {
            let removal = removals[at];
            matched[removal.document] = true;
            removals.extend(
                self.classes
                    .onwards(removal.document as u32)
                    .skip(1)
                    .map(|copy| Removal { document: copy as usize, ..removal }),
            );
        }
        for document in 0..self.len() {
            let head = self.classes.head(document as u32) as usize;
            let kept = documents[rank_of_head[head] as usize] as usize;
            removals.extend((!matched[head] && kept != document).then_some(Removal {
                document,
                kept,
                jaccard: 1.0,
                score: 1.0,
            }));
        }
        removals.retain(|removal| !is_protected[removal.document]);
    }
}

struct Comparer<'c> {
    collection: &'c Collection<'c>,
    /// By rank.
    documents: &'c [u32],
    cache: SetCache,
    gate: Gate,
}

impl Comparer<'_> {
    fn head(&self, rank: u32) -> u32 {
        self.collection.classes.head(self.documents[rank as usize])
    }

    /// The first of `earlier` that the class at `rank` matches.
    fn first_match(&self, loader: &mut Loader, rank: u32, earlier: &[u32]) -> Result<Option<(u32, Overlap)>> {
        let Collection { matching, .. } = self.collection;
        let head = self.head(rank);
        let largest =
            || earlier.iter().map(|&other| self.collection.working_space(self.head(other))).max().unwrap_or(0);
        let mut loaded: Option<(Arc<ShingleSet>, _)> = None;
        for &other in earlier {
            if !loader.may_match(head, self.head(other))? {
                continue;
            }
            let (set, _pass) = match &mut loaded {
                Some(loaded) => loaded,
                none => {
                    let pass = self.gate.enter(self.collection.working_space(head) + largest());
                    none.insert((self.cache.get(loader, head, false)?, pass))
                }
            };
            let kept = self.cache.get(loader, self.head(other), true)?;
            if let Some(overlap) = Overlap::covering(set, &kept, matching.measure, matching.threshold) {
                return Ok(Some((other, overlap)));
            }
        }
        Ok(None)
    }
}

/// How far a large bucket has been read, and who among those was kept.
#[derive(Default)]
struct Cursor {
    passed: usize,
    /// The first member not yet passed.
    next: Option<u32>,
    kept: Vec<u32>,
}

struct State {
    /// By rank.
    dropped: Vec<bool>,
    buckets: LargeBuckets,
    cursors: AHashMap<u32, Cursor>,
    members: Vec<u32>,
}

/// What a thread learnt of one class: whom it guessed at, and the first match among all it tried.
struct Attempt {
    guesses: Vec<u32>,
    found: Option<(u32, Overlap)>,
}

impl State {
    /// Moves a bucket's cursor past its members before `rank`, which must all be settled.
    fn advance(&mut self, bucket: u32, rank: u32) -> Result<()> {
        let cursor = self.cursors.entry(bucket).or_insert_with(|| Cursor { next: Some(0), ..Cursor::default() });
        while cursor.passed == 0 || cursor.next.is_some_and(|next| next < rank) {
            self.buckets.read(bucket, cursor.passed, 64, &mut self.members)?;
            let before = self.members.partition_point(|&member| member < rank);
            cursor.kept.extend(self.members[..before].iter().filter(|&&member| !self.dropped[member as usize]));
            cursor.passed += before;
            cursor.next = self.members.get(before).or(self.members.last()).copied();
            if before == 0 {
                break;
            }
        }
        Ok(())
    }

    /// The kept classes in `ranks` that `targets` lead to, rising.
    fn kept_among(&self, targets: &Targets, ranks: std::ops::Range<u32>) -> Vec<u32> {
        let mut kept: Vec<u32> = targets
            .direct
            .iter()
            .copied()
            .filter(|rank| ranks.contains(rank) && !self.dropped[*rank as usize])
            .collect();
        for list in targets.buckets.iter().map(|bucket| &self.cursors[bucket].kept) {
            kept.extend(&list[list.partition_point(|&rank| rank < ranks.start)..]);
        }
        kept.sort_unstable();
        kept.dedup();
        kept
    }

    fn settle(
        &mut self,
        comparer: &Comparer,
        start: u32,
        block: &[(u32, Targets)],
        protected: usize,
        removals: &mut Vec<Removal>,
    ) -> Result<()> {
        for &bucket in block.iter().flat_map(|(_, targets)| &targets.buckets) {
            self.advance(bucket, start)?;
        }
        let attempt = |loader: &mut Loader, (rank, targets): &(u32, Targets)| {
            let firsts = targets.buckets.iter().filter_map(|bucket| self.cursors[bucket].next);
            let mut guesses: Vec<u32> =
                targets.direct.iter().copied().chain(firsts).filter(|guess| (start..*rank).contains(guess)).collect();
            guesses.sort_unstable();
            guesses.dedup();
            guesses.truncate(MOST_GUESSES);
            let found = comparer.first_match(
                loader,
                *rank,
                &[self.kept_among(targets, 0..start).as_slice(), &guesses].concat(),
            )?;
            Ok(Attempt { guesses, found })
        };
        let mut attempts = Vec::with_capacity(block.len());
        let work = |loader: &mut Loader, piece: &[(u32, Targets)]| {
            piece.iter().map(|class| attempt(loader, class)).collect::<Result<Vec<_>>>()
        };
        ordered_each(
            block.chunks(8),
            || Loader::new(comparer.collection),
            work,
            |done| {
                attempts.extend(done);
                comparer.collection.context.advance(0)
            },
        )?;

        let mut loader = Loader::new(comparer.collection);
        for (&(rank, ref targets), Attempt { guesses, mut found }) in block.iter().zip(attempts) {
            if found.is_none_or(|(other, _)| other >= start) {
                targets.buckets.iter().try_for_each(|&bucket| self.advance(bucket, rank))?;
                let matched = found.map_or(rank, |(other, _)| other);
                let stands = found.filter(|&(other, _)| !self.dropped[other as usize]);
                let mut untried = self.kept_among(targets, start..rank);
                untried.retain(|&other| if other < matched { !guesses.contains(&other) } else { stands.is_none() });
                found = comparer.first_match(&mut loader, rank, &untried)?.or(stands);
            }
            if let Some((other, overlap)) = found {
                self.dropped[rank as usize] = rank as usize >= protected;
                let (document, kept) = (comparer.head(rank) as usize, comparer.documents[other as usize] as usize);
                removals.push(Removal::new(document, kept, overlap, comparer.collection.matching.measure));
            }
        }
        // Only its members link to a bucket, so one that has been read to its end is done with.
        let end = block.last().map_or(start, |(rank, _)| *rank);
        for &bucket in block.iter().flat_map(|(_, targets)| &targets.buckets) {
            if self.cursors.contains_key(&bucket) {
                self.advance(bucket, end + 1)?;
                if self.cursors[&bucket].next.is_none() {
                    self.cursors.remove(&bucket);
                }
            }
        }
        Ok(())
    }
}
