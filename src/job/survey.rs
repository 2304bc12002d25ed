//! Finds the closest other document of each in a sample.

use serde::Serialize;

use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Name, Row, Sink};
use super::setup::Setup;
use crate::report::table::{Cell, RowWriter};
use crate::report::write_survey;
use crate::survey::{Survey, SurveyOptions};
use crate::{Context, ReadSummary, Result};

/// A sampled document under one setting.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SurveyRow {
    /// A preset's name, `default` or `given`.
    pub setting: &'static str,
    /// The sampled document.
    pub document: Name,
    /// `None` if no other shares a shingle with it.
    pub closest: Option<Name>,
    /// Of the two, under the setting's measure.
    pub score: f64,
}

impl Row for SurveyRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        let closest = self.closest.as_ref().map_or(Cell::Empty, Name::cell);
        writer.row(&[
            Cell::Symbol(self.setting),
            self.document.cell(),
            closest,
            Cell::Score(self.score),
        ])
    }
}

/// What [`Job::survey`] advises.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SurveySummary {
    /// What was read, and passed over.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// The share of the sample's text that many documents have.
    pub boilerplate: f64,
    /// The setting to try first. `None` if nothing matches under any.
    pub suggestion: Option<&'static str>,
    /// The presets that find more, on unclear evidence.
    pub candidates: Vec<&'static str>,
}

impl SurveySummary {
    pub(crate) fn of(survey: &Survey) -> Self {
        Self {
            read: survey.collection().summary(),
            boilerplate: survey.boilerplate(),
            suggestion: survey.suggestion().map(|setting| setting.name),
            candidates: survey.candidates().map(|setting| setting.name).collect(),
        }
    }
}

impl<'a> Job<'a> {
    /// Hands `visit` each of `sample` documents with its closest other: under the default and each
    /// preset, or under the setting that the job gives.
    ///
    /// # Errors
    /// As [`Self::pairs`].
    pub fn survey(
        &self,
        sample: usize,
        context: &Context<'a>,
        visit: impl FnMut(SurveyRow) -> Result<()> + Send,
    ) -> Result<SurveySummary> {
        let files = Files::default();
        let survey =
            Setup::new(self, &files, context)?.survey(sample, "nearcopy pairs PATH", visit)?;
        Ok(SurveySummary::of(&survey))
    }
}

impl<'a> Setup<'_, 'a> {
    /// `command` is what the page suggests to run next.
    pub(crate) fn survey(
        mut self,
        sample: usize,
        command: &str,
        visit: impl FnMut(SurveyRow) -> Result<()> + Send,
    ) -> Result<Survey<'a>> {
        self.refuse_index("a survey needs the documents themselves, not an index of them")?;
        let given = &self.job.matching;
        let of_joins = [
            ("--exact", given.exact),
            ("--miss-rate", given.miss_rate.is_some()),
            ("--bands", given.bands.is_some()),
            ("--sketch", given.sketch.is_some()),
            ("--identical", given.identical),
        ];
        self.note_idle(&of_joins, "on a survey, which compares texts exactly");
        let report = self.open_report()?;
        let matching = self.matching_with_templates()?;
        let names_a_setting = given.preset.is_some()
            || given.threshold.is_some()
            || given.shingling.is_some()
            || given.measure.is_some()
            || matching.leaves_shingles_out()
            || matching.same_numbers;
        let options = SurveyOptions {
            sample,
            seed: matching.seed,
            matching: names_a_setting.then_some(matching),
        };
        let input = self.corpus(&self.job.input);
        let survey = Survey::new(&input, self.reference().as_ref(), &options, self.context)?;
        report.map(|report| report.fill(|out| write_survey(&survey, command, out))).transpose()?;

        let columns = ["setting", "document", "closest", "score"];
        let mut sink = Sink::new(self.destination.take(), &columns, visit);
        let name = |document| Name::of(survey.collection(), document);
        for setting in survey.settings() {
            for row in &setting.rows {
                let document = name(row.document)?;
                let closest = row.closest.map(name).transpose()?;
                sink.push(SurveyRow {
                    setting: setting.name,
                    document,
                    closest,
                    score: row.score,
                })?;
            }
        }
        sink.finish()?;
        Ok(survey)
    }
}
