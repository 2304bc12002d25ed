//! `nearcopy pairs`

use std::path::PathBuf;

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, MatchFlags, OutputFlags, ReferenceFlags};
use super::hints::{advice, same_size_hint};
use super::session::Session;
use super::setup::{explain_join, explain_only, job};
use crate::Result;
use crate::job::Job;
use crate::job::setup::Setup;
use crate::report::{counted, grouped};

const AGAINST: &str = "Pair each document only with those under REF; repeatable";

const EXAMPLES: &str = "\
Examples:
  nearcopy pairs ~/documents -o pairs.csv
  nearcopy pairs new/ --against archive/ -t 0.6
  nearcopy pairs posts.jsonl.gz --text-field body --shingle word:3
  nearcopy pairs quotes/ books/ --preset excerpts
  nearcopy pairs invoices/ --ignore-common 2%
  nearcopy pairs --explain -t 0.7";

/// List the pairs of documents that are nearly the same
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("against", |flag| flag.help(AGAINST)))]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required_unless_present = "explain")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reference: ReferenceFlags,
    /// Also write a page that shows the pairs side by side
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let mut job = job(args.paths, args.input, session);
    args.matching.add_to(&mut job)?;
    args.reference.add_to(&mut job);
    job.report = args.report;
    list_pairs(&job, &args.matching, &args.output, session)
}

pub(super) fn list_pairs(
    job: &Job,
    flags: &MatchFlags,
    output: &OutputFlags,
    session: &Session,
) -> Result<Exit> {
    let context = session.context();
    let mut setup = Setup::new(job, &session.files, &context)?;
    let matching = setup.matching.clone();
    if explain_only(flags, job, &matching, session)? {
        return Ok(Exit::Done);
    }
    let has_index = setup.index.is_some();
    setup.destination = Some(session.destination(output)?);
    let summary = setup.pairs(|_| Ok(()))?;

    let pairs = counted(summary.pairs, "pair");
    let mut lines = vec![format!(
        "Found {pairs} with {} {} or more.",
        matching.measure.name(),
        matching.threshold
    )];
    if summary.parts_differ > 0 {
        lines.push(format!(
            "In {} of them, unread parts differ, such as attachments, comments, formulas or senders.",
            grouped(summary.parts_differ)
        ));
    }
    lines.extend(same_size_hint(&summary.read));
    if !has_index {
        lines.extend(advice(
            &summary.read,
            &summary.effort,
            matching.threshold,
            summary.pairs,
            session,
        ));
        explain_join(flags, &summary.effort, session);
    }
    session.finish(Some(&summary.read), &lines, json!(summary))
}
