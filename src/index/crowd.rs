//! Queries that fall into large buckets, as those made from one template do.
//!
//! Trying each against every stored document there would be quadratic. Their texts are joined in
//! memory instead, a tile at a time, by the exact join that one run over both would use.

use ahash::{AHashMap, AHashSet};

use super::postings;
use super::stored::Stored;
use crate::context::{Passes, Relay};
use crate::dedup::KeepOrder;
use crate::pipeline::sets::Loader;
use crate::store::Share;
use crate::support::parallel::{lock, ordered_each};
use crate::verify::Overlap;
use crate::{Collection, Context, Corpus, Error, Matching, ReadOptions, Result};

const LARGE_BUCKET: usize = 32;
/// Joining a document costs about as much as listing this many pairs.
const PAIRS_PER_DOCUMENT: usize = 100;

/// A query's matches, by rising number.
type Matches = AHashMap<u32, Vec<(u32, Overlap)>>;

pub(super) fn is_large(bucket: &[u64]) -> bool {
    bucket.len() > LARGE_BUCKET
}

/// The queries and the stored documents in large buckets, each rising.
pub(super) struct Crowd {
    queries: Vec<u32>,
    ids: Vec<u32>,
    pairs: usize,
}

impl Crowd {
    /// From each query's band keys, and the entries that are stored under them.
    pub(super) fn new<'k>(
        queries: impl Iterator<Item = (u32, &'k [u32])>,
        entries: &[u64],
    ) -> Self {
        let mut crowd = Self { queries: Vec::new(), ids: Vec::new(), pairs: 0 };
        if !entries.chunk_by(|a, b| a >> 32 == b >> 32).any(is_large) {
            return crowd;
        }
        let mut seen = AHashSet::new();
        for (query, keys) in queries {
            let before = crowd.pairs;
            for (&key, bucket) in keys
                .iter()
                .map(|key| (key, postings::under(entries, *key)))
                .filter(|(_, bucket)| is_large(bucket))
            {
                crowd.pairs += bucket.len();
                if seen.insert(key) {
                    crowd.ids.extend(bucket.iter().map(|&entry| entry as u32));
                }
            }
            if crowd.pairs > before {
                crowd.queries.push(query);
            }
        }
        crowd.ids.sort_unstable();
        crowd.ids.dedup();
        crowd
    }

    /// Every crowded query's matches among the crowded stored documents, or with `only_first` the
    /// first. Empty where the buckets are better tried as they are: they are few, or they match too
    /// often to be held.
    pub(super) fn join(
        &self,
        collection: &Collection,
        stored: &Stored,
        only_first: bool,
    ) -> Result<Matches> {
        if self.pairs <= PAIRS_PER_DOCUMENT * (self.queries.len() + self.ids.len()) {
            return Ok(Matches::new());
        }
        let room = collection.budget.bytes(Share::Sets) / 2;
        let observer = Relay::new(collection.context.observer, Passes::Nothing);
        let mut matching = collection.matching.clone();
        matching.exact = true;
        matching.bands = None;
        matching.identical = false;
        let mut tile = Tile {
            collection,
            matching,
            context: Context { observer: &observer, ..collection.context.clone() },
            only_first,
            matches: self.queries.iter().map(|&query| (query, Vec::new())).collect(),
            room_for_matches: room / size_of::<(u32, Overlap)>(),
        };
        let mut queries = &self.queries[..];
        while !queries.is_empty() {
            let own = read_queries(collection, &mut queries, room)?;
            let mut ids = &self.ids[..];
            while !ids.is_empty() {
                if !tile.join(&own, &stored.texts(&mut ids, room)?)? {
                    return Ok(Matches::new());
                }
            }
        }
        Ok(tile.matches)
    }
}

/// Takes documents from the start of `queries` until their texts fill `room`.
fn read_queries(
    collection: &Collection,
    queries: &mut &[u32],
    room: usize,
) -> Result<(Vec<u32>, Vec<String>)> {
    let mut count = 0;
    let mut bytes = 0;
    let mut texts = Vec::new();
    while count < queries.len() && bytes <= room as u64 {
        bytes += collection.catalog.row(queries[count])?.text_len;
        count += 1;
    }
    let taken = queries.split_off(..count).unwrap_or_default();
    let read = |loader: &mut Loader, some: &[u32]| -> Result<Vec<String>> {
        some.iter()
            .map(|&query| {
                Ok(loader.with_text(query, |text, _| text.to_owned())?.unwrap_or_default())
            })
            .collect()
    };
    ordered_each(
        taken.chunks(collection.documents_per_unit()),
        || Loader::new(collection),
        read,
        |some| {
            texts.extend(some);
            Ok(())
        },
    )?;
    Ok((taken.to_vec(), texts))
}

struct Tile<'t> {
    collection: &'t Collection<'t>,
    matching: Matching,
    context: Context<'t>,
    only_first: bool,
    matches: Matches,
    room_for_matches: usize,
}

impl Tile<'_> {
    /// False if the matches outgrow their room.
    fn join(
        &mut self,
        (queries, own): &(Vec<u32>, Vec<String>),
        (ids, others): &(Vec<u32>, Vec<String>),
    ) -> Result<bool> {
        let corpus = |texts| {
            Corpus::texts(texts)
                .with_options(ReadOptions { max_size: u64::MAX, ..ReadOptions::default() })
        };
        let both =
            Collection::read(&corpus(own), Some(&corpus(others)), &self.matching, &self.context)?;
        let mut is_full = false;
        let mut add = |a: usize, b: usize, overlap: Overlap| {
            let found = self.matches.entry(queries[a]).or_default();
            if !self.only_first || found.is_empty() {
                found.push((ids[b - own.len()], overlap));
                is_full = self.room_for_matches == 0;
                self.room_for_matches = self.room_for_matches.saturating_sub(1);
            }
            if is_full { Err(Error::Cancelled) } else { Ok(()) }
        };
        let joined = if self.only_first {
            let plan = both.dedup(&KeepOrder { against_only: true, ..KeepOrder::default() })?;
            let mut shingler = self.matching.shingler();
            plan.removals().iter().try_for_each(|row| {
                let overlap = Overlap::of(
                    &shingler.set(&own[row.document]),
                    &shingler.set(&others[row.kept - own.len()]),
                );
                add(row.document, row.kept, overlap)
            })
        } else {
            both.each_pair_in_pool(|pair| add(pair.a, pair.b, pair.overlap))
        };
        let done = both.effort();
        let mut effort = lock(&self.collection.effort);
        effort.add_counts(&done);
        effort.join = done.join;
        effort.crowded = done.crowded;
        if is_full { Ok(false) } else { joined.map(|()| true) }
    }
}
