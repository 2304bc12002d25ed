//! Nearest neighbours among the rows of an array, or the vectors in a file.

use std::path::PathBuf;

use nearcopy::Context;
use nearcopy::job::{NeighborJob, NeighborRow};
use nearcopy::neighbors::{Features, Method, VectorOptions, Vectors, read_labels};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::array_kernel::Matrix;
use crate::options::Keywords;
use crate::rows::{Label, gather, json};
use crate::runner::run;

#[derive(FromPyObject)]
pub enum Data {
    Array(Matrix),
    Path(PathBuf),
}

#[derive(FromPyObject)]
enum Labels {
    Path(PathBuf),
    Given(Vec<String>),
}

impl Data {
    fn read(self, options: &VectorOptions, context: &Context) -> nearcopy::Result<Vectors> {
        match self {
            Self::Array(matrix) => matrix.into_vectors(),
            Self::Path(path) => Vectors::read(path, options, context),
        }
    }
}

/// A query with a neighbour and their distance, or with a label and its share.
type Answer = (Label, Option<Label>, f64);

#[pyfunction]
pub fn neighbors(
    py: Python,
    data: Data,
    queries: Option<Data>,
    options: &Bound<PyDict>,
) -> PyResult<(Vec<Answer>, String)> {
    let keywords = Keywords::new(options)?;
    let mut reading = VectorOptions::default();
    reading.columns = keywords.one_or_more("columns")?;
    let features = [("pixels", Features::Pixels), ("fourier", Features::Fourier)];
    reading.features = keywords.one_of("features", &features)?.unwrap_or_default();
    let labels = keywords.take::<Labels>("labels")?;
    let boxes = keywords.take("box")?.unwrap_or_default();
    let metric = keywords.parsed("metric")?;
    let mut how = nearcopy::neighbors::NeighborOptions::default();
    how.k = keywords.take("k")?;
    how.within = keywords.take("within")?;
    how.recall = keywords.take("recall")?;
    how.method = keywords.one_of("method", Method::NAMES)?.unwrap_or_default();
    how.seed = keywords.take("seed")?.unwrap_or(0);
    run(py, keywords, |context| {
        let data = data.read(&reading, context)?;
        let queries = queries.map(|queries| queries.read(&reading, context)).transpose()?;
        let labels = match labels {
            Some(Labels::Path(path)) => Some(read_labels(path, data.len())?),
            Some(Labels::Given(labels)) => Some(labels),
            None => None,
        };
        let mut job = NeighborJob::new(&data);
        job.queries = queries.as_ref();
        job.labels = labels.as_deref();
        job.boxes = boxes;
        job.metric = metric;
        job.options = how;
        let query = |number| match job.boxes.len() {
            0 => point(job.queries.unwrap_or(&data), number),
            _ => Label::Own(number),
        };
        let answer = |row: NeighborRow| match row {
            NeighborRow::Neighbor(number, found, distance) => {
                (query(number), Some(point(&data, found)), distance)
            }
            NeighborRow::Label(number, Some((label, share))) => {
                (query(number), Some(Label::Name(label.into())), share)
            }
            NeighborRow::Label(number, None) => (query(number), None, 0.0),
        };
        let mut rows = Vec::new();
        let summary = job.run(context, gather(&mut rows, answer))?;
        Ok((rows, json(&summary)))
    })
}

fn point(vectors: &Vectors, number: usize) -> Label {
    vectors.name(number).map_or(Label::Own(number), |name| Label::Name(name.into()))
}
