//! The jobs over a whole corpus.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use nearcopy::dedup::{Member, Plan};
use nearcopy::minhash::MinHasher;
use nearcopy::passages::Passages;
use nearcopy::report::{PairPage, write_passages, write_plan, write_survey};
use nearcopy::search::{Pattern, Searcher, Strand};
use nearcopy::shingle::Shingler;
use nearcopy::survey::{Survey, SurveyOptions};
use nearcopy::{Collection, Matching};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use rayon::prelude::*;

use crate::errors::exception;
use crate::index::Index;
use crate::options::Keywords;
use crate::page::Page;
use crate::rows::{
    Label, PairRow, PlanRows, Sided, label, own_count, pair_row, removal_rows, sided,
};
use crate::runner::run;
use crate::source::Source;

#[pyfunction]
pub fn pairs(
    py: Python,
    source: &Source,
    against: Option<&Source>,
    options: &Bound<PyDict>,
) -> PyResult<Vec<PairRow>> {
    let keywords = Keywords::new(options)?;
    let matching = keywords.matching(Matching::default())?;
    let mut reading = keywords.reading()?;
    let page = Page::asked_for(&keywords, &mut reading)?;
    let against_reading = keywords.reading_of_reference(&reading)?;
    run(py, keywords, |context| {
        let reference = against.map(|against| against.corpus(against_reading));
        let collection =
            Collection::read(&source.corpus(reading), reference.as_ref(), &matching, context)?;
        let (side_b, first_b) =
            against.map_or((source, 0), |against| (against, own_count(&collection)));
        let mut rows = Vec::new();
        let mut pair_page = PairPage::new(&collection);
        collection.for_each_pair(|pair| {
            pair_page.add(&pair);
            let a = label(source, pair.a, || collection.name(pair.a))?;
            let b = label(side_b, pair.b - first_b, || collection.name(pair.b))?;
            rows.push(pair_row(a, b, pair.overlap, matching.measure));
            Ok(())
        })?;
        page.write(|out| pair_page.write(out))?;
        Ok(rows)
    })
}

/// A byte for each document, 1 if it stays. Whole files that were listed one by one have a byte
/// each, read or not.
fn keep_mask(plan: &Plan, collection: &Collection, source: &Source) -> nearcopy::Result<Vec<u8>> {
    let own = own_count(collection);
    if let Some(files) = source.files()
        && let Some(read) = (0..own)
            .map(|document| collection.path(document).transpose())
            .collect::<Option<Vec<_>>>()
    {
        let read = read.into_iter().collect::<nearcopy::Result<Vec<_>>>()?;
        let dropped: HashSet<&Path> =
            plan.removals().iter().map(|removal| read[removal.document]).collect();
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
    let keywords = Keywords::new(options)?;
    let index = index.map(Index::get).transpose()?;
    let matching = keywords
        .matching(index.as_ref().map_or_else(Matching::default, |index| index.matching()))?;
    let mut reading = keywords.reading()?;
    let order = keywords.keep_order()?;
    let page = Page::asked_for(&keywords, &mut reading)?;
    let out = keywords.take::<PathBuf>("out")?;
    let annotate = keywords.take("annotate")?.unwrap_or(false);
    if annotate && out.is_none() {
        return Err(PyValueError::new_err(
            "annotate: it changes what `out` writes, so give that too",
        ));
    }
    reading.never_read.extend(out.clone());
    let against_reading = keywords.reading_of_reference(&reading)?;
    run(py, keywords, |context| {
        let reference = against.map(|against| against.corpus(against_reading));
        let collection =
            Collection::read(&source.corpus(reading), reference.as_ref(), &matching, context)?;
        let plan = index
            .as_ref()
            .map_or_else(|| collection.dedup(&order), |index| index.dedup(&collection, &order))?;
        page.write(|out| write_plan(&plan, out))?;
        if let Some(folder) = &out {
            if annotate {
                plan.write_annotated(folder)?
            } else {
                plan.write_kept(folder)?
            };
        }
        Ok((
            removal_rows(&plan, &collection, source, against)?,
            keep_mask(&plan, &collection, source)?,
        ))
    })
}

type MemberRow = (Label, Sided, usize, f64);

#[pyfunction]
pub fn groups(
    py: Python,
    source: &Source,
    against: Option<&Source>,
    index: Option<&Index>,
    chains: bool,
    options: &Bound<PyDict>,
) -> PyResult<Vec<MemberRow>> {
    if chains && index.is_some() {
        return Err(PyValueError::new_err("chains: cannot follow chains through an index"));
    }
    let keywords = Keywords::new(options)?;
    let index = index.map(Index::get).transpose()?;
    let matching = keywords
        .matching(index.as_ref().map_or_else(Matching::default, |index| index.matching()))?;
    let reading = keywords.reading()?;
    let order = keywords.keep_order()?;
    let against_reading = keywords.reading_of_reference(&reading)?;
    run(py, keywords, |context| {
        let reference = against.map(|against| against.corpus(against_reading));
        let collection =
            Collection::read(&source.corpus(reading), reference.as_ref(), &matching, context)?;
        let row = |member: Member, name: &dyn Fn(usize) -> nearcopy::Result<String>| {
            let group = sided(&collection, (source, against), member.group, || name(member.group))?;
            Ok((
                label(source, member.document, || name(member.document))?,
                group,
                member.size,
                member.jaccard,
            ))
        };
        if chains {
            return collection
                .chains(&order)?
                .into_iter()
                .map(|member| row(member, &|at| collection.name(at)))
                .collect();
        }
        let plan = index
            .as_ref()
            .map_or_else(|| collection.dedup(&order), |index| index.dedup(&collection, &order))?;
        plan.groups().map(|member| row(member, &|at| plan.name(at))).collect()
    })
}

type ClosestRow = (&'static str, Label, Option<Sided>, f64);

/// The rows, the name of the suggested setting, and the share of boilerplate.
#[pyfunction]
pub fn survey(
    py: Python,
    source: &Source,
    against: Option<&Source>,
    sample: usize,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<ClosestRow>, Option<&'static str>, f64)> {
    let keywords = Keywords::new(options)?;
    let mut how = SurveyOptions::default();
    let mut is_given = false;
    for name in
        ["preset", "threshold", "shingle", "measure", "template", "ignore_common", "same_numbers"]
    {
        is_given |= options.get_item(name)?.is_some_and(|value| value.is_truthy().unwrap_or(true));
    }
    let matching = keywords.matching(Matching::default())?;
    let mut reading = keywords.reading()?;
    let page = Page::asked_for(&keywords, &mut reading)?;
    how.sample = sample;
    how.seed = matching.seed;
    how.matching = is_given.then_some(matching);
    let against_reading = keywords.reading_of_reference(&reading)?;
    run(py, keywords, |context| {
        let reference = against.map(|against| against.corpus(against_reading));
        let survey = Survey::new(&source.corpus(reading), reference.as_ref(), &how, context)?;
        page.write(|out| write_survey(&survey, "nearcopy pairs PATH", out))?;
        let collection = survey.collection();
        let mut rows = Vec::new();
        for setting in survey.settings() {
            for row in &setting.rows {
                let closest = row
                    .closest
                    .map(|at| sided(collection, (source, against), at, || collection.name(at)));
                let document = label(source, row.document, || collection.name(row.document))?;
                rows.push((setting.name, document, closest.transpose()?, row.score));
            }
        }
        Ok((rows, survey.suggestion().map(|setting| setting.name), survey.boilerplate()))
    })
}

type PassageRow = (Label, [usize; 4], Sided, [usize; 3], f64);

#[pyfunction]
pub fn passages(
    py: Python,
    source: &Source,
    against: Option<&Source>,
    options: &Bound<PyDict>,
) -> PyResult<Vec<PassageRow>> {
    let keywords = Keywords::new(options)?;
    let how = keywords.passages()?;
    let mut reading = keywords.reading()?;
    let page = Page::asked_for(&keywords, &mut reading)?;
    let out = keywords.take::<PathBuf>("out")?;
    reading.never_read.extend(out.clone());
    reading.drop_inside_ref = true;
    let against_reading = keywords.reading_of_reference(&reading)?;
    run(py, keywords, |context| {
        let reference = against.map(|against| against.corpus(against_reading));
        let passages = Passages::find(&source.corpus(reading), reference.as_ref(), &how, context)?;
        page.write(|out| write_passages(&passages, out))?;
        if let Some(folder) = &out {
            passages.write_cut(folder)?;
        }
        let collection = passages.collection();
        let mut rows = Vec::new();
        passages.for_each(|found| {
            rows.push((
                label(source, found.document, || collection.name(found.document))?,
                [found.start, found.end, found.line, found.words],
                sided(collection, (source, against), found.source, || {
                    collection.name(found.source)
                })?,
                [found.source_start, found.source_end, found.source_line],
                found.jaccard,
            ));
            Ok(())
        })?;
        Ok(rows)
    })
}

/// The text of each document.
#[pyfunction]
pub fn texts(py: Python, source: &Source, options: &Bound<PyDict>) -> PyResult<Vec<String>> {
    let keywords = Keywords::new(options)?;
    let corpus = source.corpus(keywords.reading()?);
    run(py, keywords, |context| {
        let mut texts = Vec::new();
        corpus.for_each(context, |document| {
            texts.push(document.text);
            Ok(())
        })?;
        Ok(texts)
    })
}

type HitRow = (String, String, u64, u64, u64, usize, String, Option<&'static str>);

#[pyfunction]
pub fn search(
    py: Python,
    patterns: Vec<String>,
    source: &Source,
    options: &Bound<PyDict>,
) -> PyResult<Vec<HitRow>> {
    let keywords = Keywords::new(options)?;
    let searcher =
        Searcher::new(patterns.iter().map(Pattern::new).collect(), keywords.searching()?)
            .map_err(exception)?;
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
            let each = |document: nearcopy::Document| {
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
