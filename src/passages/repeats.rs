//! Finds, for every window of words, the earliest place that has the same hash.
//!
//! Windows are dealt into parts that each fit in a cache, in input order. One pass over a part with
//! a hash table then meets every window's earliest place first. Time and temporary space are linear
//! in the words.

use std::ops::Range;

use ahash::AHashMap;

use super::windows::{LONGEST_RUN, Windows};
use crate::pipeline::sets::Loader;
use crate::store::{Gate, Partitions};
use crate::support::marks::Marks;
use crate::support::parallel::{ordered_each, pieces};
use crate::{Collection, Result, Stage};

/// A document's number and the number of one of its words. It sorts in input order.
pub(super) type Place = u64;

pub(super) fn place(document: u32, word: usize) -> Place {
    u64::from(document) << 32 | word as u64
}

pub(super) fn document_of(place: Place) -> u32 {
    (place >> 32) as u32
}

pub(super) fn word_of(place: Place) -> usize {
    place as u32 as usize
}

/// `count` windows in a row from `own`, whose earliest places are as many in a row from `earliest`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Repeat {
    pub(super) own: Place,
    pub(super) earliest: Place,
    pub(super) count: u64,
}

/// The repeats of a corpus, in slices of neighbouring documents.
pub(super) struct Repeats {
    slices: Partitions,
    /// The first document of each slice, and the end of the last.
    edges: Vec<u32>,
}

impl Repeats {
    /// Looks at windows of `size` words. Where there is a reference, only its windows are sources.
    pub(super) fn find(collection: &Collection, size: usize) -> Result<Self> {
        let words = collection.count_all_shingles();
        let windows = deal(collection, size, words)?;
        let slices = Partitions::new(&collection.budget, words);
        let mut repeats = Self { edges: slice_edges(collection, slices.len()), slices };
        collection.context.observer.stage(Stage::Join, windows.len() as u64);
        ordered_each(
            0..windows.len(),
            AHashMap::new,
            |earliest, part| find_in_part(collection, &windows, part, earliest),
            |found| {
                for repeat in found {
                    let slice =
                        repeats.edges.partition_point(|&edge| edge <= document_of(repeat.own)) - 1;
                    repeats.slices.add_to(slice, &[repeat.own, repeat.earliest, repeat.count])?;
                }
                collection.context.advance(1)
            },
        )?;
        Ok(repeats)
    }

    pub(super) fn slices(&self) -> Range<usize> {
        0..self.slices.len()
    }

    /// The repeats of one slice, by their own place.
    pub(super) fn read(&self, slice: usize) -> Result<Vec<Repeat>> {
        let mut repeats: Vec<Repeat> = Vec::new();
        self.slices.each_piece(slice, |values| {
            repeats.extend_from_slice(bytemuck::cast_slice(values));
            Ok(())
        })?;
        repeats.sort_unstable_by_key(|repeat| repeat.own);
        Ok(repeats)
    }
}

/// Cuts the input into `count` slices of about as many words.
fn slice_edges(collection: &Collection, count: usize) -> Vec<u32> {
    let counts = &collection.catalog.shingle_counts[..collection.catalog.references_from];
    let per_slice = counts.iter().map(|&words| u64::from(words)).sum::<u64>() / count as u64 + 1;
    let mut edges = Vec::new();
    let mut before = 0;
    for (document, &words) in counts.iter().enumerate() {
        while edges.len() as u64 <= before / per_slice {
            edges.push(document as u32);
        }
        before += u64::from(words);
    }
    edges
}

/// A run's length takes the place of this many low bits of its key.
const LENGTH_BITS: u32 = LONGEST_RUN.ilog2() + 1;

/// Runs of windows, each as its place, its key with its length, and its hashes.
#[derive(Default)]
struct Batch {
    values: Vec<u64>,
    /// For each run, its key and where it lies among the values.
    runs: Vec<(u64, Range<usize>)>,
    documents: u64,
}

fn deal(collection: &Collection, size: usize, words: u64) -> Result<Partitions> {
    collection.context.observer.stage(Stage::Join, collection.len() as u64);
    let mut parts = Partitions::new(&collection.budget, words);
    let gate = Gate::new(&collection.budget);
    let own = collection.catalog.references_from;
    let step = collection.documents_per_unit();
    let hash_piece = |(loader, windows): &mut (Loader, Windows), piece: Range<usize>| {
        let mut batch = Batch { documents: piece.len() as u64, ..Batch::default() };
        for document in
            piece.filter(|&document| collection.catalog.shingle_counts[document] as usize >= size)
        {
            let _pass = gate.enter(3 * collection.working_space(document as u32));
            loader.with_shingles(document as u32, |shingler| {
                windows.each_run(shingler.last_hashes(), |key, first, hashes| {
                    let start = batch.values.len();
                    let key_and_length = key >> LENGTH_BITS << LENGTH_BITS | hashes.len() as u64;
                    batch.values.extend([place(document as u32, first), key_and_length]);
                    batch.values.extend_from_slice(hashes);
                    batch.runs.push((key, start..batch.values.len()));
                });
            })?;
        }
        Ok(batch)
    };
    // The reference goes first, so that its windows are known when the others ask for them.
    ordered_each(
        pieces(own..collection.len(), step).chain(pieces(0..own, step)),
        || (Loader::new(collection), Windows::new(size)),
        hash_piece,
        |batch| {
            for (key, run) in batch.runs {
                parts.add_to(key as usize % parts.len(), &batch.values[run])?;
            }
            collection.context.advance(batch.documents)
        },
    )?;
    Ok(parts)
}

/// Hands `visit` each run of a part: the place of its first window, its key, and its hashes.
fn each_run(
    windows: &Partitions,
    part: usize,
    mut visit: impl FnMut(Place, u64, &[u64]),
) -> Result<()> {
    windows.each_piece(part, |mut values| {
        while let [start, key_and_length, rest @ ..] = values {
            let hashes;
            (hashes, values) = rest.split_at(*key_and_length as usize % (1 << LENGTH_BITS));
            visit(*start, key_and_length >> LENGTH_BITS, hashes);
        }
        Ok(())
    })
}

/// At least the keys that two or more runs of a part have. No other run can hold a repeat.
fn shared_keys(windows: &Partitions, part: usize) -> Result<Marks> {
    let expected = (windows.count_in(part) / 4).clamp(64, 1 << 18);
    let mut once = Marks::new(expected);
    let mut twice = Marks::new(expected);
    each_run(windows, part, |_, key, _| {
        twice.insert_if(key, once.has(key));
        once.insert_if(key, true);
    })?;
    Ok(twice)
}

fn find_in_part(
    collection: &Collection,
    windows: &Partitions,
    part: usize,
    earliest: &mut AHashMap<u64, Place>,
) -> Result<Vec<Repeat>> {
    let shared = shared_keys(windows, part)?;
    let mut found: Vec<Repeat> = Vec::new();
    earliest.clear();
    each_run(windows, part, |start, key, hashes| {
        if !shared.has(key) {
            return;
        }
        let is_reference = document_of(start) as usize >= collection.catalog.references_from;
        for (own, &hash) in (start..).zip(hashes) {
            let first = if collection.has_reference && !is_reference {
                earliest.get(&hash).copied().unwrap_or(own)
            } else {
                *earliest.entry(hash).or_insert(own)
            };
            match found.last_mut() {
                _ if first == own || is_reference => {}
                Some(last)
                    if last.own + last.count == own && last.earliest + last.count == first =>
                {
                    last.count += 1
                }
                _ => found.push(Repeat { own, earliest: first, count: 1 }),
            }
        }
    })?;
    Ok(found)
}
