//! The greedy rule, in linear time and on all cores.
//!
//! Classes are visited by rank in keep order, and compared only with kept ones, so a group of
//! near-copies costs one comparison for each member. The rule is serial, so it runs in blocks:
//! threads first compare each class of a block with what was kept before the block, and guess at
//! the block's own keepers; one thread then settles the block in order, mostly from those answers.

use ahash::AHashMap;

use super::comparer::Comparer;
use super::order::{KeepOrder, Ranking};
use super::plan::{HeldBack, Outsiders, Plan, Removal, Verdicts};
use super::sweep::Sweep;
use crate::pipeline::join::Candidates;
use crate::pipeline::links::Direction;
use crate::{Collection, Error, Result, Stage, Warning};

/// Classes in a block, for each thread.
const BLOCK: usize = 1024;

impl Collection<'_> {
    /// Plans which documents to drop: each that meets the threshold against one kept before it.
    ///
    /// # Errors
    /// For a keep order that cannot be followed. If memory or temporary space runs out, or the
    /// run is cancelled.
    pub fn dedup(&self, order: &KeepOrder) -> Result<Plan<'_>> {
        self.group(order)?.without_members()
    }

    /// The plan as it would be if the members of archives could be dropped and kept.
    pub(crate) fn group(&self, order: &KeepOrder) -> Result<Plan<'_>> {
        if order.against_only && !self.has_reference {
            return Err(Error::option("--against-only", "it needs --against"));
        }
        self.dedup_after(order, None, Verdicts::default())
    }

    /// `verdicts` speaks of the head of each class that matches an outsider.
    pub(crate) fn dedup_after<'c>(
        &'c self,
        order: &KeepOrder,
        outsiders: Option<Box<dyn Outsiders + 'c>>,
        mut verdicts: Verdicts,
    ) -> Result<Plan<'c>> {
        self.warn_of_protected_inputs();
        let ranking = order.arrange(self)?;
        let Ranking { ref documents, ref rank_of_head, protected, keepers, .. } = ranking;
        let direction = Direction::Backward { rank_of_head, keepers: keepers as u32 };
        let Candidates { mut links, buckets, demand, outlines } = self.join(direction)?;
        self.context.observer.stage(Stage::Verify, self.len() as u64);
        let comparer = Comparer::new(self, &ranking, outlines, demand);
        let mut sweep = Sweep::new(self.len(), buckets);
        // Until the end, a verdict speaks for a whole class, and names its head.
        let mut is_settled = vec![false; self.len()];
        for removal in &verdicts.removals {
            let rank = rank_of_head[removal.document] as usize;
            is_settled[removal.document] = true;
            sweep.dropped[rank] = rank >= protected;
        }
        let mut reached = 0;
        while let Some(start) = links.next_origin() {
            let mut block = Vec::new();
            while let Some(rank) =
                links.next_origin().filter(|_| block.len() < BLOCK * rayon::current_num_threads())
            {
                let targets = links.take(rank)?;
                let head = comparer.head(rank);
                // A protected class is compared only to learn which keeper its unprotected copies
                // should name.
                let matters = rank as usize >= protected || self.classes.last(head) != head;
                if matters && !is_settled[head as usize] {
                    block.push((rank, targets));
                }
            }
            comparer.settle(&mut sweep, start, &block, &mut verdicts)?;
            let end = links.next_origin().unwrap_or(self.len() as u32);
            self.context.advance((end - std::mem::replace(&mut reached, end)).into())?;
        }
        let Verdicts { mut removals, held_back } = verdicts;
        // A class that an outsider could not take may have found a keeper here. It is its first
        // member that stays.
        let mut held = AHashMap::new();
        for mut one in held_back {
            let rank = rank_of_head[one.removal.document] as usize;
            if !ranking.is_protected(rank) && !sweep.dropped[rank] {
                one.removal.document = documents[rank] as usize;
                held.entry(rank).or_insert(one);
            }
        }
        let mut held_back: Vec<HeldBack> = held.into_values().collect();
        let hold_reference = comparer.count_holding_reference(&sweep);
        drop((sweep, links));
        self.spread_over_classes(&mut removals, &ranking, is_settled);
        if let Some(outsiders) = &outsiders {
            removals =
                self.without_stored(outsiders.as_ref(), removals, |removal| removal.document)?;
            held_back =
                self.without_stored(outsiders.as_ref(), held_back, |held| held.removal.document)?;
        }
        removals.sort_unstable_by_key(|removal| removal.document);
        held_back.sort_unstable_by_key(|held| held.removal.document);
        Ok(Plan { collection: self, outsiders, removals, held_back, hold_reference })
    }

    fn warn_of_protected_inputs(&self) {
        let count = self.listing.on_both_sides;
        if count > 0 {
            let cause = format!(
                "it also names {count} of the input files, and what it covers is never dropped"
            );
            self.context.observer.warn(&Warning::notice("--against", cause));
        }
        let count = self.summary().inside_reference;
        if count > 0 {
            let cause = format!(
                "it also covers {count} of the input files, and what it covers is never dropped; \
                 to compare them with the rest of it and drop them, add --drop-inside-ref"
            );
            self.context.observer.warn(&Warning::notice("--against", cause));
        }
    }

    /// The rows whose document is not itself one of the outsiders.
    fn without_stored<R>(
        &self,
        outsiders: &dyn Outsiders,
        rows: Vec<R>,
        document: fn(&R) -> usize,
    ) -> Result<Vec<R>> {
        let mut own = Vec::new();
        let mut identities = Default::default();
        for row in rows {
            if !outsiders.include(self, document(&row) as u32, &mut identities)? {
                own.push(row);
            }
        }
        Ok(own)
    }

    /// Gives each unprotected member its class's fate: the same keeper, or else the class's own
    /// first.
    fn spread_over_classes(
        &self,
        removals: &mut Vec<Removal>,
        ranking: &Ranking,
        mut matched: Vec<bool>,
    ) {
        let &Ranking { ref documents, ref rank_of_head, keepers, .. } = ranking;
        let mut is_protected = vec![true; self.len()];
        ranking.unprotected().for_each(|document| is_protected[document as usize] = false);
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
            if !matched[head] && kept != document && (rank_of_head[head] as usize) < keepers {
                removals.push(Removal { document, kept, jaccard: 1.0, score: 1.0 });
            }
        }
        removals.retain(|removal| !is_protected[removal.document]);
    }
}
