//! Whether a match still stands on the documents' own words.
//!
//! Two messages may share only a footer, and two short questions only "how many does she have". So
//! the pair is scored again: without its boilerplate, and with single words weighed by their rarity.

use super::closest::SampleSets;
use super::setting::Closest;
use crate::pipeline::sets::Loader;
use crate::shingle::{ShingleSet, Shingler, Shingling};
use crate::support::parallel::ordered_each;
use crate::verify::Measure;
use crate::{Collection, Matching, Result};

pub(super) struct Weights<'w> {
    pub(super) table: &'w SampleSets,
    pub(super) sampled: usize,
    /// A shingle that more of the sample has is boilerplate.
    pub(super) most_holders: u32,
    pub(super) matching: &'w Matching,
}

impl Weights<'_> {
    fn of(&self, shingles: impl Iterator<Item = u64>) -> f64 {
        let is_single_word = matches!(self.matching.shingling, Shingling::Words(k) if k.get() == 1);
        let weight = |shingle: u64| {
            let holders = self.table.holders_of(shingle);
            if is_single_word {
                ((self.sampled + 1) as f64 / f64::from(holders + 1)).ln()
            } else {
                f64::from(holders <= self.most_holders)
            }
        };
        shingles.map(weight).sum()
    }

    fn stands(&self, a: &ShingleSet, b: &ShingleSet) -> bool {
        let (small, large) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let is_shared = |shingle: &u64| large.hashes().binary_search(shingle).is_ok();
        let shared = self.of(small.hashes().iter().copied().filter(is_shared));
        let mut whole = self.of(small.hashes().iter().copied());
        if self.matching.measure != Measure::Containment {
            whole += self.of(large.hashes().iter().copied()) - shared;
        }
        shared > 0.0 && shared >= self.matching.threshold.just_below() * whole
    }

    pub(super) fn count_standing(
        &self,
        collection: &Collection,
        matches: &[Closest],
    ) -> Result<usize> {
        let stands = |(loader, shingler): &mut (Loader, Shingler), row: &Closest| {
            let mut set =
                |document: usize| loader.with_text(document as u32, |text, _| shingler.set(text));
            let own = set(row.document)?.unwrap_or_default();
            let other = row.closest.map(set).transpose()?.flatten().unwrap_or_default();
            Ok(self.stands(&own, &other))
        };
        let mut count = 0;
        let scratch = || (Loader::new(collection), self.matching.shingler());
        ordered_each(matches.iter(), scratch, stands, |stands| {
            count += usize::from(stands);
            collection.context.advance(0)
        })?;
        Ok(count)
    }
}
