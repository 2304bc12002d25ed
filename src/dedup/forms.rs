//! Finds, among thousands of filled copies of one form, the few whose tables may be like one's own.
//!
//! All those copies match on their text, so trying each against each would be quadratic. Two kinds
//! of key lead to the likely ones. A table is dealt into *stripes*, one more than the rows that may
//! change, so a copy with changed rows has a whole stripe in common. A copy with added rows has not,
//! but it shares the rows that are rare among all the tables.

use crate::extract::tables::Tables;
use crate::prefix::Frequencies;
use crate::support::random::mix;
use crate::verify::Threshold;
use crate::{Collection, Result};

const MOST_STRIPES: usize = 16;
const RARE_ROWS: usize = 4;
/// A row that more tables have than this belongs to the form.
const MOST_HOLDERS_OF_RARE_ROW: u16 = 32;
/// How many classes are proposed at the most, and how many are looked at under each key.
const MOST_PROPOSED: usize = 256;

pub(super) struct Forms {
    threshold: Threshold,
    row_counts: Frequencies,
    /// A key and the rank of a class that has it, rising.
    entries: Vec<(u64, u32)>,
}

impl Forms {
    pub(super) fn new(collection: &Collection, rank_of_head: &[u32]) -> Result<Self> {
        let catalog = &collection.catalog;
        let heads: Vec<u32> =
            catalog.with_tables().filter(|&one| collection.is_joined(one)).collect();
        let mut forms = Self {
            threshold: collection.matching.threshold,
            row_counts: Frequencies::new((64 * heads.len()).min(1 << 24)),
            entries: Vec::new(),
        };
        for &head in &heads {
            forms.row_counts.add(catalog.tables(head)?.rows());
        }
        for &head in &heads {
            let keys = forms.keys(&catalog.tables(head)?);
            forms.entries.extend(keys.into_iter().map(|key| (key, rank_of_head[head as usize])));
        }
        forms.entries.sort_unstable();
        Ok(forms)
    }

    fn keys(&self, tables: &Tables) -> Vec<u64> {
        let rows = tables.rows();
        let may_change = rows.len() - self.threshold.least_shared(2 * rows.len()).min(rows.len());
        let mut keys: Vec<u64> = (0..=may_change as u64).take(MOST_STRIPES).collect();
        let stripes = keys.len();
        for (at, &row) in rows.iter().enumerate() {
            keys[at % stripes] = mix(keys[at % stripes] ^ row);
        }
        let is_rare = |&row: &u64| self.row_counts.count(row) <= MOST_HOLDERS_OF_RARE_ROW;
        let mut rare: Vec<u64> = rows.iter().copied().filter(is_rare).collect();
        rare.sort_unstable();
        keys.extend(rare.into_iter().take(RARE_ROWS));
        keys
    }

    /// Some classes before `rank` that are kept and share a key with `tables`, the likeliest first.
    pub(super) fn propose(&self, tables: &Tables, rank: u32, dropped: &[bool]) -> Vec<u32> {
        let position = |entry: (u64, u32)| self.entries.partition_point(|&other| other < entry);
        let list_of = |key: u64| &self.entries[position((key, 0))..position((key, rank))];
        let mut lists: Vec<_> = self.keys(tables).into_iter().map(list_of).collect();
        lists.sort_by_key(|list| list.len());
        // A long list is that of a stripe in which nothing was filled in, and tells little.
        let ranks = lists.into_iter().flat_map(|list| {
            let most = if list.len() <= MOST_PROPOSED { list.len() } else { 4 };
            list[..most].iter().map(|entry| entry.1)
        });
        ranks.filter(|&other| !dropped[other as usize]).take(MOST_PROPOSED).collect()
    }
}
