//! Python's texts and paths as a corpus, borrowed rather than copied.

use std::path::PathBuf;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use nearcopy::{Corpus, JsonRecords, ReadOptions, Texts, UnreadParts};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyFloat, PyString};

/// A null is a document without text.
pub enum Column {
    Strings(Vec<Option<PyBackedStr>>),
    /// Each chunk with the number of its first row.
    Arrow(Vec<(usize, ArrayRef)>),
}

/// `None` if the array does not hold strings.
fn string_at(array: &dyn Array, row: usize) -> Option<&str> {
    if array.is_null(row) {
        return Some("");
    }
    let plain = || array.as_string_opt::<i32>().map(|strings| strings.value(row));
    let large = || array.as_string_opt::<i64>().map(|strings| strings.value(row));
    plain().or_else(large).or_else(|| array.as_string_view_opt().map(|strings| strings.value(row)))
}

impl Column {
    pub fn new(texts: &Bound<PyAny>) -> PyResult<Self> {
        if let Some(chunks) = crate::arrow_kernel::chunks(texts)? {
            let is_string = |chunk: &ArrayRef| {
                chunk.as_string_opt::<i32>().is_some()
                    || chunk.as_string_opt::<i64>().is_some()
                    || chunk.as_string_view_opt().is_some()
            };
            if let Some(chunk) = chunks
                .iter()
                .find(|chunk| !is_string(chunk) && chunk.logical_null_count() < chunk.len())
            {
                return Err(PyTypeError::new_err(format!(
                    "texts must be strings, not {}; cast the column first",
                    chunk.data_type()
                )));
            }
            let mut rows = 0;
            let numbered = |chunk: ArrayRef| {
                rows += chunk.len();
                (rows - chunk.len(), chunk)
            };
            return Ok(Self::Arrow(chunks.into_iter().map(numbered).collect()));
        }
        let text = |(at, item): (usize, PyResult<Bound<PyAny>>)| {
            let item = item?;
            match item.cast::<PyString>() {
                // A lone surrogate has no UTF-8, so that one text is copied with a replacement.
                Ok(text) => text
                    .extract()
                    .or_else(|_| PyString::new(item.py(), &text.to_string_lossy()).extract())
                    .map(Some),
                Err(_)
                    if item.is_none()
                        || item.cast::<PyFloat>().is_ok_and(|number| number.value().is_nan()) =>
                {
                    Ok(None)
                }
                // pandas has its own marks for a missing value.
                Err(_)
                    if matches!(
                        item.get_type().name()?.to_cow()?.as_ref(),
                        "NAType" | "NaTType"
                    ) =>
                {
                    Ok(None)
                }
                Err(_) => Err(PyTypeError::new_err(format!(
                    "text {at} is {}, not str",
                    item.get_type().name()?
                ))),
            }
        };
        texts.try_iter()?.enumerate().map(text).collect::<PyResult<_>>().map(Self::Strings)
    }
}

impl Texts for Column {
    fn count(&self) -> usize {
        match self {
            Self::Strings(strings) => strings.len(),
            Self::Arrow(chunks) => chunks.last().map_or(0, |(first, chunk)| first + chunk.len()),
        }
    }

    fn text(&self, index: usize) -> &str {
        match self {
            Self::Strings(strings) => strings[index].as_deref(),
            Self::Arrow(chunks) => {
                let (first, chunk) =
                    &chunks[chunks.partition_point(|(first, _)| *first <= index) - 1];
                string_at(chunk, index - first)
            }
        }
        .unwrap_or_default()
    }
}

fn records(lines: &Bound<PyAny>, fields: Vec<String>) -> PyResult<JsonRecords> {
    let mut options = ReadOptions::default();
    options.text_fields = fields;
    let mut failure = None;
    let line = |item: PyResult<Bound<PyAny>>| {
        item.and_then(|item| item.extract::<PyBackedStr>())
            .map_err(|error| failure = Some(error))
            .ok()
    };
    let records = JsonRecords::new(lines.try_iter()?.map_while(line), &options);
    failure.map_or(records.map_err(crate::errors::exception), Err)
}

pub struct Named {
    texts: Box<dyn Texts + Send>,
    ids: Option<Vec<String>>,
    /// The values of the one field that the keep order goes by.
    field: Vec<String>,
}

impl Texts for Named {
    fn count(&self) -> usize {
        self.texts.count()
    }

    fn text(&self, index: usize) -> &str {
        self.texts.text(index)
    }

    fn id(&self, index: usize) -> Option<&str> {
        self.ids.as_ref().map(|ids| ids[index].as_str())
    }

    fn field(&self, index: usize, _name: &str) -> Option<&str> {
        self.field.get(index).map(String::as_str)
    }

    fn unread_parts(&self, index: usize) -> Option<&UnreadParts> {
        self.texts.unread_parts(index)
    }
}

enum Content {
    Paths(Vec<PathBuf>),
    Texts(Named),
}

/// Paths, or texts in memory.
#[pyclass(frozen, module = "nearcopy._native")]
pub struct Source(Content);

#[pymethods]
impl Source {
    #[staticmethod]
    fn paths(paths: Vec<PathBuf>) -> Self {
        Self(Content::Paths(paths))
    }

    /// With `text_fields`, each of `texts` is a record in JSON.
    #[staticmethod]
    #[pyo3(signature = (texts, ids=None, field=Vec::new(), text_fields=None))]
    fn texts(
        texts: &Bound<PyAny>,
        ids: Option<Vec<String>>,
        field: Vec<String>,
        text_fields: Option<Vec<String>>,
    ) -> PyResult<Self> {
        let texts: Box<dyn Texts + Send> = match text_fields {
            Some(fields) => Box::new(records(texts, fields)?),
            None => Box::new(Column::new(texts)?),
        };
        match &ids {
            Some(ids) if ids.len() != texts.count() => {
                Err(PyValueError::new_err(format!("{} ids for {} texts", ids.len(), texts.count())))
            }
            _ => Ok(Self(Content::Texts(Named { texts, ids, field }))),
        }
    }

    /// The number of texts; `None` for paths.
    pub fn count(&self) -> Option<usize> {
        self.in_memory().map(Texts::count)
    }
}

impl Source {
    pub fn in_memory(&self) -> Option<&dyn Texts> {
        if let Content::Texts(texts) = &self.0 { Some(texts) } else { None }
    }

    pub fn corpus(&self, options: ReadOptions) -> Corpus<'_> {
        match &self.0 {
            Content::Paths(paths) => Corpus::paths(paths).with_options(options),
            Content::Texts(texts) => Corpus::texts(texts).with_options(options),
        }
    }
}
