//! The join that counts what every two documents share, which misses nothing.
//!
//! At a low threshold a prefix is nearly the whole set, and sketches tell little apart. But adding
//! one to a counter for each shared shingle is so quick that counting them all is then the
//! cheapest.

use super::collection::Collection;
use super::entries::{Layout, shared_entries};
use super::links::Linker;
use super::outlines::{Need, Outlines};
use crate::shingle::ShingleSet;
use crate::store::Partitions;
use crate::support::parallel::{lock, ordered_each, pieces};
use crate::{Result, Stage};

/// The most memory that the lists take, for each shingle.
pub(super) const BYTES_PER_SHINGLE: u64 = 16;

/// For each shingle that is shared, the documents that have it. They go by their places among the
/// heads.
struct Lists {
    /// One list after another, each rising.
    documents: Vec<u32>,
    /// Document by document: for each of its shingles, where the later documents that have it lie.
    later: Vec<(u32, u32)>,
    /// Where each document's part of `later` starts, and where the last ends.
    starts: Vec<u32>,
}

impl Lists {
    fn new(entries: &Partitions, layout: Layout, count: usize) -> Result<Self> {
        let mut documents = Vec::new();
        let mut ends = vec![0];
        let shared = |part: &mut Vec<u64>, number| {
            entries.read(number, part).map(|()| shared_entries(part, layout))
        };
        ordered_each(0..entries.len(), Vec::new, shared, |shared| {
            for list in shared
                .chunk_by(|&a, &b| layout.key(a) == layout.key(b))
                .filter(|list| list.len() > 1)
            {
                documents.extend(list.iter().map(|&entry| layout.head(entry)));
                ends.push(documents.len() as u32);
            }
            Ok(())
        })?;
        let each_but_last =
            || ends.windows(2).flat_map(|list| (list[0]..list[1] - 1).map(move |at| (at, list[1])));
        let mut starts = vec![0; count + 2];
        each_but_last().for_each(|(at, _)| starts[documents[at as usize] as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut later = vec![(0, 0); starts[count + 1] as usize];
        for (at, end) in each_but_last() {
            let next = &mut starts[documents[at as usize] as usize + 1];
            later[*next as usize] = (at + 1, end);
            *next += 1;
        }
        Ok(Self { documents, later, starts })
    }

    fn later_lists(&self, document: usize) -> impl Iterator<Item = &[u32]> + Clone {
        let own = &self.later[self.starts[document] as usize..self.starts[document + 1] as usize];
        own.iter().map(|&(start, end)| &self.documents[start as usize..end as usize])
    }
}

/// Links the heads that share enough, and returns their outlines.
pub(super) fn join(
    collection: &Collection,
    heads: &[u32],
    need: Need,
    linker: &mut Linker,
) -> Result<Outlines> {
    let layout = Layout::new(heads.len());
    let mut entries = Partitions::new(&collection.budget, collection.count_shingles(heads));
    let list = |(): &mut (), head, set: &ShingleSet, out: &mut Vec<u64>| {
        let place = heads.partition_point(|&other| other < head) as u32;
        let numbers = collection.catalog.numbers(head);
        out.extend(
            set.hashes().iter().map(|&shingle| layout.entry(shingle ^ numbers, place, true)),
        );
    };
    let outlines = Outlines::build(collection, heads, list, |some| entries.extend(some))?;
    let lists = Lists::new(&entries, layout, heads.len())?;
    drop(entries);
    let sizes: Vec<u32> = heads.iter().map(|&head| outlines.of(head).size).collect();

    collection.context.observer.stage(Stage::Join, heads.len() as u64);
    let count_piece = |counts: &mut Vec<u32>, piece: std::ops::Range<usize>| {
        let mut pairs = Vec::new();
        let mut rejected = 0;
        for own in piece.clone() {
            let mut steps = 0;
            for list in lists.later_lists(own) {
                list.iter().for_each(|&other| counts[other as usize] += 1);
                steps += list.len();
            }
            // Two shingles of one set may have the same entry.
            counts[own] = 0;
            let mut judge = |other: usize| {
                let shared = std::mem::take(&mut counts[other]);
                rejected += u64::from(shared > 0);
                if f64::from(shared) >= need.least(sizes[own], sizes[other]).max(1.0) {
                    pairs.push([heads[own], heads[other]]);
                }
            };
            if steps < heads.len() - own {
                lists.later_lists(own).flatten().for_each(|&other| judge(other as usize));
            } else {
                (own + 1..heads.len()).for_each(judge);
            }
        }
        collection
            .context
            .advance(piece.len() as u64)
            .map(|()| (rejected - pairs.len() as u64, pairs))
    };
    ordered_each(
        pieces(0..heads.len(), 16),
        || vec![0; heads.len()],
        count_piece,
        |(rejected, pairs)| {
            lock(&collection.effort).candidates += rejected;
            pairs.iter().try_for_each(|pair| linker.link_all(pair))
        },
    )?;
    Ok(outlines)
}
