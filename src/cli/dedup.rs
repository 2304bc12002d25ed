//! `nearcopy dedup`

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, KeepFlags, MatchFlags, OutputFlags};
use super::hints::{advice, held_back_lines, older_documents_line, same_size_hint};
use super::review::{ReviewFlags, serve};
use super::session::Session;
use super::setup::{explain_join, explain_only, job};
use super::undo::{offering_undo, undo_command};
use crate::dedup::{Plan, Totals};
use crate::job::setup::Setup;
use crate::job::{DedupOptions, DedupSummary, Job};
use crate::report::{Review, counted, grouped};
use crate::support::name::path_name;
use crate::support::size;
use crate::{Preset, Result};

const EXAMPLES: &str = "\
Examples:
  nearcopy dedup ~/documents --keep newest --review                 plan, and review in a browser
  nearcopy dedup ~/documents --plan plan.csv --move-to ~/spare      act on the reviewed plan
  nearcopy undo ~/spare                                             bring the files back
  nearcopy dedup shards/ --against older/ --out clean/              a corpus without near-copies

For the copies on a drive, `nearcopy tidy` has safer defaults.
To drop the documents that hold a test item somewhere inside, use `nearcopy decontaminate`.";

/// Plan which documents to drop, and act on the plan
///
/// A document is dropped only if it matches one that is kept, never through a chain. Without
/// --out or --move-to, only the plan is printed. Nothing is ever deleted or overwritten.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("against", |flag| flag.help(KeepFlags::AGAINST)))]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required_unless_present_any = ["explain", "plan"])]
    paths: Vec<PathBuf>,
    /// Write what is kept into DIR: files as copies, records in their own format
    #[arg(long, value_name = "DIR", conflicts_with_all = ["move_to", "review"], requires = "paths")]
    out: Option<PathBuf>,
    /// With --out, give each kept record the field or column group_size
    #[arg(long, requires = "out")]
    annotate: bool,
    /// Move dropped files into DIR, from where `undo` brings them back
    #[arg(long, value_name = "DIR")]
    move_to: Option<PathBuf>,
    /// Use a saved, perhaps edited, plan; each row is verified again
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Also write a page on which to review and prune the plan
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    reviewing: ReviewFlags,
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
    job.report = args.report;
    let keep = args.keeping.add_to(&mut job);
    let mut options = DedupOptions {
        keep,
        plan: args.plan,
        out: args.out,
        annotate: args.annotate,
        move_to: args.move_to,
    };

    let spare = args.reviewing.take_folder(&mut options.move_to, session)?;
    session.makes_a_plan.store(true, Relaxed);
    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    if explain_only(&args.matching, &job, &setup.matching, session)? {
        return Ok(Exit::Done);
    }
    let threshold = setup.matching.threshold;
    let is_own_plan = options.plan.is_none() && setup.index.is_none();
    if args.reviewing.allows(&args.output) {
        setup.destination = Some(session.destination(&args.output)?);
    }
    let conclude = |summary: DedupSummary, plan: &Plan| {
        let mut lines = describe(&summary, &options, args.matching.preset, spare.is_some());
        if is_own_plan
            && summary.hold_reference == 0
            && summary.action.is_none()
            && summary.read.inside_reference == 0
        {
            let found = summary.totals.dropped + summary.totals.held_back;
            lines.extend(advice(&summary.read, &summary.effort, threshold, found, session));
            if found == 0 && job.against.is_some() {
                lines.push(
                    "To find test items inside longer documents, use `nearcopy decontaminate`."
                        .into(),
                );
            }
        }
        explain_join(&args.matching, &summary.effort, session);
        let exit = session.finish(Some(&summary.read), &lines, json!(summary))?;
        spare
            .as_deref()
            .map_or(Ok(exit), |spare| review(plan, &job, &args.reviewing, spare, session))
    };
    offering_undo(options.move_to.as_deref(), session, || {
        setup.dedup(&options, |_| Ok(()), conclude)
    })
}

/// A move reads the input again, as `--plan` does.
fn review(
    plan: &Plan,
    job: &Job,
    flags: &ReviewFlags,
    spare: &Path,
    session: &Session,
) -> Result<Exit> {
    let context = session.context();
    let job = Job { report: None, ..job.clone() };
    let moving = DedupOptions { move_to: Some(spare.to_owned()), ..DedupOptions::default() };
    serve(&Review::of_plan(plan)?, flags, spare, session, &|chosen| {
        let mut setup = Setup::new(&job, &session.files, &context)?;
        setup.chosen = Some(chosen);
        setup.dedup(&moving, |_| Ok(()), |_, _| Ok(()))
    })
}

fn describe(
    summary: &DedupSummary,
    options: &DedupOptions,
    preset: Option<Preset>,
    is_reviewed: bool,
) -> Vec<String> {
    let Totals { kept, kept_bytes, dropped, dropped_bytes, .. } = summary.totals;
    let mut lines = vec![format!(
        "The plan keeps {} ({}) and drops {} ({}).",
        counted(kept, "document"),
        size::show(kept_bytes),
        grouped(dropped),
        size::show(dropped_bytes)
    )];
    lines.extend(held_back_lines(&summary.held_back));
    lines.extend(older_documents_line(summary.older_documents));
    lines.extend(same_size_hint(&summary.read));
    if summary.hold_reference > 0 {
        lines.push(format!(
            "Of those that stay, {} hold a document of REF inside a longer text. To drop such documents, use `nearcopy decontaminate`.",
            grouped(summary.hold_reference)
        ));
    }
    if summary.changed_numbers > 0 {
        lines.push(format!(
            "{} of the dropped files differ from their keeper in a number, such as a date or a sum; --same-numbers keeps them.",
            grouped(summary.changed_numbers)
        ));
    }
    if dropped > 0 && !is_reviewed && options.plan.is_none() && preset.is_some_and(Preset::is_loose)
    {
        lines.push(
            "This preset is loose, so the plan needs review: add --report review.html.".into(),
        );
    }
    let files = counted(summary.action.unwrap_or_default().files, "file");
    if let Some(folder) = &options.out {
        lines.push(format!("Wrote {files} to {}.", path_name(folder)));
    } else if let Some(folder) = &options.move_to {
        let undo = undo_command(folder);
        lines.push(format!("Moved {files} to {}. To bring them back: {undo}", path_name(folder)));
    } else if dropped > 0 && !is_reviewed {
        lines.push("Nothing was changed. To act, add --move-to DIR or --out DIR.".into());
    }
    lines
}
