//! Turns the repeated windows of each document into its rows and its cuts.

use super::cuts::{Cut, cut_for};
use super::edited::Edits;
use super::options::PassageOptions;
use super::passage::{Row, covered};
use super::repeats::{Repeat, Repeats, document_of};
use super::shelf::{Reader, Shelf};
use super::verbatim;
use crate::store::Gate;
use crate::support::parallel::ordered_each;
use crate::{Collection, Result, Stage};

/// What was found in one slice of the corpus, by document.
#[derive(Default)]
pub(super) struct Found {
    pub(super) rows: Vec<Row>,
    pub(super) cuts: Vec<Cut>,
    /// Each document that has a row, with its number of repeated words.
    pub(super) documents: Vec<(u32, u32)>,
}

/// Hands `collect` what each slice holds, in input order.
pub(super) fn find_rows(
    collection: &Collection,
    options: &PassageOptions,
    mut collect: impl FnMut(Found) -> Result<()> + Send,
) -> Result<()> {
    let edits = Edits {
        min_words: options.min_words,
        shingle_size: options.shingle_size()?,
        threshold: options.threshold,
    };
    let repeats = Repeats::find(collection, options.min_words)?;
    let seeds = if options.threshold.value() < 1.0 {
        Some(Repeats::find(collection, edits.seed_size())?)
    } else {
        None
    };
    let shelf = Shelf::new(collection);
    let gate = Gate::new(&collection.budget);
    let find_in_slice = |reader: &mut Reader, slice: usize| {
        let repeats = repeats.read(slice)?;
        let mut found = Found::default();
        let seeds = seeds.as_ref().map_or(Ok(Vec::new()), |seeds| seeds.read(slice))?;
        let mut documents: Vec<u32> =
            repeats.iter().chain(&seeds).map(|repeat| document_of(repeat.own)).collect();
        documents.dedup();
        documents.sort_unstable();
        documents.dedup();
        for document in documents {
            let _pass = gate.enter(2 * collection.working_space(document));
            let Some(own) = shelf.read(reader, document)? else { continue };
            let mut sources = |source: u32| {
                if source == document {
                    Ok(Some(own.clone()))
                } else {
                    shelf.read_and_keep(reader, source)
                }
            };
            let exact = verbatim::find(
                &own,
                of_document(&repeats, document),
                options.min_words,
                &mut sources,
            )?;
            let rows = merge(exact, edits.find(&own, of_document(&seeds, document), &mut sources)?);
            let stretches = covered(&rows);
            if !rows.is_empty() {
                found
                    .documents
                    .push((document, stretches.iter().map(|words| words.len() as u32).sum()));
            }
            found.cuts.extend(
                stretches.into_iter().filter_map(|words| cut_for(&own, words, options.whole_lines)),
            );
            found.rows.extend(rows);
            collection.context.advance(0)?;
        }
        Ok(found)
    };
    collection.context.observer.stage(Stage::Verify, repeats.slices().len() as u64);
    ordered_each(repeats.slices(), Reader::default, find_in_slice, |found| {
        collect(found)?;
        collection.context.advance(1)
    })
}

fn of_document(repeats: &[Repeat], document: u32) -> &[Repeat] {
    let count_before =
        |document: u32| repeats.partition_point(|repeat| document_of(repeat.own) < document);
    &repeats[count_before(document)..count_before(document + 1)]
}

/// Both kinds of row by their start, without those that add no word.
fn merge(exact: Vec<Row>, mut edited: Vec<Row>) -> Vec<Row> {
    let stretches = covered(&exact);
    edited.retain(|row| {
        let around =
            stretches.get(stretches.partition_point(|words| words.end < row.own.words().end));
        around.is_none_or(|words| words.start > row.own.words().start)
    });
    if edited.is_empty() {
        return exact;
    }
    let mut rows = [edited, exact].concat();
    let mut end = 0;
    rows.sort_by_key(|row| (row.own.first_word, std::cmp::Reverse(row.own.end_word)));
    rows.retain(|row| {
        let adds_words = row.own.end_word > end;
        end = end.max(row.own.end_word);
        adds_words
    });
    rows
}
