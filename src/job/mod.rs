//! Whole jobs from plain options, as the command and Python run them.
//!
//! A job finds the index among its references, reads its templates, keeps its outputs from replacing
//! its inputs, hands on its rows one by one, and returns a summary. Every struct here may gain fields.
//!
//! ```
//! use nearcopy::job::{DedupOptions, Job};
//! use nearcopy::{Context, Corpus};
//!
//! let mut job = Job::new(Corpus::paths(["corpora/sample"]));
//! job.matching.threshold = Some("0.7".parse()?);
//! let summary = job.dedup(&DedupOptions::default(), &Context::default(), |row| {
//!     println!("{} may go for {}", row.document.text, row.kept.text);
//!     Ok(())
//! })?;
//! assert!(summary.totals.dropped > 0);
//! # Ok::<(), nearcopy::Error>(())
//! ```

mod compare;
mod decontaminate;
mod dedup;
pub(crate) mod files;
mod folders;
mod groups;
mod index;
mod neighbors;
mod options;
pub(crate) mod output;
mod pairs;
mod passages;
pub(crate) mod rows;
pub(crate) mod setup;
mod survey;
mod tidy;

pub use crate::folders::likeness::Match;
pub use crate::folders::rows::{FolderRow, Relation};
pub use crate::tidy::plan::Amount;
pub use compare::{Comparison, compare};
pub use decontaminate::{DecontaminateOptions, DecontaminateSummary, ItemRow, LeakRow};
pub use dedup::{DedupOptions, DedupSummary, HeldBackRow, PlanRow};
pub use folders::{FolderOptions, FoldersSummary};
pub use groups::{GroupRow, GroupsSummary};
pub use index::AddSummary;
pub use neighbors::{NeighborJob, NeighborRow, NeighborsSummary};
pub use options::{Job, MatchOptions};
pub use pairs::{PairRow, PairsSummary};
pub use passages::{OftenRepeated, PassageRow, PassagesSummary};
pub use rows::Name;
pub use survey::{SurveyRow, SurveySummary};
pub use tidy::{TidyOptions, TidyRow, TidySummary};
