//! `nearcopy dedup` and `nearcopy undo`

use std::path::{Path, PathBuf};

use serde_json::json;

use super::Exit;
use super::flags::{InputFlags, MatchFlags, OutputFlags, one_of};
use super::output::Output;
use super::pairs::{advice, effort, explain_only, same_size_hint};
use super::session::Session;
use crate::dedup::{JOURNAL_NAME, Keep, KeepOrder, Plan, Removal, SavedPlan, Totals};
use crate::name::path_name;
use crate::parallel::ordered_each;
use crate::report::page::{Page, Subject};
use crate::report::table::{Cell, Table};
use crate::report::{counted, grouped, printable};
use crate::{Collection, Corpus, Error, Matching, Result, size};

pub(super) const COLUMNS: [&str; 3] = ["document", "kept", "jaccard"];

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
    /// Documents under REF, or in the index REF, count as kept first and are never touched; repeatable
    #[arg(long, value_name = "REF")]
    against: Vec<PathBuf>,
    /// Let a PATH that lies inside REF be dropped, as in: dedup home/backup --against home
    #[arg(long, requires = "against")]
    drop_inside_ref: bool,
    /// Drop on text alone, even a document with attachments or pictures that its keeper lacks
    #[arg(long)]
    text_only: bool,
    /// Which of two matching documents stays [default: first; longest under containment]
    #[arg(long, value_parser = one_of(&[
        ("first", Keep::First), ("longest", Keep::Longest), ("shortest", Keep::Shortest), ("newest", Keep::Newest), ("oldest", Keep::Oldest),
    ]))]
    keep: Option<Keep>,
    /// Keep documents under PATH before others; repeatable
    #[arg(long, value_name = "PATH")]
    prefer: Vec<PathBuf>,
    /// Write what is kept into DIR: files as copies, records in their own format
    #[arg(long, value_name = "DIR", conflicts_with = "move_to", requires = "paths")]
    out: Option<PathBuf>,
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
    matching: MatchFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(mut args: Args, session: &Session) -> Result<Exit> {
    session.guard_inputs(args.paths.iter().chain(&args.against).chain(&args.plan), Some(&args.input))?;
    let (index, mut matching) = super::index::among(&mut args.against, &args.matching, session)?;
    matching.text_only = args.text_only;
    if explain_only(&args.matching, &matching, &args.paths, session)? {
        return Ok(Exit::Done);
    }
    let saved = args.plan.as_ref().map(SavedPlan::read).transpose()?;
    session.guard_inputs(saved.iter().flat_map(SavedPlan::files), None)?;
    for folder in args.out.iter().chain(&args.move_to) {
        if folder.ancestors().find(|above| above.exists()).is_some_and(|existing| !existing.is_dir()) {
            return Err(Error::file(folder, "cannot be a folder: a file is in the way"));
        }
        session.claim(folder);
    }
    args.plan.iter().for_each(|plan| session.claim(plan));
    let table = session.table(&args.output, &COLUMNS)?;
    let report = args.report.as_deref().map(|path| session.file(path)).transpose()?;
    let mut options = args.input.resolve(session.outputs(), session.worker.clone());
    options.drop_inside_ref = args.drop_inside_ref;
    let paths = saved.as_ref().filter(|_| args.paths.is_empty()).map_or(args.paths, SavedPlan::files);
    let reference = (!args.against.is_empty()).then(|| Corpus::paths(args.against).with_options(options.clone()));
    let collection = Collection::read(
        &Corpus::paths(paths).with_options(options),
        reference.as_ref(),
        &matching,
        &session.context(),
    )?;
    let order = KeepOrder { keep: args.keep, prefer: args.prefer, against_only: false };
    let plan = match (&saved, &index) {
        (Some(saved), None) => collection.verify_plan(saved)?,
        (Some(saved), Some(index)) => index.verify_plan(&collection, saved)?,
        (None, Some(index)) => index.dedup(&collection, &order)?,
        (None, None) => collection.dedup(&order)?,
    };
    let totals = plan.totals()?;
    report.map(|report| write_report(report, &plan, &matching, totals)).transpose()?;
    let acts = args.out.is_some() || args.move_to.is_some();
    match write_rows(table, &plan) {
        // Someone who reads only the start of the plan still asked for all of it to be done.
        Err(error) if acts && super::is_closed_pipe(&error) => {}
        written => written?,
    }

    let Totals { kept, kept_bytes, dropped, dropped_bytes, held_back } = totals;
    let (kept, dropped_size) =
        (format!("{} ({})", counted(kept, "document"), size::show(kept_bytes)), size::show(dropped_bytes));
    let mut outcome = vec![format!("The plan keeps {kept} and drops {} ({dropped_size}).", grouped(dropped))];
    let read = collection.summary();
    outcome.extend(held_back_line(&plan));
    outcome.extend(same_size_hint(&read));
    outcome.extend(match (&args.out, &args.move_to) {
        (Some(folder), _) => {
            Some(format!("Wrote {} to {}.", counted(plan.write_kept(folder)?.files, "file"), path_name(folder)))
        }
        (_, Some(folder)) => Some(move_to(&plan, folder, session)?),
        _ if dropped > 0 => Some("Nothing was changed. To act, add --move-to DIR or --out DIR.".into()),
        _ if held_back > 0 || read.inside_reference > 0 => None,
        _ => advice(&matching, &read).filter(|_| saved.is_none() && index.is_none()),
    });
    let figures = json!([totals, effort(&args.matching, &collection, session)]);
    session.finish(Some(&read), &outcome, figures)
}

pub(super) fn held_back_line(plan: &Plan) -> Option<String> {
    let mut causes: Vec<_> = plan.held_back().iter().map(|held| held.cause).collect();
    causes.sort_unstable();
    causes.dedup();
    let causes = causes.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or ");
    (!causes.is_empty()).then(|| {
        format!(
            "Held back {}: the text matches a kept one, but that one lacks {causes}. --text-only drops them.",
            counted(plan.held_back().len() as u64, "document")
        )
    })
}

fn move_to(plan: &Plan, folder: &Path, session: &Session) -> Result<String> {
    let undo = format!("nearcopy undo {}", path_name(folder));
    let moved = plan.move_to(folder).inspect_err(|_| {
        if folder.join(JOURNAL_NAME).exists() {
            session.tell(&printable(&format!("Stopped early. To bring back what was moved: {undo}")));
        }
    })?;
    Ok(format!("Moved {} to {}. To bring them back: {undo}", counted(moved.files, "file"), path_name(folder)))
}

pub(super) fn write_rows(mut table: Table<Output>, plan: &Plan) -> Result<()> {
    // Names may lie on disk, so they are fetched on all cores.
    let named = |removal: &Removal| Ok((plan.name(removal.document)?, plan.name(removal.kept)?, removal.jaccard));
    ordered_each(
        plan.removals().chunks(256),
        || (),
        |(), some| some.iter().map(named).collect::<Result<Vec<_>>>(),
        |rows| {
            rows.iter().try_for_each(|(document, kept, jaccard)| {
                Ok(table.row(&[Cell::Text(document), Cell::Text(kept), Cell::Score(*jaccard)])?)
            })
        },
    )?;
    table.finish()?.commit()
}

fn write_report(mut output: Output, plan: &Plan, matching: &Matching, totals: Totals) -> Result<()> {
    let mut page = Page::new();
    plan.removals().iter().for_each(|removal| page.add(removal.kept, removal.document, removal.score, removal.jaccard));
    let mut tiles = vec![
        (grouped(totals.kept + totals.dropped), "documents".into()),
        (grouped(totals.kept), format!("kept, {}", size::show(totals.kept_bytes))),
        (grouped(totals.dropped), format!("dropped, {}", size::show(totals.dropped_bytes))),
    ];
    if totals.held_back > 0 {
        tiles.push((grouped(totals.held_back), "held back".into()));
    }
    page.write(
        &Subject {
            name: &|document| plan.name(document),
            text: &|document| plan.text(document),
            matching,
            totals: tiles,
            plan: Some(plan),
        },
        &mut output,
    )?;
    output.commit()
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
