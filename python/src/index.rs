//! The stored index.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use nearcopy::Matching;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::exception;
use crate::options::Keywords;
use crate::runner::run;

#[pyclass(frozen, module = "nearcopy._native")]
pub struct Index {
    /// `None` once closed. A call in another thread keeps it open until that call ends.
    index: Mutex<Option<Arc<nearcopy::index::Index>>>,
}

impl Index {
    pub fn get(&self) -> PyResult<Arc<nearcopy::index::Index>> {
        self.index
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
            .ok_or_else(|| PyValueError::new_err("the index is closed"))
    }
}

#[pymethods]
impl Index {
    #[new]
    fn new(py: Python, path: PathBuf, create: bool, options: &Bound<PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(options)?;
        keywords.refuse(&["template"], "an index holds whole documents, and takes no template")?;
        let given = keywords.match_options()?;
        keywords.finish()?;
        let matching = given.apply(Matching::default()).map_err(exception)?;
        let open = || {
            if create {
                nearcopy::index::Index::open_or_create(&path, &matching)
            } else {
                nearcopy::index::Index::open(&path)
            }
        };
        let index = py.detach(open).map_err(exception)?;
        given
            .apply(index.matching())
            .and_then(|wanted| index.accepts(&wanted))
            .map_err(exception)?;
        Ok(Self { index: Mutex::new(Some(index.into())) })
    }

    fn close(&self) {
        self.index.lock().unwrap_or_else(PoisonError::into_inner).take();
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
