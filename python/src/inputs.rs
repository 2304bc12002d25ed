//! The documents of a call and its keywords, as a job.

use nearcopy::job::Job;
use pyo3::prelude::*;

use crate::index::Index;
use crate::options::Keywords;
use crate::source::Source;

#[pyclass(frozen, module = "nearcopy._native")]
pub struct Inputs {
    own: Py<Source>,
    against: Option<Py<Source>>,
    index: Option<Py<Index>>,
    template: Option<Py<Source>>,
}

#[pymethods]
impl Inputs {
    #[new]
    fn new(
        own: Py<Source>,
        against: Option<Py<Source>>,
        index: Option<Py<Index>>,
        template: Option<Py<Source>>,
    ) -> Self {
        Self { own, against, index, template }
    }
}

impl Inputs {
    /// Takes the keywords about reading and writing.
    pub fn job(&self, keywords: &Keywords) -> PyResult<Job<'_>> {
        let reading = keywords.reading()?;
        let of_reference = keywords.reading_of_reference(&reading)?;
        let mut job = Job::new(self.own.get().corpus(reading.clone()));
        job.against = self.against.as_ref().map(|against| against.get().corpus(of_reference));
        job.index = self.index.as_ref().map(|index| index.get().get()).transpose()?;
        job.template = self.template.as_ref().map(|template| template.get().corpus(reading));
        job.output = keywords.take("output")?;
        job.report = keywords.take("report")?;
        Ok(job)
    }

    /// Also takes those about matching.
    pub fn matching_job(&self, keywords: &Keywords) -> PyResult<Job<'_>> {
        let mut job = self.job(keywords)?;
        job.matching = keywords.match_options()?;
        Ok(job)
    }
}
