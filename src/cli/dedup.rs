//! `nearcopy dedup` and `nearcopy undo`

use std::path::{Path, PathBuf};

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, KeepFlags, MatchFlags, OutputFlags};
use super::hints::{advice, held_back_lines, older_documents_line, same_size_hint};
use super::session::Session;
use super::setup::{
    claim_folder, corpora, effort, explain_only, index_among, read_options, read_templates,
};
use super::tables::{PLAN_COLUMNS, write_plan_rows};
use super::typed::quoted;
use crate::dedup::{JOURNAL_NAME, Plan, SavedPlan, Totals};
use crate::report::{counted, grouped, printable, write_plan};
use crate::support::name::path_name;
use crate::support::size;
use crate::{Collection, Preset, Result};

const EXAMPLES: &str = "\
Examples:
  nearcopy dedup ~/documents --keep newest --report review.html     plan, and review in a browser
  nearcopy dedup ~/documents --plan plan.csv --move-to ~/spare      act on the reviewed plan
  nearcopy undo ~/spare                                             bring the files back
  nearcopy dedup shards/ --against test.jsonl --out clean/          a clean corpus, without the test set";

/// Plan which documents to drop, and act on the plan
///
/// A document is dropped only if it matches one that is kept, never through a chain. Without
/// --out or --move-to, only the plan is printed. Nothing is ever deleted or overwritten.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required_unless_present_any = ["explain", "plan"])]
    paths: Vec<PathBuf>,
    /// Write what is kept into DIR: files as copies, records in their own format
    #[arg(long, value_name = "DIR", conflicts_with = "move_to", requires = "paths")]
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
    keeping: KeepFlags,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(mut args: Args, session: &Session) -> Result<Exit> {
    session.guard_inputs(
        args.paths.iter().chain(&args.keeping.against).chain(&args.plan),
        Some(&args.input),
    )?;
    let (index, mut matching) = index_among(&mut args.keeping.against, &args.matching, session)?;
    matching.text_only = args.keeping.text_only;
    if explain_only(&args.matching, &matching, &args.paths, session)? {
        return Ok(Exit::Done);
    }
    let saved = args.plan.as_ref().map(SavedPlan::read).transpose()?;
    session.guard_inputs(saved.iter().flat_map(SavedPlan::files), None)?;
    for folder in args.out.iter().chain(&args.move_to) {
        claim_folder(folder, session)?;
    }
    if let Some(plan) = &args.plan {
        session.claim(plan);
    }
    let table = session.table(&args.output, &PLAN_COLUMNS)?;
    let report = args.report.as_deref().map(|path| session.file(path)).transpose()?;
    let mut options = read_options(args.input, session);
    options.drop_inside_ref = args.keeping.drop_inside_ref;
    matching.templates = read_templates(&args.matching, &options, session)?;
    let paths = match &saved {
        // What is common among a plan's files alone is not what was common when it was made.
        Some(_) if args.paths.is_empty() && matching.ignore_common.is_some() => {
            return Err(crate::Error::option(
                "--ignore-common",
                "with --plan, also give the paths that the plan was made from",
            ));
        }
        Some(saved) if args.paths.is_empty() => saved.files(),
        _ => args.paths,
    };
    let order = args.keeping.order();
    let (corpus, reference) =
        corpora(paths, args.keeping.against, args.keeping.against_field, &options);
    let collection = Collection::read(&corpus, reference.as_ref(), &matching, &session.context())?;
    let plan = match (&saved, &index) {
        (Some(saved), None) => collection.verify_plan(saved)?,
        (Some(saved), Some(index)) => index.verify_plan(&collection, saved)?,
        (None, Some(index)) => index.dedup(&collection, &order)?,
        (None, None) => collection.dedup(&order)?,
    };
    let totals = plan.totals()?;
    let changed_numbers = plan.count_changed_numbers()?;
    if let Some(mut report) = report {
        write_plan(&plan, &mut report)?;
        report.commit()?;
    }
    let acts = args.out.is_some() || args.move_to.is_some();
    match write_plan_rows(table, &plan) {
        // Someone who reads only the start of the plan still asked for all of it to be done.
        Err(error) if acts && super::exit::is_closed_pipe(&error) => {}
        written => written?,
    }

    let Totals { kept, kept_bytes, dropped, dropped_bytes, held_back } = totals;
    let kept = format!("{} ({})", counted(kept, "document"), size::show(kept_bytes));
    let dropped_size = size::show(dropped_bytes);
    let mut outcome =
        vec![format!("The plan keeps {kept} and drops {} ({dropped_size}).", grouped(dropped))];
    let read = collection.summary();
    outcome.extend(held_back_lines(&plan));
    outcome.extend(index.as_ref().map(older_documents_line).transpose()?.flatten());
    outcome.extend(same_size_hint(&read));
    if changed_numbers > 0 {
        outcome.push(format!(
            "{} of the dropped files differ from their keeper in a number, such as a date or a sum; --same-numbers keeps them.",
            grouped(changed_numbers)
        ));
    }
    if dropped > 0 && saved.is_none() && args.matching.preset.is_some_and(Preset::is_loose) {
        outcome.push(
            "This preset is loose, so the plan needs review: add --report review.html.".into(),
        );
    }
    if let Some(folder) = &args.out {
        let written =
            if args.annotate { plan.write_annotated(folder)? } else { plan.write_kept(folder)? };
        outcome.push(format!("Wrote {} to {}.", counted(written.files, "file"), path_name(folder)));
    } else if let Some(folder) = &args.move_to {
        outcome.push(move_to(&plan, folder, session)?);
    } else {
        if dropped > 0 {
            outcome.push("Nothing was changed. To act, add --move-to DIR or --out DIR.".into());
        }
        if saved.is_none() && index.is_none() && read.inside_reference == 0 {
            outcome.extend(advice(&collection, dropped + held_back, session));
        }
    }
    let figures = json!([totals, { "changed_numbers": changed_numbers }, effort(&args.matching, &collection, session)]);
    session.finish(Some(&read), &outcome, figures)
}

fn move_to(plan: &Plan, folder: &Path, session: &Session) -> Result<String> {
    let undo = format!("nearcopy undo {}", quoted(&path_name(folder)));
    let moved = plan.move_to(folder).inspect_err(|_| {
        if folder.join(JOURNAL_NAME).exists() {
            session
                .tell(&printable(&format!("Stopped early. To bring back what was moved: {undo}")));
        }
    })?;
    Ok(format!(
        "Moved {} to {}. To bring them back: {undo}",
        counted(moved.files, "file"),
        path_name(folder)
    ))
}

/// Bring back the files that `dedup --move-to DIR` moved
#[derive(clap::Args)]
pub(super) struct UndoArgs {
    /// The folder that was given to --move-to
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn undo(args: UndoArgs, session: &Session) -> Result<Exit> {
    let outcome = crate::dedup::undo(&args.folder, &session.context())?;
    session.finish(
        None,
        &[format!("Restored {}.", counted(outcome.files, "file"))],
        json!({ "restored": outcome.files, "failed": outcome.failed }),
    )
}
