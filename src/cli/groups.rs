//! `nearcopy groups`

use std::path::PathBuf;

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, KeepFlags, MatchFlags, OutputFlags};
use super::hints::{advice, held_back_lines, older_documents_line, same_size_hint};
use super::session::Session;
use super::setup::{explain_join, explain_only, job};
use crate::Result;
use crate::job::setup::Setup;
use crate::report::{counted, grouped};

const EXAMPLES: &str = "\
Examples:
  nearcopy groups matter/ --keep longest -o groups.csv
  nearcopy groups crawl.jsonl.gz --keep max:crawled_at
  nearcopy groups drafts/ --preset revisions --chains";

/// Give every document its group, named after the document that dedup would keep
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("against", |flag| flag.help(KeepFlags::AGAINST)))]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required_unless_present = "explain")]
    paths: Vec<PathBuf>,
    /// Group all that is linked by a chain of matches, even if the ends of the chain do not match
    #[arg(long)]
    chains: bool,
    #[command(flatten)]
    keeping: KeepFlags,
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
    let keep = args.keeping.add_to(&mut job);

    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    if explain_only(&args.matching, &job, &setup.matching, session)? {
        return Ok(Exit::Done);
    }
    let threshold = setup.matching.threshold;
    let has_index = setup.index.is_some();
    setup.destination = Some(session.destination(&args.output)?);
    let summary = setup.groups(&keep, args.chains, |_| Ok(()))?;

    let mut lines = vec![format!(
        "{} joined another's group, and {} lead their own. The largest has {}.",
        counted(summary.followers, "document"),
        grouped(summary.leaders),
        counted(summary.largest, "member")
    )];
    lines.extend(held_back_lines(&summary.held_back));
    lines.extend(older_documents_line(summary.older_documents));
    lines.extend(same_size_hint(&summary.read));
    if !has_index {
        lines.extend(advice(&summary.read, &summary.effort, threshold, summary.followers, session));
    }
    explain_join(&args.matching, &summary.effort, session);
    session.finish(Some(&summary.read), &lines, json!(summary))
}
