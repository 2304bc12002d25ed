//! The jobs that compare the documents of a corpus. Each returns its rows, and its summary as JSON.

use std::path::PathBuf;

use nearcopy::index::AddOptions;
use nearcopy::job::{DedupOptions, FolderRow, GroupRow, PairRow, PassageRow, SurveyRow, TidyRow};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::inputs::Inputs;
use crate::options::Keywords;
use crate::rows::{HeldBack, Label, Removal, gather, held_back, json, label, removal};
use crate::runner::run;

type Pair = (Label, Label, f64, usize, usize, usize, f64);

#[pyfunction]
pub fn pairs(
    py: Python,
    inputs: &Inputs,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<Pair>, String)> {
    let keywords = Keywords::new(options)?;
    let job = inputs.matching_job(&keywords)?;
    let pair = |PairRow { a, b, overlap, score, .. }| {
        (
            label(&a),
            label(&b),
            overlap.jaccard(),
            overlap.shared,
            overlap.size_a,
            overlap.size_b,
            score,
        )
    };
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.pairs(context, gather(&mut rows, pair))?;
        Ok((rows, json(&summary)))
    })
}

type Plan = (Vec<Removal>, Vec<HeldBack>, String);

/// Also returns a byte for each document, which is 1 if it stays.
#[pyfunction]
pub fn dedup(py: Python, inputs: &Inputs, options: &Bound<PyDict>) -> PyResult<(Plan, Vec<u8>)> {
    let keywords = Keywords::new(options)?;
    let job = inputs.matching_job(&keywords)?;
    let mut how = DedupOptions::default();
    how.keep = keywords.keep_order()?;
    how.plan = keywords.take("plan")?;
    how.out = keywords.take("out")?;
    how.annotate = keywords.take("annotate")?.unwrap_or(false);
    how.move_to = keywords.take("move_to")?;
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.dedup(&how, context, gather(&mut rows, |row| removal(&row)))?;
        let keep = summary.keep.iter().map(|&stays| u8::from(stays)).collect();
        Ok(((rows, held_back(&summary.held_back), json(&summary)), keep))
    })
}

/// The files that were restored, and those that could not be.
#[pyfunction]
pub fn undo(py: Python, folder: PathBuf) -> PyResult<(u64, u64)> {
    let keywords = Keywords::new(&PyDict::new(py))?;
    let outcome = run(py, keywords, |context| nearcopy::dedup::undo(&folder, context))?;
    Ok((outcome.files, outcome.failed))
}

#[pyfunction]
pub fn add(py: Python, inputs: &Inputs, options: &Bound<PyDict>) -> PyResult<Plan> {
    let keywords = Keywords::new(options)?;
    let job = inputs.matching_job(&keywords)?;
    let mut how = AddOptions::default();
    how.prune = keywords.take("prune")?.unwrap_or(false);
    how.only_new = keywords.take("only_new")?.unwrap_or(false);
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.add(&how, context, gather(&mut rows, |row| removal(&row)))?;
        Ok((rows, held_back(&summary.held_back), json(&summary)))
    })
}

type Member = (Label, Label, usize, f64);

#[pyfunction]
pub fn groups(
    py: Python,
    inputs: &Inputs,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<Member>, String)> {
    let keywords = Keywords::new(options)?;
    let job = inputs.matching_job(&keywords)?;
    let keep = keywords.keep_order()?;
    let chains = keywords.take("chains")?.unwrap_or(false);
    let member = |row: GroupRow| (label(&row.document), label(&row.group), row.size, row.jaccard);
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.groups(&keep, chains, context, gather(&mut rows, member))?;
        Ok((rows, json(&summary)))
    })
}

type Closest = (&'static str, Label, Option<Label>, f64);

#[pyfunction]
pub fn survey(
    py: Python,
    inputs: &Inputs,
    sample: usize,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<Closest>, String)> {
    let keywords = Keywords::new(options)?;
    let job = inputs.matching_job(&keywords)?;
    let closest = |row: SurveyRow| {
        (row.setting, label(&row.document), row.closest.as_ref().map(label), row.score)
    };
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.survey(sample, context, gather(&mut rows, closest))?;
        Ok((rows, json(&summary)))
    })
}

type Passage = (Label, [usize; 4], Label, [usize; 3], f64);

#[pyfunction]
pub fn passages(
    py: Python,
    inputs: &Inputs,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<Passage>, String)> {
    let keywords = Keywords::new(options)?;
    let job = inputs.job(&keywords)?;
    let how = keywords.passages()?;
    let out = keywords.take::<PathBuf>("out")?;
    let passage = |PassageRow { document, source, passage: found, .. }| {
        let place = [found.start, found.end, found.line, found.words];
        let source_place = [found.source_start, found.source_end, found.source_line];
        (label(&document), place, label(&source), source_place, found.jaccard)
    };
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.passages(&how, out.as_deref(), context, gather(&mut rows, passage))?;
        Ok((rows, json(&summary)))
    })
}

/// The document, its keeper, their score and kind of match, its size, and the times of both.
type Taken = (String, String, f64, &'static str, u64, i64, i64);

/// Also returns the folders that go whole.
#[pyfunction]
pub fn tidy(
    py: Python,
    inputs: &Inputs,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<Taken>, Vec<Folder>, String)> {
    let keywords = Keywords::new(options)?;
    let job = inputs.job(&keywords)?;
    let how = keywords.tidy()?;
    let taken = |row: TidyRow| {
        (
            row.document,
            row.kept,
            row.jaccard,
            row.kind.name(),
            row.bytes,
            row.modified,
            row.kept_modified,
        )
    };
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.tidy(&how, context, gather(&mut rows, taken))?;
        Ok((rows, summary.folders.iter().cloned().map(folder).collect(), json(&summary)))
    })
}

/// The folder, the other and their relation; and the files, bytes, found and found bytes.
type Folder = (String, String, &'static str, [u64; 4]);

fn folder(row: FolderRow) -> Folder {
    (row.folder, row.other, row.relation.name(), [row.files, row.bytes, row.found, row.found_bytes])
}

#[pyfunction]
pub fn folders(
    py: Python,
    inputs: &Inputs,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<Folder>, String)> {
    let keywords = Keywords::new(options)?;
    let job = inputs.job(&keywords)?;
    let how = keywords.folders()?;
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.folders(&how, context, gather(&mut rows, folder))?;
        Ok((rows, json(&summary)))
    })
}
