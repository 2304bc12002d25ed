//! The greedy rule, in linear time and on all cores.
//!
//! Classes are visited by rank in keep order, and compared only with kept ones, so a group of
//! near-copies costs one comparison for each member. The rule is serial, so it runs in blocks:
//! threads first compare each class of a block with what was kept before the block, and guess at
//! the block's own keepers; one thread then settles the block in order, mostly from those answers.

use std::ops::Range;

use ahash::AHashMap;

use super::holders::Holders;
use super::order::{KeepOrder, Ranking};
use super::plan::{HeldBack, Outsiders, Plan, Removal, Verdicts};
use super::sweep::Sweep;
use crate::pipeline::join::Candidates;
use crate::pipeline::links::{Direction, Targets};
use crate::pipeline::outlines::Outlines;
use crate::pipeline::screen::Screen;
use crate::store::Gate;
use crate::support::parallel::ordered_each;
use crate::verify::Overlap;
use crate::{Collection, Error, PartKind, Result, Stage, Warning};

/// Classes in a block, for each thread.
const BLOCK: usize = 1024;
/// Unsettled classes that a thread compares with on the chance that they are kept.
const MOST_GUESSES: usize = 8;
/// Up to this many holders of a part are tried without asking whether the join links to them.
const MOST_HOLDERS: usize = 64;

/// A class's rank, and what it shares with the class that is being settled.
type Found = (u32, Overlap);

impl Collection<'_> {
    /// Plans which documents to drop: each that meets the threshold against one kept before it.
    ///
    /// # Errors
    /// For a keep order that cannot be followed. If memory or temporary space runs out, or the
    /// run is cancelled.
    pub fn dedup(&self, order: &KeepOrder) -> Result<Plan<'_>> {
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
        let Ranking { documents, rank_of_head, protected, keepers } = order.arrange(self)?;
        let direction =
            Direction::Backward { rank_of_head: &rank_of_head, keepers: keepers as u32 };
        let Candidates { mut links, buckets, outlines } = self.join(direction)?;
        self.context.observer.stage(Stage::Verify, self.len() as u64);
        let comparer = Comparer {
            collection: self,
            documents: &documents,
            protected: protected as u32,
            holders: Holders::new(self, &rank_of_head),
            keepers: keepers as u32,
            outlines,
            gate: Gate::new(&self.budget),
        };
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
                let (targets, head) = (links.take(rank)?, comparer.head(rank));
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
            if rank >= protected && !sweep.dropped[rank] {
                one.removal.document = documents[rank] as usize;
                held.entry(rank).or_insert(one);
            }
        }
        let mut held_back: Vec<HeldBack> = held.into_values().collect();
        drop((comparer, sweep, links));
        self.spread_over_classes(
            &mut removals,
            &documents,
            &rank_of_head,
            protected,
            keepers,
            is_settled,
        );
        if let Some(outsiders) = &outsiders {
            removals =
                self.without_stored(outsiders.as_ref(), removals, |removal| removal.document)?;
            held_back =
                self.without_stored(outsiders.as_ref(), held_back, |held| held.removal.document)?;
        }
        removals.sort_unstable_by_key(|removal| removal.document);
        held_back.sort_unstable_by_key(|held| held.removal.document);
        Ok(Plan { collection: self, outsiders, removals, held_back })
    }

    fn warn_of_protected_inputs(&self) {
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
        let (mut own, mut identities) = (Vec::new(), Default::default());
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
        documents: &[u32],
        rank_of_head: &[u32],
        protected: usize,
        keepers: usize,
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
            if !matched[head] && kept != document && (rank_of_head[head] as usize) < keepers {
                removals.push(Removal { document, kept, jaccard: 1.0, score: 1.0 });
            }
        }
        removals.retain(|removal| !is_protected[removal.document]);
    }
}

struct Comparer<'c> {
    collection: &'c Collection<'c>,
    /// By rank.
    documents: &'c [u32],
    /// The ranks below this are never dropped.
    protected: u32,
    holders: Holders,
    /// Only the ranks below this can be kept in place of another.
    keepers: u32,
    outlines: Outlines,
    gate: Gate,
}

impl Comparer<'_> {
    fn head(&self, rank: u32) -> u32 {
        self.collection.classes.head(self.documents[rank as usize])
    }

    /// The first of `earlier` that the class at `rank` matches.
    fn first_match(
        &self,
        screen: &mut Screen,
        rank: u32,
        mut earlier: Vec<u32>,
    ) -> Result<Option<Found>> {
        let (Collection { matching, .. }, cache) = (self.collection, &self.outlines.cache);
        let head = self.head(rank);
        screen.retain_likely(head, &mut earlier, |other| self.head(other))?;
        let Some(largest) =
            earlier.iter().map(|&other| self.collection.working_space(self.head(other))).max()
        else {
            return Ok(None);
        };
        let _pass = self.gate.enter(self.collection.working_space(head) + largest);
        let set = cache.get(&mut screen.loader, head, false)?;
        for other in earlier {
            screen.loader.effort.comparisons += 1;
            let kept = cache.get(&mut screen.loader, self.head(other), true)?;
            if let Some(overlap) =
                Overlap::covering(&set, &kept, matching.measure, matching.threshold)
            {
                return Ok(Some((other, overlap)));
            }
        }
        Ok(None)
    }

    /// The first kept class in `ranks` that is `wanted`, that `targets` lead to, and that the class
    /// at `rank` matches.
    fn first_kept_match(
        &self,
        screen: &mut Screen,
        sweep: &Sweep,
        (rank, targets): &(u32, Targets),
        mut ranks: Range<u32>,
        wanted: impl Fn(u32) -> bool,
    ) -> Result<Option<Found>> {
        // The first few usually hold a match, so the rest are listed only if they do not.
        let mut most = 16;
        loop {
            let mut kept = sweep.kept_among(targets, ranks.clone(), most);
            let next = kept.get(most - 1).map(|last| last + 1);
            kept.retain(|&other| wanted(other));
            match (self.first_match(screen, *rank, kept)?, next) {
                (None, Some(next)) => (ranks.start, most) = (next, 16 * most),
                (found, _) => return Ok(found),
            }
        }
    }

    /// Decides every class of a block.
    ///
    /// The invariant: when a class is judged, every class of a lower rank is decided, and
    /// `sweep.dropped` says how. So the plan is that of the serial rule, whatever the threads
    /// guessed.
    fn settle(
        &self,
        sweep: &mut Sweep,
        start: u32,
        block: &[(u32, Targets)],
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        for (_, targets) in block {
            sweep.advance(&targets.buckets, start)?;
        }
        let attempts = self.attempt_all(sweep, start, block)?;
        let mut screen = Screen::new(self.collection, &self.outlines);
        for (class, attempt) in block.iter().zip(attempts) {
            if let Some(found) = self.confirm(&mut screen, sweep, start, class, attempt)? {
                self.judge(&mut screen, sweep, class, found, verdicts)?;
            }
        }
        let end = block.last().map_or(start, |(rank, _)| rank + 1);
        block.iter().try_for_each(|(_, targets)| sweep.release(&targets.buckets, end))
    }

    /// On all cores, compares each class with those kept before the block, and then with guesses
    /// inside it.
    fn attempt_all(
        &self,
        sweep: &Sweep,
        start: u32,
        block: &[(u32, Targets)],
    ) -> Result<Vec<Attempt>> {
        let attempt = |screen: &mut Screen, class: &(u32, Targets)| {
            let guesses = sweep.likely_keepers(&class.1, start..class.0, MOST_GUESSES);
            let found = match self.first_kept_match(screen, sweep, class, 0..start, |_| true)? {
                None => self.first_match(screen, class.0, guesses.clone())?,
                found => found,
            };
            Ok(Attempt { guesses, found })
        };
        let mut attempts = Vec::with_capacity(block.len());
        ordered_each(
            block.chunks(8),
            || Screen::new(self.collection, &self.outlines),
            |screen, piece| {
                piece.iter().map(|class| attempt(screen, class)).collect::<Result<Vec<_>>>()
            },
            |done| {
                attempts.extend(done);
                self.collection.context.advance(0)
            },
        )?;
        Ok(attempts)
    }

    /// The earliest kept class whose text matches. All classes before this one must be decided.
    ///
    /// A match from before the block stands. A guess stands only if it was kept, and no untried
    /// class precedes it.
    fn confirm(
        &self,
        screen: &mut Screen,
        sweep: &mut Sweep,
        start: u32,
        class: &(u32, Targets),
        Attempt { guesses, found }: Attempt,
    ) -> Result<Option<Found>> {
        if found.is_some_and(|(other, _)| other < start) {
            return Ok(found);
        }
        sweep.advance(&class.1.buckets, class.0)?;
        let tried_up_to = found.map_or(class.0, |(other, _)| other);
        let stands = found.filter(|&(other, _)| !sweep.dropped[other as usize]);
        let end = if stands.is_some() { tried_up_to } else { class.0 };
        let is_untried = |other: u32| other > tried_up_to || !guesses.contains(&other);
        Ok(self.first_kept_match(screen, sweep, class, start..end, is_untried)?.or(stands))
    }

    /// What the class at `rank` holds and the class at `keeper` lacks.
    fn missing_part(&self, rank: u32, keeper: u32) -> Option<PartKind> {
        let parts = |rank| self.collection.catalog.parts(self.head(rank));
        if self.collection.matching.text_only {
            None
        } else {
            parts(rank).missing_from(parts(keeper))
        }
    }

    /// Drops a class whose text matches, or holds it back if no match has all its parts.
    fn judge(
        &self,
        screen: &mut Screen,
        sweep: &mut Sweep,
        class: &(u32, Targets),
        mut found: Found,
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        let rank = class.0;
        let row = |(other, overlap): Found| {
            let (document, kept) =
                (self.head(rank) as usize, self.documents[other as usize] as usize);
            Removal::new(document, kept, overlap, self.collection.matching.measure)
        };
        if let Some(cause) = self.missing_part(rank, found.0) {
            let Some(holder) = self.first_holder(screen, sweep, class)? else {
                verdicts.held_back.push(HeldBack { removal: row(found), cause });
                return Ok(());
            };
            found = holder;
        }
        sweep.dropped[rank as usize] = rank >= self.protected;
        verdicts.removals.push(row(found));
        Ok(())
    }

    /// The earliest kept class that matches and has all the parts.
    fn first_holder(
        &self,
        screen: &mut Screen,
        sweep: &mut Sweep,
        class: &(u32, Targets),
    ) -> Result<Option<Found>> {
        let rank = class.0;
        let has_all = |other: u32| self.missing_part(rank, other).is_none();
        let holders = self
            .holders
            .of_rarest(self.collection.catalog.parts(self.head(rank)), rank.min(self.keepers));
        if holders.len() <= MOST_HOLDERS {
            let kept: Vec<u32> =
                holders.filter(|&other| !sweep.dropped[other as usize] && has_all(other)).collect();
            return self.first_match(screen, rank, kept);
        }
        sweep.advance(&class.1.buckets, rank)?;
        self.first_kept_match(screen, sweep, class, 0..rank, has_all)
    }
}

/// What a thread learnt of one class: whom it guessed at, and the first match among all it tried.
struct Attempt {
    guesses: Vec<u32>,
    found: Option<Found>,
}
