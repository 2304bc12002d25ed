//! Helps to choose a setting, by how close each sampled document's closest other one is.
//!
//! ```
//! use nearcopy::survey::{Survey, SurveyOptions};
//! use nearcopy::{Context, Corpus};
//!
//! let texts = vec!["feed the hens at six", "pay the rent", "at six, feed the hens"];
//! let survey = Survey::new(&Corpus::texts(&texts), None, &SurveyOptions::default(), &Context::default())?;
//! let records = survey.settings().iter().find(|setting| setting.name == "records").unwrap();
//! assert_eq!((records.rows[0].closest, records.rows[0].score), (Some(2), 1.0));
//! # Ok::<(), nearcopy::Error>(())
//! ```

pub(crate) mod advice;
mod closest;
mod run;
mod setting;
mod standing;

pub use run::{Survey, SurveyOptions};
pub use setting::{Closest, ScoreRange as Band, Setting};
