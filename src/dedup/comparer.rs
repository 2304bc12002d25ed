//! Settles one block of the greedy rule: finds each class's earliest kept match, and judges whether
//! that may be its keeper.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use ahash::AHashSet;

use super::forms::Forms;
use super::holders::Holders;
use super::order::Ranking;
use super::plan::{HeldBack, Removal, Verdicts};
use super::sweep::Sweep;
use crate::extract::parts::{Parts, Rule};
use crate::extract::tables::TableProbe;
use crate::pipeline::links::{Demand, Targets};
use crate::pipeline::outlines::Outlines;
use crate::pipeline::screen::Screen;
use crate::store::Gate;
use crate::support::parallel::{into_inner, lock, ordered_each};
use crate::verify::Overlap;
use crate::{Collection, PartKind, Result};

/// Unsettled classes that a thread compares with on the chance that they are kept.
const MOST_GUESSES: usize = 8;
/// Up to this many holders of a part are tried without asking whether the join links to them.
const MOST_HOLDERS: usize = 64;
/// Past this many kept classes with its text, a table is one of a form's copies.
const MOST_TABLES: usize = 32;
/// The earliest few of those are still tried, since the blank form is often among them.
const EARLIEST_TABLES: usize = 4;

/// A class's rank, and what it shares with the class that is being settled.
type Found = (u32, Overlap);

pub(super) struct Comparer<'c> {
    collection: &'c Collection<'c>,
    ranking: &'c Ranking,
    holders: Holders,
    /// Made when a table first has too many candidates.
    forms: OnceLock<Forms>,
    outlines: Outlines,
    demand: Demand,
    gate: Gate,
    /// The ranks of the classes that were seen to hold a document of the reference.
    hold_reference: Mutex<AHashSet<u32>>,
}

impl<'c> Comparer<'c> {
    pub(super) fn new(
        collection: &'c Collection<'c>,
        ranking: &'c Ranking,
        outlines: Outlines,
        demand: Demand,
    ) -> Self {
        Self {
            collection,
            ranking,
            holders: Holders::new(collection, &ranking.rank_of_head),
            forms: OnceLock::new(),
            outlines,
            demand,
            gate: Gate::new(&collection.budget),
            hold_reference: Mutex::default(),
        }
    }

    /// Of the kept classes, once all are settled.
    pub(super) fn count_holding_reference(self, sweep: &Sweep) -> u64 {
        let is_kept = |&rank: &u32| !sweep.dropped[rank as usize];
        into_inner(self.hold_reference).into_iter().filter(is_kept).count() as u64
    }

    pub(super) fn head(&self, rank: u32) -> u32 {
        self.collection.classes.head(self.ranking.documents[rank as usize])
    }

    fn parts(&self, rank: u32) -> &Parts {
        self.collection.catalog.parts(self.head(rank))
    }

    /// The first of `earlier` that the class at `rank` matches.
    fn first_match(
        &self,
        screen: &mut Screen,
        rank: u32,
        mut earlier: Vec<u32>,
    ) -> Result<Option<Found>> {
        let Collection { matching, .. } = self.collection;
        let cache = &self.outlines.cache;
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
            // A keeper is also tried for the parts that it holds, with no link to say so.
            let again = self.demand.is_shared(other) || !self.parts(rank).is_empty();
            let kept = cache.get(&mut screen.loader, self.head(other), again)?;
            if let Some(overlap) =
                Overlap::covering(&set, &kept, matching.measure, matching.threshold)
            {
                return Ok(Some((other, overlap)));
            }
            let is_reference = |rank: u32| self.ranking.is_protected(rank as usize);
            if matching.measure.has_direction()
                && is_reference(other)
                && !is_reference(rank)
                && Overlap::covering(&kept, &set, matching.measure, matching.threshold).is_some()
            {
                lock(&self.hold_reference).insert(rank);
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
                (None, Some(next)) => {
                    ranks.start = next;
                    most *= 4;
                }
                (found, _) => return Ok(found),
            }
        }
    }

    /// Decides every class of a block.
    ///
    /// The invariant: when a class is judged, every class of a lower rank is decided, and
    /// `sweep.dropped` says how. So the plan is that of the serial rule, whatever the threads
    /// guessed.
    pub(super) fn settle(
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
    fn missing_part(&self, rank: u32, keeper: u32) -> Result<Option<PartKind>> {
        let Collection { catalog, matching, .. } = self.collection;
        if matching.text_only {
            return Ok(None);
        }
        let missing = self.parts(rank).missing_from(self.parts(keeper), Rule::Current);
        if missing.is_some()
            || self.parts(rank).tables().is_none_or(|own| self.parts(keeper).has(own))
        {
            return Ok(missing);
        }
        let kept = catalog.tables(self.head(keeper))?;
        let are_held = catalog.tables(self.head(rank))?.are_held_by(&kept, matching.threshold);
        Ok((!are_held).then_some(PartKind::Table))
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
            let document = self.head(rank) as usize;
            let kept = self.ranking.documents[other as usize] as usize;
            Removal::new(document, kept, overlap, self.collection.matching.measure)
        };
        if let Some(cause) = self.missing_part(rank, found.0)? {
            let Some(holder) = self.first_holder(screen, sweep, class)? else {
                verdicts.held_back.push(HeldBack { removal: row(found), cause });
                return Ok(());
            };
            found = holder;
        }
        sweep.dropped[rank as usize] = rank as usize >= self.ranking.protected;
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
        let Collection { catalog, matching, .. } = self.collection;
        let before = rank.min(self.ranking.keepers as u32);
        let own = self.parts(rank);
        let has_all = |other: u32| own.missing_from(self.parts(other), Rule::Current).is_none();
        let tables = catalog.tables(self.head(rank))?;
        let mut kept: Vec<u32> = match self.holders.of_rarest(own, before) {
            Some(holders) if holders.len() <= MOST_HOLDERS => {
                holders.filter(|&other| !sweep.dropped[other as usize]).collect()
            }
            _ => {
                sweep.advance(&class.1.buckets, rank)?;
                if tables.is_empty() {
                    return self.first_kept_match(screen, sweep, class, 0..rank, has_all);
                }
                if sweep.is_crowded(&class.1, MOST_TABLES) {
                    let mut likely = sweep.kept_among(&class.1, 0..rank, EARLIEST_TABLES);
                    likely.extend(self.forms()?.propose(&tables, before, &sweep.dropped));
                    likely.sort_unstable();
                    likely.dedup();
                    likely
                } else {
                    sweep.kept_among(&class.1, 0..rank, 8 * MOST_TABLES)
                }
            }
        };
        if !tables.is_empty() {
            let probe = TableProbe::new(&tables, matching.threshold);
            for other in std::mem::take(&mut kept) {
                screen.loader.effort.candidates += 1;
                if probe.is_held_by(&catalog.tables(self.head(other))?) {
                    kept.push(other);
                }
            }
        }
        kept.retain(|&other| has_all(other));
        self.first_match(screen, rank, kept)
    }

    fn forms(&self) -> Result<&Forms> {
        if let Some(forms) = self.forms.get() {
            return Ok(forms);
        }
        let forms = Forms::new(self.collection, &self.ranking.rank_of_head)?;
        Ok(self.forms.get_or_init(|| forms))
    }
}

/// What a thread learnt of one class: whom it guessed at, and the first match among all it tried.
struct Attempt {
    guesses: Vec<u32>,
    found: Option<Found>,
}
