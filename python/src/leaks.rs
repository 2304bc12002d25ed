//! `decontaminate`, as a whole job and as a matcher for an engine that does the scheduling.

use nearcopy::decontaminate::Matcher;
use nearcopy::job::{DecontaminateOptions, ItemRow, LeakRow};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::inputs::Inputs;
use crate::options::Keywords;
use crate::rows::{Label, gather, json, label};
use crate::runner::run;
use crate::source::Source;

/// The document, the item and its set; the score; and the words, edits, start and end.
type Leak = (Label, Label, String, f64, [usize; 4]);
type Item = (Label, String, usize, Option<u64>, Option<f64>);
/// With a byte for each document, which is 1 if it stays, and the summary.
type Found = (Vec<Leak>, Vec<Item>, Vec<u8>, String);

#[pyfunction]
pub fn decontaminate(py: Python, inputs: &Inputs, options: &Bound<PyDict>) -> PyResult<Found> {
    let keywords = Keywords::new(options)?;
    let job = inputs.job(&keywords)?;
    let mut how = DecontaminateOptions::default();
    how.leaks = keywords.leaks()?;
    how.items = keywords.take("items")?;
    how.out = keywords.take("out")?;
    how.resume = keywords.take("resume")?.unwrap_or(false);
    how.lists_kept = true;
    let leak = |LeakRow { document, item, set, leak, .. }| {
        let figures = [leak.words, leak.edits, leak.start, leak.end];
        (label(&document), label(&item), set.to_string(), leak.score(), figures)
    };
    let item = |row: &ItemRow| {
        (label(&row.item), row.set.to_string(), row.words, row.documents, row.score)
    };
    run(py, keywords, |context| {
        let mut rows = Vec::new();
        let summary = job.decontaminate(&how, context, gather(&mut rows, leak))?;
        let keep = summary.keep.iter().map(|&stays| u8::from(stays)).collect();
        Ok((rows, summary.items.iter().map(item).collect(), keep, json(&summary)))
    })
}

fn in_memory(source: &Source) -> PyResult<&dyn nearcopy::Texts> {
    source.in_memory().ok_or_else(|| PyTypeError::new_err("expected texts, not paths"))
}

#[pyclass(frozen, module = "nearcopy._native")]
pub struct LeakMatcher(Matcher);

#[pymethods]
impl LeakMatcher {
    #[new]
    fn new(py: Python, items: &Source, options: &Bound<PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(options)?;
        let how = keywords.leaks()?;
        let items = in_memory(items)?;
        run(py, keywords, |_| Matcher::new(items, &how)).map(Self)
    }

    /// For each leak, native-endian 64-bit values: its row, item, words, edits, start and end.
    fn find(&self, py: Python, texts: &Source) -> PyResult<Vec<u8>> {
        let texts = in_memory(texts)?;
        Ok(py.detach(|| {
            let mut searcher = self.0.searcher();
            let mut out = Vec::new();
            for row in 0..texts.count() {
                for leak in searcher.find(texts.text(row)) {
                    let values = [row, leak.item, leak.words, leak.edits, leak.start, leak.end];
                    out.extend(values.iter().flat_map(|&value| (value as u64).to_ne_bytes()));
                }
            }
            out
        }))
    }
}
