//! The jobs over a whole corpus.

use std::collections::HashSet;
use std::path::Path;

use nearcopy::dedup::Plan;
use nearcopy::minhash::MinHasher;
use nearcopy::search::{Pattern, Searcher, Strand};
use nearcopy::shingle::Shingler;
use nearcopy::verify::{Measure, Overlap};
use nearcopy::{Collection, Matching};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use rayon::prelude::*;

use crate::index::Index;
use crate::options::Keywords;
use crate::runner::{exception, run};
use crate::source::Source;

/// A text in memory goes by its position, which Python maps to its id; any other document by its name.
#[derive(IntoPyObject)]
pub enum Label {
    Position(usize),
    Name(String),
}

pub fn label(
    source: &Source,
    position: usize,
    name: impl FnOnce() -> nearcopy::Result<String>,
) -> nearcopy::Result<Label> {
    if source.count().is_some() { Ok(Label::Position(position)) } else { name().map(Label::Name) }
}

pub type PairRow = (Label, Label, f64, usize, usize, usize, f64);

pub fn pair_row(a: Label, b: Label, overlap: Overlap, measure: Measure) -> PairRow {
    (a, b, overlap.jaccard(), overlap.shared, overlap.size_a, overlap.size_b, overlap.score(measure))
}

/// The number of documents that are not the reference's.
fn own_count(collection: &Collection) -> usize {
    collection.len() - collection.references()
}

#[pyfunction]
pub fn pairs(py: Python, source: &Source, against: Option<&Source>, options: &Bound<PyDict>) -> PyResult<Vec<PairRow>> {
    let keywords = Keywords::new(options)?;
    let (matching, reading) = (keywords.matching(Matching::default())?, keywords.reading()?);
    run(py, keywords, |context| {
        let reference = against.map(|against| against.corpus(reading.clone()));
        let collection = Collection::read(&source.corpus(reading), reference.as_ref(), &matching, context)?;
        let (side_b, first_b) = against.map_or((source, 0), |against| (against, own_count(&collection)));
        let mut rows = Vec::new();
        collection.for_each_pair(|pair| {
            let (a, b) = (
                label(source, pair.a, || collection.name(pair.a))?,
                label(side_b, pair.b - first_b, || collection.name(pair.b))?,
            );
            rows.push(pair_row(a, b, pair.overlap, matching.measure));
            Ok(())
        })?;
        Ok(rows)
    })
}

/// The dropped document's label, whether its keeper is the reference's, the keeper's label, and their Jaccard.
pub type RemovalRow = (Label, bool, Label, f64);
/// The rows to drop, and those that were held back, each with its cause.
pub type PlanRows = (Vec<RemovalRow>, Vec<(RemovalRow, String)>);

pub fn removal_rows(
    plan: &Plan,
    collection: &Collection,
    source: &Source,
    against: Option<&Source>,
) -> nearcopy::Result<PlanRows> {
    let own = own_count(collection);
    let row = |removal: &nearcopy::dedup::Removal| -> nearcopy::Result<RemovalRow> {
        let (document, kept) = (removal.document, removal.kept);
        let keeper = match against {
            _ if kept < own => label(source, kept, || plan.name(kept)),
            Some(against) => label(against, kept - own, || plan.name(kept)),
            None => plan.name(kept).map(Label::Name),
        };
        Ok((label(source, document, || plan.name(document))?, kept >= own, keeper?, removal.jaccard))
    };
    let held_back = plan.held_back().iter().map(|held| Ok((row(&held.removal)?, held.cause.to_string())));
    Ok((plan.removals().iter().map(row).collect::<Result<_, _>>()?, held_back.collect::<nearcopy::Result<_>>()?))
}

/// A byte for each document, 1 if it stays. Whole files that were listed one by one have a byte each, read or not.
fn keep_mask(plan: &Plan, collection: &Collection, source: &Source) -> nearcopy::Result<Vec<u8>> {
    let own = own_count(collection);
    if let Some(files) = source.files()
        && let Some(read) = (0..own).map(|document| collection.path(document).transpose()).collect::<Option<Vec<_>>>()
    {
        let read = read.into_iter().collect::<nearcopy::Result<Vec<_>>>()?;
        let dropped: HashSet<&Path> = plan.removals().iter().map(|removal| read[removal.document]).collect();
        return Ok(files.iter().map(|file| u8::from(!dropped.contains(file.as_path()))).collect());
    }
    let mut mask = vec![1; own];
    plan.removals().iter().for_each(|removal| mask[removal.document] = 0);
    Ok(mask)
}

/// The rows, and the mask of what stays.
#[pyfunction]
pub fn dedup(
    py: Python,
    source: &Source,
    against: Option<&Source>,
    index: Option<&Index>,
    options: &Bound<PyDict>,
) -> PyResult<(PlanRows, Vec<u8>)> {
    let (keywords, index) = (Keywords::new(options)?, index.map(Index::get).transpose()?);
    let matching = keywords.matching(index.as_ref().map_or_else(Matching::default, |index| index.matching()))?;
    let (reading, order) = (keywords.reading()?, keywords.keep_order()?);
    run(py, keywords, |context| {
        let reference = against.map(|against| against.corpus(reading.clone()));
        let collection = Collection::read(&source.corpus(reading), reference.as_ref(), &matching, context)?;
        let plan = index.as_ref().map_or_else(|| collection.dedup(&order), |index| index.dedup(&collection, &order))?;
        Ok((removal_rows(&plan, &collection, source, against)?, keep_mask(&plan, &collection, source)?))
    })
}

type HitRow = (String, String, u64, u64, u64, usize, String, Option<&'static str>);

#[pyfunction]
pub fn search(py: Python, patterns: Vec<String>, source: &Source, options: &Bound<PyDict>) -> PyResult<Vec<HitRow>> {
    let keywords = Keywords::new(options)?;
    let searcher =
        Searcher::new(patterns.iter().map(Pattern::new).collect(), keywords.searching()?).map_err(exception)?;
    let corpus = source.corpus(keywords.reading()?);
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        searcher.for_each_hit(&corpus, context, |hit| {
            let strand = hit.strand.map(|strand| if strand == Strand::Forward { "+" } else { "-" });
            rows.push((
                patterns[hit.pattern].clone(),
                hit.document.to_string(),
                hit.offset,
                hit.line,
                hit.column,
                hit.distance,
                hit.text,
                strand,
            ));
            Ok(())
        })?;
        Ok(rows)
    })
}

/// One row of `length` native-endian 32-bit values for each document.
#[pyfunction]
pub fn signatures<'py>(
    py: Python<'py>,
    source: &Source,
    length: usize,
    options: &Bound<PyDict>,
) -> PyResult<Bound<'py, PyByteArray>> {
    if !(1..=1 << 16).contains(&length) {
        return Err(PyValueError::new_err("length must be from 1 to 65536"));
    }
    let keywords = Keywords::new(options)?;
    let (matching, corpus) = (keywords.matching(Matching::default())?, source.corpus(keywords.reading()?));
    let hasher = MinHasher::new(matching.sketch, length, matching.seed);
    let sign = |shingler: &mut Shingler, text: &str| {
        hasher.signature(shingler.hashes(text)).into_iter().flat_map(u32::to_ne_bytes)
    };
    let bytes = run(py, keywords, |context| {
        let (mut bytes, shingler) = (Vec::new(), || Shingler::new(matching.shingling));
        let Some(texts) = source.in_memory() else {
            let mut shingler = shingler();
            let each = |document: nearcopy::Document| {
                bytes.extend(sign(&mut shingler, &document.text));
                Ok(())
            };
            return corpus.for_each(context, each).map(|_| bytes);
        };
        bytes.resize(4 * length * texts.count(), 0);
        bytes.par_chunks_mut(4 * length).enumerate().try_for_each_init(shingler, |shingler, (at, row)| {
            row.iter_mut().zip(sign(shingler, texts.text(at))).for_each(|(slot, byte)| *slot = byte);
            if context.observer.cancelled() { Err(nearcopy::Error::Cancelled) } else { Ok(()) }
        })?;
        Ok(bytes)
    })?;
    Ok(PyByteArray::new(py, &bytes))
}
