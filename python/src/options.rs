//! Keyword arguments, resolved into the library's options. One that is absent or `None` keeps its
//! default.

use std::path::PathBuf;
use std::time::Duration;

use nearcopy::decontaminate::LeakOptions;
use nearcopy::dedup::KeepOrder;
use nearcopy::job::{FolderOptions, Match, MatchOptions, TidyOptions};
use nearcopy::lsh::Plan;
use nearcopy::minhash::Sketch;
use nearcopy::passages::PassageOptions;
use nearcopy::search::{Method, SearchOptions};
use nearcopy::verify::{Measure, Threshold};
use nearcopy::{Matching, ReadAs, ReadOptions};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::exception;

/// Each keyword is taken out as it is read, so that what is left over can be refused.
pub struct Keywords<'py>(Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub fn new(options: &Bound<'py, PyDict>) -> PyResult<Self> {
        options.copy().map(Self)
    }

    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else { return Ok(None) };
        self.0.del_item(name)?;
        value.extract::<Option<T>>().map_err(|_| {
            PyValueError::new_err(format!("{name}: {value:?} is of the wrong type or out of range"))
        })
    }

    fn set<T: FromPyObjectOwned<'py>>(&self, name: &str, field: &mut T) -> PyResult<()> {
        self.take(name).map(|value| value.into_iter().for_each(|value| *field = value))
    }

    pub fn one_or_more(&self, name: &str) -> PyResult<Vec<String>> {
        match self.0.get_item(name)?.and_then(|value| value.extract::<String>().ok()) {
            Some(one) => self.0.del_item(name).map(|()| vec![one]),
            None => Ok(self.take(name)?.unwrap_or_default()),
        }
    }

    pub fn one_of<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        let Some(given) = self.take::<String>(name)? else { return Ok(None) };
        let unknown = || {
            PyValueError::new_err(format!(
                "{name}: expected one of {:?}, not {given:?}",
                choices.iter().map(|choice| choice.0).collect::<Vec<_>>()
            ))
        };
        choices
            .iter()
            .find(|choice| choice.0 == given)
            .map(|choice| Some(choice.1))
            .ok_or_else(unknown)
    }

    pub fn parsed<T: std::str::FromStr<Err = nearcopy::Error>>(
        &self,
        name: &str,
    ) -> PyResult<Option<T>> {
        self.take::<String>(name)?.map(|text| text.parse().map_err(exception)).transpose()
    }

    pub fn finish(self) -> PyResult<()> {
        self.0.keys().iter().next().map_or(Ok(()), |name| {
            Err(PyTypeError::new_err(format!("unexpected keyword argument {name:?}")))
        })
    }

    /// Refuses those of `names` that were given.
    pub fn refuse(&self, names: &[&str], reason: &str) -> PyResult<()> {
        for name in names {
            if self.0.get_item(name)?.is_some_and(|value| value.is_truthy().unwrap_or(true)) {
                return Err(PyValueError::new_err(format!("{name}: {reason}")));
            }
            self.take::<Bound<PyAny>>(name)?;
        }
        Ok(())
    }

    fn threshold(&self) -> PyResult<Option<Threshold>> {
        self.take("threshold")?.map(Threshold::new).transpose().map_err(exception)
    }

    pub fn match_options(&self) -> PyResult<MatchOptions> {
        let mut options = MatchOptions::default();
        options.preset = self.parsed("preset")?;
        if let Some(common) = self.take::<Bound<PyAny>>("ignore_common")? {
            options.ignore_common = Some(common.str()?.to_cow()?.parse().map_err(exception)?);
        }
        options.threshold = self.threshold()?;
        options.shingling = self.parsed("shingle")?;
        options.measure = self.one_of("measure", Measure::NAMES)?;
        options.sketch = self.one_of("sketch", Sketch::NAMES)?;
        options.bands = match (self.take("bands")?, self.take("rows")?) {
            (Some(bands), Some(rows)) => Some(Plan::new(bands, rows).map_err(exception)?),
            (None, None) => None,
            _ => return Err(PyValueError::new_err("bands and rows go together")),
        };
        options.miss_rate = self.take("miss_rate")?;
        options.seed = self.take("seed")?;
        self.set("exact", &mut options.exact)?;
        self.set("identical", &mut options.identical)?;
        self.set("text_only", &mut options.text_only)?;
        self.set("same_numbers", &mut options.same_numbers)?;
        Ok(options)
    }

    pub fn matching(&self, base: Matching) -> PyResult<Matching> {
        self.match_options()?.apply(base).map_err(exception)
    }

    pub fn reading(&self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        options.read_as = self.one_of("read_as", ReadAs::NAMES)?;
        options.id_field = self.take("id_field")?;
        options.encoding = self.parsed("encoding")?;
        let seconds = self.take("time_limit")?.map(Duration::try_from_secs_f64).transpose();
        options.time_limit = seconds
            .map_err(|error| PyValueError::new_err(format!("time_limit: {error}")))?
            .unwrap_or(options.time_limit);
        options.text_fields = self.one_or_more("text_field")?;
        options.include = self.one_or_more("include")?;
        options.exclude = self.one_or_more("exclude")?;
        options.ocr = match self.take::<Bound<PyAny>>("ocr")? {
            Some(languages) if languages.is_truthy()? => {
                Some(languages.extract().unwrap_or_else(|_| "eng".into()))
            }
            _ => None,
        };
        self.set("extract", &mut options.extract)?;
        options.cache = self.take("cache")?;
        self.set("inside", &mut options.inside)?;
        self.set("hidden", &mut options.hidden)?;
        self.set("follow", &mut options.follow)?;
        self.set("max_size", &mut options.max_size)?;
        self.set("drop_inside_ref", &mut options.drop_inside_ref)?;
        options.worker = crate::worker::new(self.0.py())?;
        Ok(options)
    }

    pub fn reading_of_reference(&self, own: &ReadOptions) -> PyResult<ReadOptions> {
        let mut options = own.clone();
        let fields = self.one_or_more("against_field")?;
        if !fields.is_empty() {
            options.text_fields = fields;
        }
        Ok(options)
    }

    pub fn keep_order(&self) -> PyResult<KeepOrder> {
        let mut order = self.parsed::<KeepOrder>("keep")?.unwrap_or_default();
        self.set("against_only", &mut order.against_only)?;
        self.set::<Vec<PathBuf>>("prefer", &mut order.prefer)?;
        Ok(order)
    }

    pub fn passages(&self) -> PyResult<PassageOptions> {
        let mut options = PassageOptions::default();
        options.threshold = self.threshold()?.unwrap_or(options.threshold);
        options.shingling = self.parsed("shingle")?.unwrap_or(options.shingling);
        self.set("min_words", &mut options.min_words)?;
        self.set("whole_lines", &mut options.whole_lines)?;
        Ok(options)
    }

    pub fn tidy(&self) -> PyResult<TidyOptions> {
        let mut options = TidyOptions::default();
        options.threshold = self.threshold()?;
        options.plan = self.take("plan")?;
        options.move_to = self.take("move_to")?;
        for name in self.take::<Vec<String>>("take")?.unwrap_or_default() {
            let kind =
                [Match::OtherFormat, Match::Similar].into_iter().find(|kind| kind.name() == name);
            let unknown = || {
                PyValueError::new_err(format!(
                    "take: expected other-format or similar, not {name:?}"
                ))
            };
            options.take.push(kind.ok_or_else(unknown)?);
        }
        Ok(options)
    }

    pub fn folders(&self) -> PyResult<FolderOptions> {
        let mut options = FolderOptions::default();
        options.threshold = self.threshold()?;
        if let Some(share) = self.take("min_share")? {
            let out_of_range =
                |_| PyValueError::new_err("min_share: must be above 0 and at most 1");
            options.min_share = Threshold::new(share).map_err(out_of_range)?;
        }
        Ok(options)
    }

    pub fn leaks(&self) -> PyResult<LeakOptions> {
        let mut options = LeakOptions::default();
        options.threshold = self.threshold()?.unwrap_or(options.threshold);
        self.set("min_words", &mut options.min_words)?;
        Ok(options)
    }

    pub fn searching(&self) -> PyResult<SearchOptions> {
        let mut options = SearchOptions::default();
        options.max_distance = self.take("max_distance")?;
        options.top = self.take("top")?;
        options.method = self.one_of("method", Method::NAMES)?.unwrap_or_default();
        self.set("edits", &mut options.edits)?;
        self.set("ignore_case", &mut options.ignore_case)?;
        self.set("both_strands", &mut options.both_strands)?;
        self.set("fold_spaces", &mut options.fold_spaces)?;
        self.set("iupac", &mut options.iupac)?;
        self.set("miss_rate", &mut options.miss_rate)?;
        self.set("seed", &mut options.seed)?;
        Ok(options)
    }
}
