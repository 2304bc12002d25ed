//! `nearcopy tidy`

use std::path::PathBuf;

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, OutputFlags, parsed};
use super::hints::held_back_causes;
use super::review::{ReviewFlags, serve};
use super::session::Session;
use super::setup::job;
use super::undo::{offering_undo, undo_command};
use crate::input::bins::SPARE_FOLDER;
use crate::job::setup::Setup;
use crate::job::{Amount, FolderRow, Match, Relation, TidyOptions, TidySummary};
use crate::report::{Review, counted, grouped};
use crate::support::name::path_name;
use crate::support::size;
use crate::tidy::plan::TidyPlan;
use crate::verify::Threshold;
use crate::{Matching, Result};

/// Folders, and archives, that the summary names.
const MOST_NAMED: usize = 5;

const EXAMPLES: &str = "\
Examples:
  nearcopy tidy ~/Documents                        say what could be freed; change nothing
  nearcopy tidy ~/Documents --review               look at each row in a browser, and move from there
  nearcopy tidy ~/Documents --move-to ~/spare      move the exact copies away
  nearcopy undo ~/spare                            bring them back";

/// Find the needless copies on a drive, and move them out of the way
///
/// It takes only files with the same bytes or the same text, and keeps the original of each. Without
/// --move-to or --review, nothing is changed. Nothing is ever deleted or overwritten.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Folders and files
    #[arg(value_name = "PATH", required_unless_present = "plan")]
    paths: Vec<PathBuf>,
    /// Also take the files that match in another format, or are only similar; repeatable
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    take: Vec<Kind>,
    /// The least Jaccard similarity for those two kinds [default: 0.8]
    #[arg(short, long, value_name = "SCORE", allow_negative_numbers = true, value_parser = parsed::<Threshold>)]
    threshold: Option<Threshold>,
    /// Move the copies into DIR, from where `undo` brings them back
    #[arg(long, value_name = "DIR")]
    move_to: Option<PathBuf>,
    /// Use a saved, perhaps edited, plan; each row is verified again
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Also write the review page as a file
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    reviewing: ReviewFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    OtherFormat,
    Similar,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let mut job = job(args.paths, args.input, session);
    job.report = args.report;
    let kind = |kind: &Kind| match kind {
        Kind::OtherFormat => Match::OtherFormat,
        Kind::Similar => Match::Similar,
    };
    let mut options = TidyOptions {
        threshold: args.threshold,
        take: args.take.iter().map(kind).collect(),
        plan: args.plan,
        move_to: args.move_to,
    };
    let spare = args.reviewing.take_folder(&mut options.move_to, session)?;
    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    let destination = session.destination(&args.output)?;
    let is_for_people = destination.output.on_terminal && args.output.format().is_none();
    setup.destination =
        args.reviewing.allows(&args.output).then_some(destination).filter(|_| !is_for_people);
    let (summary, plan) =
        offering_undo(options.move_to.as_deref(), session, || setup.tidy(&options, |_| Ok(())))?;

    let mut lines = describe(&summary, &plan, &options);
    if spare.is_none() {
        lines.extend(next_steps(&summary, &options, session));
    }
    let exit = session.finish(None, &lines, json!(summary))?;
    let Some(spare) = spare else { return Ok(exit) };

    job.report = None;
    let threshold = options.threshold.unwrap_or(Matching::default().threshold);
    let review = Review::of_tidy(&plan, threshold, &job.input.options, &context)?;
    let moving = TidyOptions {
        threshold: options.threshold,
        move_to: Some(spare.clone()),
        ..TidyOptions::default()
    };
    serve(&review, &args.reviewing, &spare, session, &|chosen| {
        let mut setup = Setup::new(&job, &session.files, &context)?;
        setup.chosen = Some(chosen);
        setup.known_links.clone_from(&plan.working_links);
        setup.tidy(&moving, |_| Ok(())).map(drop)
    })
}

fn describe(summary: &TidySummary, plan: &TidyPlan, options: &TidyOptions) -> Vec<String> {
    let amount = |amount: Amount| {
        format!("{} ({})", counted(amount.files, "file"), size::show(amount.bytes))
    };
    let mut lines =
        vec![format!("Of {}, the plan takes {}.", amount(summary.all), amount(summary.taken))];
    let kinds = [
        (Match::Identical, summary.identical, "the same bytes as another"),
        (Match::SameText, summary.same_text, "the same text as another"),
        (Match::OtherFormat, summary.other_format, "a match in another format"),
        (Match::Similar, summary.similar, "a similar text, such as another version"),
    ];
    for (kind, Amount { files, bytes }, words) in kinds.into_iter().filter(|kind| kind.1.files > 0)
    {
        let name = kind.name();
        let condition = if plan.taken.contains(&kind) {
            String::new()
        } else {
            format!("; only with --take {name}")
        };
        lines.push(format!(
            "{:>12}  {name}: {} with {words}{condition}",
            size::show(bytes),
            counted(files, "file")
        ));
    }
    if !summary.folders.is_empty() {
        lines.push("These folders are redundant, and go whole:".into());
        lines.extend(name_folders(&summary.folders));
    }
    if !summary.archives.is_empty() {
        lines.push(
            "These archives hold nothing of their own. They stay, unless you remove them:".into(),
        );
        lines.extend(name_folders(&summary.archives));
    }
    if !summary.held_back.is_empty() {
        lines.push(format!(
            "Held back {} whose text matches a kept one:",
            counted(summary.held_back.len() as u64, "file")
        ));
        lines.extend(held_back_causes(&summary.held_back));
    }
    if summary.bound.files > 0 {
        lines.push(format!(
            "Left in place: {} that are copies, but hidden, linked to, or part of a whole.",
            amount(summary.bound)
        ));
        lines.extend(
            plan.largest_whole.iter().map(|(kind, folder)| {
                format!("{:>14}Most is in {kind}: {}", "", path_name(folder))
            }),
        );
    }
    let read = &summary.read;
    let unread = [
        (read.excluded, "excluded"),
        (read.in_cloud, "only in the cloud"),
        (read.unreadable, "unreadable"),
    ];
    let unread: Vec<String> = unread
        .iter()
        .filter(|one| one.0 > 0)
        .map(|&(count, why)| format!("{} {why}", grouped(count)))
        .collect();
    if !unread.is_empty() {
        lines.push(format!("Not compared, so their folders stay: {}.", unread.join(", ")));
    }
    if let (Some(folder), Some(action)) = (&options.move_to, summary.action) {
        lines.push(format!(
            "Moved {} to {}, and removed {}. To bring them back: {}",
            counted(action.files, "file"),
            path_name(folder),
            counted(summary.removed_folders, "emptied folder"),
            undo_command(folder)
        ));
    }
    lines
}

fn name_folders(rows: &[FolderRow]) -> Vec<String> {
    let line = |row: &FolderRow| {
        let relation = if row.relation == Relation::Same { "the same as" } else { "all in" };
        format!("{:>12}  {}: {relation} {}", size::show(row.bytes), row.folder, row.other)
    };
    let mut lines: Vec<String> = rows.iter().take(MOST_NAMED).map(line).collect();
    if rows.len() > MOST_NAMED {
        lines.push(format!("{:>14}and {} more", "", grouped((rows.len() - MOST_NAMED) as u64)));
    }
    lines
}

fn next_steps(summary: &TidySummary, options: &TidyOptions, session: &Session) -> Vec<String> {
    let offered = summary.taken.files + summary.other_format.files + summary.similar.files;
    if options.move_to.is_some() || offered == 0 {
        return Vec::new();
    }
    let typed = &session.typed;
    let command = format!("nearcopy tidy{}{}", typed.input, typed.setting);
    let mut lines = vec![
        "Nothing was changed. To look at each file in a browser:".into(),
        format!("    {command} --review"),
    ];
    if summary.taken.files > 0 {
        lines.push("To move what the plan takes, in a way that can be undone:".into());
        lines.push(format!("    {command} --move-to {SPARE_FOLDER}"));
    }
    lines
}
