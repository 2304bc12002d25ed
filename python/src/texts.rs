//! The jobs on texts as they are: extracting, comparing two, searching and sketching.

use std::path::PathBuf;

use nearcopy::minhash::MinHasher;
use nearcopy::search::{Hit, Pattern, Searcher, Strand};
use nearcopy::shingle::Shingler;
use nearcopy::{Document, Matching};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use rayon::prelude::*;

use crate::options::Keywords;
use crate::rows::{gather, json};
use crate::runner::run;
use crate::source::Source;

/// The name and the text of each document.
#[pyfunction]
pub fn texts(
    py: Python,
    source: &Source,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<(String, String)>, String)> {
    let keywords = Keywords::new(options)?;
    let corpus = source.corpus(keywords.reading()?);
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let read =
            corpus.for_each(context, gather(&mut rows, |one: Document| (one.name, one.text)))?;
        Ok((rows, json(&read)))
    })
}

/// Jaccard and containment; the shared shingles and the two sizes; and the changes.
type Comparison = ([f64; 2], [usize; 3], Vec<(String, String)>);

#[pyfunction]
pub fn compare(
    py: Python,
    a: &Source,
    b: &Source,
    options: &Bound<PyDict>,
) -> PyResult<Comparison> {
    let keywords = Keywords::new(options)?;
    let reading = keywords.reading()?;
    let shingling = keywords.parsed("shingle")?.unwrap_or_default();
    run(py, keywords, |context| {
        let found = nearcopy::job::compare(
            &a.corpus(reading.clone()),
            &b.corpus(reading),
            shingling,
            context,
        )?;
        let overlap = found.overlap;
        let changes =
            found.changes().into_iter().map(|[old, new]| (old.into(), new.into())).collect();
        Ok((
            [overlap.jaccard(), overlap.containment()],
            [overlap.shared, overlap.size_a, overlap.size_b],
            changes,
        ))
    })
}

#[derive(FromPyObject)]
pub enum Patterns {
    One(String),
    File(PathBuf),
}

type HitRow = (String, String, u64, u64, u64, usize, String, Option<&'static str>);

#[pyfunction]
pub fn search(
    py: Python,
    given: Vec<Patterns>,
    source: &Source,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<HitRow>, String)> {
    let keywords = Keywords::new(options)?;
    let how = keywords.searching()?;
    let corpus = source.corpus(keywords.reading()?);
    run(py, keywords, |context| {
        let mut patterns = Vec::new();
        for one in given {
            match one {
                Patterns::One(text) => patterns.push(Pattern::new(text)),
                Patterns::File(path) => patterns.extend(Pattern::read_file(path)?),
            }
        }
        let searcher = Searcher::new(patterns, how)?;
        let row = |hit: Hit| {
            let pattern = searcher.patterns()[hit.pattern].name().to_owned();
            let strand = hit.strand.map(|strand| if strand == Strand::Forward { "+" } else { "-" });
            (
                pattern,
                hit.document.to_string(),
                hit.offset,
                hit.line,
                hit.column,
                hit.distance,
                hit.text,
                strand,
            )
        };
        let mut rows = Vec::new();
        let mut summary =
            serde_json::json!(searcher.for_each_hit(&corpus, context, gather(&mut rows, row))?);
        summary["hits"] = rows.len().into();
        Ok((rows, summary.to_string()))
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
    let matching = keywords.matching(Matching::default())?;
    let corpus = source.corpus(keywords.reading()?);
    let hasher = MinHasher::new(matching.sketch, length, matching.seed);
    let sign = |shingler: &mut Shingler, text: &str| {
        hasher.signature(shingler.hashes(text)).into_iter().flat_map(u32::to_ne_bytes)
    };
    let bytes = run(py, keywords, |context| {
        let mut bytes = Vec::new();
        let shingler = || Shingler::new(matching.shingling);
        let Some(texts) = source.in_memory() else {
            let mut shingler = shingler();
            let each = |document: Document| {
                bytes.extend(sign(&mut shingler, &document.text));
                Ok(())
            };
            return corpus.for_each(context, each).map(|_| bytes);
        };
        bytes.resize(4 * length * texts.count(), 0);
        bytes.par_chunks_mut(4 * length).enumerate().try_for_each_init(
            shingler,
            |shingler, (at, row)| {
                row.iter_mut()
                    .zip(sign(shingler, texts.text(at)))
                    .for_each(|(slot, byte)| *slot = byte);
                if context.observer.cancelled() { Err(nearcopy::Error::Cancelled) } else { Ok(()) }
            },
        )?;
        Ok(bytes)
    })?;
    Ok(PyByteArray::new(py, &bytes))
}
