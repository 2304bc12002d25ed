//! For each shingle that documents share, the documents that have it.
//!
//! Going through a list costs the square of its length, so a few common shingles cost more than all
//! the rest. Each document therefore also has a row of bits, one for each of the longest lists.

use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;

use super::entries::{Layout, shared_entries};
use crate::Result;
use crate::store::Partitions;
use crate::support::parallel::{ordered_each, pieces};

/// A shorter list is quicker gone through than looked up in bits.
const LEAST_COMMON: usize = if cfg!(test) { 3 } else { 16 };
/// Each shard is built by a thread that reads all the lists, so more would gain little.
const MOST_SHARDS: usize = 8;

/// Documents go by the numbers that [`Lists::new`] was given for them.
pub(super) struct Lists {
    /// One list after another, each rising.
    documents: Vec<u32>,
    /// Where the list of each bit lies.
    common: Vec<Range<u32>>,
    /// The 64-bit words in a document's row of bits.
    row_words: usize,
    bits: Vec<u64>,
    shards: Vec<Shard>,
    shard_size: usize,
}

/// For some documents in a row: where the later documents lie in each list that has no bit.
struct Shard {
    later: Vec<(u32, u32)>,
    /// Where each document's part of `later` starts, and where the last ends.
    starts: Vec<u32>,
}

impl Shard {
    fn new(own: Range<usize>, documents: &[u32], lists: &[Range<u32>]) -> Self {
        let each_entry = |visit: &mut dyn FnMut(usize, (u32, u32))| {
            for list in lists {
                for at in list.start..list.end - 1 {
                    let document = documents[at as usize] as usize;
                    if document >= own.end {
                        break;
                    }
                    if document >= own.start {
                        visit(document - own.start, (at + 1, list.end));
                    }
                }
            }
        };
        let mut starts = vec![0_u32; own.len() + 2];
        each_entry(&mut |document, _| starts[document + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut later = vec![(0, 0); starts[own.len() + 1] as usize];
        each_entry(&mut |document, rest| {
            later[starts[document + 1] as usize] = rest;
            starts[document + 1] += 1;
        });
        Self { later, starts }
    }
}

impl Lists {
    /// `numbers` has the new number of each document that the entries name.
    pub(super) fn new(
        entries: Partitions,
        layout: Layout,
        numbers: &[u32],
        row_words: usize,
    ) -> Result<Self> {
        let (documents, mut lists) = gather(&entries, layout, numbers)?;
        drop(entries);
        let common = take_longest(&mut lists, &documents, 64 * row_words);
        let mut bits = vec![0; numbers.len() * row_words];
        for (bit, list) in common.iter().enumerate() {
            for &document in &documents[list.start as usize..list.end as usize] {
                bits[document as usize * row_words + bit / 64] |= 1 << (bit % 64);
            }
        }
        let shard_count = rayon::current_num_threads().min(MOST_SHARDS);
        let shard_size = numbers.len().div_ceil(shard_count).max(1);
        let shards: Vec<_> = pieces(0..numbers.len(), shard_size).collect();
        let shards =
            shards.into_par_iter().map(|own| Shard::new(own, &documents, &lists)).collect();
        Ok(Self { documents, common, row_words, bits, shards, shard_size })
    }

    /// Which of the common shingles the document has.
    #[inline(always)]
    pub(super) fn bits(&self, document: usize) -> &[u64] {
        &self.bits[document * self.row_words..][..self.row_words]
    }

    /// For each of the document's other shingles, the later documents that have it.
    pub(super) fn later_in_rare(&self, document: usize) -> impl Iterator<Item = &[u32]> {
        let Shard { later, starts } = &self.shards[document / self.shard_size];
        let at = document % self.shard_size;
        let own = &later[starts[at] as usize..starts[at + 1] as usize];
        own.iter().map(|&(start, end)| &self.documents[start as usize..end as usize])
    }

    /// For each of the document's common shingles, all documents that have it.
    pub(super) fn all_in_common(&self, document: usize) -> impl Iterator<Item = &[u32]> {
        let set_bits = self.bits(document).iter().enumerate().flat_map(|(at, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| 64 * at + rest.trailing_zeros() as usize)
        });
        set_bits.map(|bit| {
            &self.documents[self.common[bit].start as usize..self.common[bit].end as usize]
        })
    }
}

/// All lists one after another, and where each lies.
fn gather(
    entries: &Partitions,
    layout: Layout,
    numbers: &[u32],
) -> Result<(Vec<u32>, Vec<Range<u32>>)> {
    let list_part = |part: &mut Vec<u64>, number| {
        entries.read(number, part)?;
        for entry in part.iter_mut() {
            *entry = layout.entry(*entry, numbers[layout.head(*entry) as usize], true);
        }
        let mut documents = Vec::new();
        let mut lengths = Vec::new();
        for list in shared_entries(part, layout).chunk_by(|&a, &b| layout.key(a) == layout.key(b)) {
            if list.len() > 1 {
                documents.extend(list.iter().map(|&entry| layout.head(entry)));
                lengths.push(list.len() as u32);
            }
        }
        Ok((documents, lengths))
    };
    let mut documents = Vec::new();
    let mut lists = Vec::new();
    ordered_each(0..entries.len(), Vec::new, list_part, |(more, lengths)| {
        let mut start = documents.len() as u32;
        for length in lengths {
            lists.push(start..start + length);
            start += length;
        }
        documents.extend(more);
        Ok(())
    })?;
    Ok((documents, lists))
}

fn take_longest(lists: &mut Vec<Range<u32>>, documents: &[u32], most: usize) -> Vec<Range<u32>> {
    // Two shingles of one set may have the same entry, and a bit cannot count to two.
    let has_no_repeat = |list: &Range<u32>| {
        documents[list.start as usize..list.end as usize].is_sorted_by(|a, b| a < b)
    };
    let mut longest: Vec<Range<u32>> =
        lists.iter().filter(|list| list.len() >= LEAST_COMMON).cloned().collect();
    longest.sort_unstable_by_key(|list| (Reverse(list.len()), list.start));
    longest.truncate(most);
    longest.retain(has_no_repeat);
    longest.sort_unstable_by_key(|list| list.start);
    let mut taken = longest.iter().peekable();
    lists.retain(|list| taken.next_if_eq(&list).is_none());
    longest
}
