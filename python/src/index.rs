//! The stored index.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use nearcopy::index::AddOptions;
use nearcopy::{Collection, Matching, ReadOptions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::exception;
use crate::options::Keywords;
use crate::rows::{Label, PairRow, PlanRows, label, pair_row, removal_rows};
use crate::runner::run;
use crate::source::Source;

const TAKES_NO_TEMPLATE: &str = "an index holds whole documents, and takes no template";

#[pyclass(frozen, module = "nearcopy._native")]
pub struct Index {
    /// `None` once closed. A call in another thread keeps it open until that call ends.
    index: Mutex<Option<Arc<nearcopy::index::Index>>>,
    path: PathBuf,
}

impl Index {
    pub fn get(&self) -> PyResult<Arc<nearcopy::index::Index>> {
        self.index
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
            .ok_or_else(|| PyValueError::new_err("the index is closed"))
    }

    fn resolve(&self, keywords: &Keywords) -> PyResult<(Matching, ReadOptions)> {
        let index = self.get()?;
        let mut reading = keywords.reading()?;
        keywords.refuse(&["template"], TAKES_NO_TEMPLATE)?;
        let matching = keywords.matching(index.matching())?;
        index.accepts(&matching).map_err(exception)?;
        reading.never_read = nearcopy::index::Index::files(&self.path);
        Ok((matching, index.reading(reading)))
    }
}

#[pymethods]
impl Index {
    #[new]
    fn new(py: Python, path: PathBuf, create: bool, options: &Bound<PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(options)?;
        keywords.refuse(&["template"], TAKES_NO_TEMPLATE)?;
        let matching = keywords.matching(Matching::default())?;
        let open = || {
            if create {
                nearcopy::index::Index::open_or_create(&path, &matching)
            } else {
                nearcopy::index::Index::open(&path)
            }
        };
        let index = py.detach(open).map_err(exception)?;
        let keywords = Keywords::new(options)?;
        index.accepts(&keywords.matching(index.matching())?).map_err(exception)?;
        keywords.finish()?;
        Ok(Self { index: Mutex::new(Some(index.into())), path: std::path::absolute(path)? })
    }

    fn close(&self) {
        self.index.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    fn add(
        &self,
        py: Python,
        source: &Source,
        prune: bool,
        only_new: bool,
        options: &Bound<PyDict>,
    ) -> PyResult<([u64; 4], PlanRows)> {
        let index = self.get()?;
        let keywords = Keywords::new(options)?;
        let mut how = AddOptions::default();
        let (matching, reading) = self.resolve(&keywords)?;
        how.prune = prune;
        how.only_new = only_new;
        run(py, keywords, |context| {
            let collection = Collection::read(&source.corpus(reading), None, &matching, context)?;
            let done = index.add(&collection, &how)?;
            let refused = done
                .refused
                .as_ref()
                .map(|plan| removal_rows(plan, &collection, source, None))
                .transpose()?;
            Ok((
                [done.added, done.replaced, done.unchanged, done.pruned],
                refused.unwrap_or_default(),
            ))
        })
    }

    fn query(
        &self,
        py: Python,
        source: &Source,
        options: &Bound<PyDict>,
    ) -> PyResult<Vec<PairRow>> {
        let index = self.get()?;
        let keywords = Keywords::new(options)?;
        let (matching, reading) = self.resolve(&keywords)?;
        run(py, keywords, |context| {
            let collection = Collection::read(&source.corpus(reading), None, &matching, context)?;
            let mut rows = Vec::new();
            index.query(&collection, |found| {
                let asked = label(source, found.document, || collection.name(found.document))?;
                rows.push(pair_row(
                    asked,
                    Label::Name(found.name),
                    found.overlap,
                    matching.measure,
                ));
                Ok(())
            })?;
            Ok(rows)
        })
    }

    fn remove(&self, py: Python, names: Vec<String>) -> PyResult<u64> {
        let index = self.get()?;
        Ok(py.detach(|| index.remove(&names)).map_err(exception)?.iter().sum())
    }

    /// As JSON.
    fn info(&self, py: Python) -> PyResult<String> {
        let index = self.get()?;
        Ok(serde_json::json!(py.detach(|| index.info()).map_err(exception)?).to_string())
    }

    fn check(&self, py: Python) -> PyResult<u64> {
        let index = self.get()?;
        run(py, Keywords::new(&PyDict::new(py))?, |context| index.check(context))
    }
}
