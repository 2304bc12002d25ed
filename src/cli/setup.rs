//! Translates the flags that the commands share into a job.

use std::io::Write;
use std::path::PathBuf;

use super::flags::{InputFlags, MatchFlags, ReferenceFlags};
use super::session::Session;
use crate::job::Job;
use crate::report::curve::{explain, explain_effort};
use crate::{Corpus, Effort, Matching, Result};

pub(super) fn job(paths: Vec<PathBuf>, input: InputFlags, session: &Session) -> Job<'static> {
    Job::new(Corpus::paths(paths).with_options(input.resolve(session.worker.clone())))
}

impl ReferenceFlags {
    pub(super) fn add_to(self, job: &mut Job) {
        let mut options = job.input.options.clone();
        if !self.against_field.is_empty() {
            options.text_fields = self.against_field;
        }
        job.against =
            (!self.against.is_empty()).then(|| Corpus::paths(self.against).with_options(options));
    }
}

/// Prints how documents are joined, if that was asked for: as the result if there is nothing to
/// read, and otherwise beside the results. Returns whether that was all.
pub(super) fn explain_only(
    flags: &MatchFlags,
    job: &Job,
    matching: &Matching,
    session: &Session,
) -> Result<bool> {
    if !flags.explain {
        return Ok(false);
    }
    let text = explain(matching)?;
    if job.input.has_no_paths() {
        std::io::stdout().write_all(text.as_bytes())?;
    } else {
        session.tell(&text);
    }
    Ok(job.input.has_no_paths())
}

/// Prints what the join did, if that was asked for.
pub(super) fn explain_join(flags: &MatchFlags, effort: &Effort, session: &Session) {
    if flags.explain {
        session.tell(&explain_effort(effort));
    }
}
