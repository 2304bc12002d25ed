//! `nearcopy folders`

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, OutputFlags, parsed};
use super::session::Session;
use super::setup::job;
use crate::Result;
use crate::job::output::Output;
use crate::job::setup::Setup;
use crate::job::{FolderOptions, FolderRow, FoldersSummary, Relation};
use crate::report::{counted, grouped, printable};
use crate::support::size;
use crate::verify::Threshold;

/// Rows that a terminal shows.
const MOST_SHOWN: usize = 15;

const EXAMPLES: &str = "\
Examples:
  nearcopy folders ~/documents /media/old-laptop
  nearcopy folders ~/documents -t 0.9 --min-share 0.5 -o folders.csv";

/// List the folders and archives whose files have copies in another folder
///
/// All that are `same` or `inside` can be removed together, and nothing is lost. Every file counts,
/// hidden and unreadable ones too. Nothing is changed.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Folders, and zip or tar archives
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Also count as a copy any file for which `dedup` at this threshold would drop one [default:
    /// only the same bytes, or the same text and pictures]
    #[arg(short, long, value_name = "SCORE", allow_negative_numbers = true, value_parser = parsed::<Threshold>)]
    threshold: Option<Threshold>,
    /// The least share of a folder's files that the other must hold
    #[arg(long, value_name = "SHARE", default_value_t = FolderOptions::default().min_share, value_parser = parsed::<Threshold>)]
    min_share: Threshold,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let job = job(args.paths, args.input, session);
    let options = FolderOptions { threshold: args.threshold, min_share: args.min_share };
    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    let destination = session.destination(&args.output)?;
    let mut terminal = None;
    if destination.output.on_terminal && args.output.format().is_none() {
        terminal = Some(destination.output);
    } else {
        setup.destination = Some(destination);
    }
    let is_shown = terminal.is_some();
    let mut rows = Vec::new();
    let summary = setup.folders(&options, |row| {
        rows.extend(is_shown.then_some(row));
        Ok(())
    })?;
    terminal.map(|terminal| show(rows, terminal)).transpose()?;
    session.finish(Some(&summary.read), &describe(&summary, &options), json!(summary))
}

fn show(mut rows: Vec<FolderRow>, mut out: Output) -> Result<()> {
    rows.sort_by_key(|row| row.relation == Relation::Overlaps);
    for row in rows.iter().take(MOST_SHOWN) {
        let files = counted(row.files, "file");
        let relation = match row.relation {
            Relation::Same => format!("can go: its {files} are the same as"),
            Relation::Inside => format!("can go: its {files} are all in"),
            Relation::Overlaps => {
                format!("must stay: {} of its {files} are also in", grouped(row.found))
            }
        };
        writeln!(out, "{:>10}  {}", size::show(row.found_bytes), printable(&row.folder))?;
        writeln!(out, "{:>14}{relation} {}", "", printable(&row.other))?;
    }
    if rows.len() > MOST_SHOWN {
        writeln!(
            out,
            "... and {} more; -o FILE writes them all.",
            grouped((rows.len() - MOST_SHOWN) as u64)
        )?;
    }
    out.commit()
}

fn describe(summary: &FoldersSummary, options: &FolderOptions) -> Vec<String> {
    let mut lines = vec![format!(
        "Of {} with {}, {} can go, which would free {}; {} more overlap.",
        counted(summary.folders, "folder"),
        counted(summary.files, "file"),
        grouped(summary.redundant),
        size::show(summary.redundant_bytes),
        grouped(summary.overlapping)
    )];
    if summary.redundant > 0 && options.threshold.is_some() {
        lines.push(
            "With -t, a copy may differ in a name, a date or a sum, so look before you remove."
                .into(),
        );
    }
    lines
}
