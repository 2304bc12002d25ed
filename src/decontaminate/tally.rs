//! What has been found of each item so far.

use std::collections::BTreeMap;

use super::rounds::Holder;

/// The page shows the first items of each set that leak, each in its first few documents.
const ITEMS_SHOWN: usize = 1000;
const DOCUMENTS_SHOWN: usize = 3;

/// How much of one test set leaked.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct SetSummary {
    /// Its file of records, or else its argument.
    pub set: String,
    /// All its items.
    pub items: u64,
    /// Those that some document holds.
    pub leaked: u64,
    /// Those that were not looked for.
    pub too_short: u64,
}

/// A leak for the page.
pub(crate) struct Example {
    pub(crate) document: String,
    pub(crate) edits: usize,
    pub(crate) stretch: String,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Found {
    pub(crate) documents: u64,
    /// The greatest.
    pub(crate) score: f64,
}

pub(crate) struct Tally {
    /// By item.
    pub(crate) found: Vec<Found>,
    pub(crate) holders: u64,
    pub(crate) examples: BTreeMap<usize, Vec<Example>>,
    /// For each set, how many more items may get examples.
    room: Vec<usize>,
}

impl Tally {
    pub(super) fn new(items: usize, sets: usize) -> Self {
        let room = vec![(ITEMS_SHOWN / sets).max(10); sets];
        Self { found: vec![Found::default(); items], holders: 0, examples: BTreeMap::new(), room }
    }

    pub(super) fn add(&mut self, holder: &Holder, set_of: impl Fn(usize) -> usize) {
        self.holders += 1;
        for leak in &holder.leaks {
            let found = &mut self.found[leak.item];
            found.documents += 1;
            found.score = found.score.max(leak.score());
        }
        for (leak, stretch) in holder.leaks.iter().zip(&holder.stretches) {
            let room = &mut self.room[set_of(leak.item)];
            if *room > 0 && !self.examples.contains_key(&leak.item) {
                *room -= 1;
                self.examples.insert(leak.item, Vec::new());
            }
            let examples = self.examples.get_mut(&leak.item);
            if let Some(examples) = examples.filter(|examples| examples.len() < DOCUMENTS_SHOWN) {
                let document = holder.name.clone();
                examples.push(Example { document, edits: leak.edits, stretch: stretch.clone() });
            }
        }
    }
}
