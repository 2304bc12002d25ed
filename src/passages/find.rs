//! The passages of a corpus, once found: reading them, counting them, and cutting them out.

use std::cmp::Reverse;
use std::ops::Range;
use std::path::Path;

use ahash::AHashMap;
use bytemuck::Zeroable;

use super::cuts::Cut;
use super::options::PassageOptions;
use super::passage::{Passage, Row};
use super::repeats::{document_of, place};
use super::rows::find_rows;
use crate::store::{Partitions, Share, Spool};
use crate::support::parallel::pieces;
use crate::support::random::mix;
use crate::write::cut::can_be_cut;
use crate::write::edit::{Change, Edit};
use crate::write::{Outcome, write_corpus};
use crate::{Collection, Context, Corpus, Matching, Result};

/// How much of a corpus is repeated. The reference is not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// The passages.
    pub passages: u64,
    /// The documents that have one or more.
    pub documents_with_passages: u64,
    /// The words of all documents.
    pub words: u64,
    /// Those that lie in a passage.
    pub repeated_words: u64,
}

/// A document that has passages.
#[derive(Clone, Copy)]
struct Marked {
    document: u32,
    repeated_words: u32,
    /// How many cuts it and the documents before it have.
    cuts_end: u64,
}

/// The repeated passages of a corpus.
pub struct Passages<'a> {
    collection: Collection<'a>,
    options: PassageOptions,
    totals: Totals,
    marked: Vec<Marked>,
    rows: Spool,
    cuts: Spool,
}

impl std::fmt::Debug for Passages<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Passages").field("totals", &self.totals).finish_non_exhaustive()
    }
}

impl<'a> Passages<'a> {
    /// Finds the passages of `corpus` that occur earlier in it, or else those that occur in the
    /// `reference`.
    ///
    /// # Errors
    /// For a bad option, a path that does not exist, too little memory, or a failed temporary file.
    pub fn find(
        corpus: &Corpus<'a>,
        reference: Option<&Corpus<'a>>,
        options: &PassageOptions,
        context: &Context<'a>,
    ) -> Result<Self> {
        options.shingle_size()?;
        let single_words =
            Matching { shingling: "word:1".parse()?, exact: true, ..Matching::default() };
        let collection = Collection::read(corpus, reference, &single_words, context)?;
        let own_counts = &collection.catalog.shingle_counts[..collection.catalog.references_from];
        let mut totals = Totals {
            words: own_counts.iter().map(|&count| u64::from(count)).sum(),
            ..Totals::default()
        };
        let mut rows = Spool::new(&collection.budget, Share::Sorter);
        let mut cuts = Spool::new(&collection.budget, Share::Names);
        let mut marked = Vec::new();
        find_rows(&collection, options, |found| {
            rows.append(bytemuck::cast_slice(&found.rows))?;
            let cuts_before =
                cuts.append(bytemuck::cast_slice(&found.cuts))? / size_of::<Cut>() as u64;
            totals.passages += found.rows.len() as u64;
            for (document, repeated_words) in found.documents {
                let cuts_end =
                    cuts_before + found.cuts.partition_point(|cut| cut.document <= document) as u64;
                marked.push(Marked { document, repeated_words, cuts_end });
                totals.documents_with_passages += 1;
                totals.repeated_words += u64::from(repeated_words);
            }
            Ok(())
        })?;
        Ok(Self { collection, options: options.clone(), totals, marked, rows, cuts })
    }

    /// The documents, for their names and texts.
    pub fn collection(&self) -> &Collection<'a> {
        &self.collection
    }

    /// What the passages were found with.
    pub fn options(&self) -> &PassageOptions {
        &self.options
    }

    /// How much is repeated.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// The documents of the reference that have text, but too few words to be found.
    pub(crate) fn count_short_references(&self) -> u64 {
        let catalog = &self.collection.catalog;
        let is_short = |words: &&u32| (1..self.options.min_words).contains(&(**words as usize));
        catalog.shingle_counts[catalog.references_from..].iter().filter(is_short).count() as u64
    }

    /// Each document that has a passage, with its repeated words and all its words.
    pub(crate) fn shares(&self) -> impl Iterator<Item = (usize, u32, u32)> {
        let words = &self.collection.catalog.shingle_counts;
        self.marked.iter().map(|marked| {
            (marked.document as usize, marked.repeated_words, words[marked.document as usize])
        })
    }

    /// The passages, a few at a time.
    pub(crate) fn batches(&self) -> impl Iterator<Item = Result<Vec<Passage>>> + Send {
        pieces(0..self.totals.passages as usize, 512).map(|piece| {
            let mut rows = vec![Row::zeroed(); piece.len()];
            self.rows.read((piece.start * size_of::<Row>()) as u64, &mut rows)?;
            Ok(rows.iter().map(Row::passage).collect())
        })
    }

    /// Hands each passage to `visit`, by document and start.
    ///
    /// # Errors
    /// The first that `visit` returns, or that of a temporary file.
    pub fn for_each(&self, mut visit: impl FnMut(Passage) -> Result<()>) -> Result<()> {
        self.batches().try_for_each(|batch| batch?.into_iter().try_for_each(&mut visit))
    }

    /// All passages, by document and start.
    ///
    /// # Errors
    /// If a temporary file cannot be read.
    pub fn to_vec(&self) -> Result<Vec<Passage>> {
        Ok(self.batches().collect::<Result<Vec<_>>>()?.concat())
    }

    /// The `count` sources that the most passages start at. For each, its first passage and how
    /// many it has.
    ///
    /// # Errors
    /// If a temporary file fails.
    pub fn most_repeated(&self, count: usize) -> Result<Vec<(Passage, u64)>> {
        let mut parts = Partitions::new(&self.collection.budget, self.totals.passages);
        let mut number = 0;
        self.for_each(|passage| {
            let source = place(passage.source as u32, passage.source_start);
            number += 1;
            parts.add_to(mix(source) as usize % parts.len(), &[source, number - 1])
        })?;
        let mut best = Vec::new();
        for part in 0..parts.len() {
            let mut sources = AHashMap::new();
            parts.each_piece(part, |values| {
                for &[source, number] in values.as_chunks().0 {
                    sources.entry(source).or_insert((0_u64, number)).0 += 1;
                }
                Ok(())
            })?;
            best.extend(
                sources
                    .into_iter()
                    .map(|(source, (times, first))| (Reverse(times), document_of(source), first)),
            );
            best.sort_unstable();
            best.truncate(count);
        }
        let row = |first: u64| self.rows.value::<Row>(first * size_of::<Row>() as u64);
        best.into_iter().map(|(times, _, first)| Ok((row(first)?.passage(), times.0))).collect()
    }

    /// Writes the corpus under `folder` without its passages, in its own formats. A document with
    /// no word left is left out.
    ///
    /// Only records and plain text can be cut; any other file is copied. If any of the names is
    /// taken, nothing is written.
    ///
    /// # Errors
    /// If a name is taken, the texts are in memory, or `folder` cannot be written.
    pub fn write_cut(&self, folder: impl AsRef<Path>) -> Result<Outcome> {
        let collection = &self.collection;
        let mut dropped = Vec::new();
        let mut uncut = Vec::new();
        for (document, repeated, words) in self.shares() {
            let source = collection.source(&collection.catalog.row(document as u32)?);
            if !can_be_cut(source, collection.listing.options(source)) {
                uncut.push(document);
            } else if repeated == words {
                dropped.push(document);
            }
        }
        let is_cut = |at: &usize| {
            let document = self.marked[*at].document as usize;
            dropped.binary_search(&document).is_err() && uncut.binary_search(&document).is_err()
        };
        let changes = |documents: Range<usize>| {
            let count_before = |document: usize| {
                self.marked.partition_point(|marked| (marked.document as usize) < document)
            };
            let places = count_before(documents.start)..count_before(documents.end);
            Box::new(places.filter(is_cut).map(|at| self.change(at))) as Box<dyn Iterator<Item = _>>
        };
        let outcome =
            write_corpus(collection, folder.as_ref(), dropped.iter().copied(), false, &changes)?;
        if let Some(&first) = uncut.first() {
            let others = if uncut.len() > 1 {
                format!(", like {} more", uncut.len() - 1)
            } else {
                String::new()
            };
            let cause = format!(
                "copied with its passages{others}: only records and plain text can be cut, and no member of an archive; --text-field reads CSV and JSON as records"
            );
            collection
                .context
                .observer
                .warn(&crate::Warning::notice(collection.name(first)?, cause));
        }
        Ok(outcome)
    }

    fn change(&self, at: usize) -> Result<Change> {
        let first = at.checked_sub(1).map_or(0, |before| self.marked[before].cuts_end);
        let mut cuts = vec![Cut::zeroed(); (self.marked[at].cuts_end - first) as usize];
        self.cuts.read(first * size_of::<Cut>() as u64, &mut cuts)?;
        let edit = Edit::Cut(cuts.iter().map(|cut| cut.start as usize..cut.end as usize).collect());
        Ok(Change { lines: self.collection.catalog.row(self.marked[at].document)?.lines(), edit })
    }
}
