//! The command: one file for each subcommand, which parses, calls the library and prints.

mod clock;
mod compare;
mod decontaminate;
mod dedup;
mod exit;
mod flags;
mod folders;
mod groups;
mod hints;
mod index;
mod neighbors;
mod pairs;
mod passages;
mod review;
mod search;
mod session;
mod setup;
mod survey;
mod terminal;
mod text;
mod tidy;
mod typed;
mod undo;
mod warnings;

use std::ffi::OsString;
use std::io::Write;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::exit::Exit;
use self::flags::RunFlags;
use self::session::Session;
use self::typed::Typed;
use crate::Result;
use crate::job::rows::is_closed_pipe;
use crate::worker::{Worker, serve};

const EXAMPLES: &str = "\
Examples:
  nearcopy tidy ~/documents --review           find the needless copies, and review them in a browser
  nearcopy pairs ~/documents -o pairs.csv      list the near-copies in a folder
  nearcopy pairs corpus.jsonl.gz -t 0.7        the same for records, less strictly
  nearcopy survey scans/                       find the setting that fits
  nearcopy dedup shards/ --out clean/          a corpus without near-copies
  nearcopy folders ~/documents                 list the folders that are needless copies
  nearcopy passages contracts/ --min-words 30  list the clauses that are repeated
  nearcopy decontaminate train --against test  find the documents that hold a test item
  nearcopy search \"terms of hier\" docs -d 2    find a misspelt passage

Exit codes: 0 done, 1 search found nothing, 2 could not run, 3 some input could not be read or acted on.";

/// Finds near-duplicate documents. Every pair that it reports is verified exactly.
#[derive(Parser)]
#[command(name = "nearcopy", bin_name = "nearcopy", version, after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    run: RunFlags,
}

#[derive(Subcommand)]
enum Command {
    Tidy(tidy::Args),
    Pairs(pairs::Args),
    Dedup(dedup::Args),
    Undo(undo::Args),
    Folders(folders::Args),
    Groups(groups::Args),
    Survey(survey::Args),
    Passages(passages::Args),
    Decontaminate(decontaminate::Args),
    Compare(compare::Args),
    Search(search::Args),
    Index(Box<index::Args>),
    Neighbors(neighbors::Args),
    Text(text::Args),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  nearcopy completions bash > ~/.local/share/bash-completion/completions/nearcopy"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Parse files for another nearcopy process
    #[command(hide = true)]
    Worker,
}

/// The commands and their flags, from which the man pages are made.
pub fn command() -> clap::Command {
    Cli::command()
}

/// Runs the command with these arguments, the program's name first, and returns its exit code.
/// It is public for the launchers of the command alone: it prints, and sets a panic hook.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    run_with(arguments, None)
}

/// Like [`run`], with risky parsers in `worker`.
pub fn run_with(arguments: impl IntoIterator<Item = OsString>, worker: Option<Worker>) -> u8 {
    let mut command = Cli::command();
    let parsed = command
        .try_get_matches_from_mut(arguments)
        .and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, Typed::new(&command, &matches))));
    let (cli, typed) = match parsed {
        Ok(parsed) => parsed,
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    if matches!(cli.command, Command::Worker) {
        serve();
    }
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::extract::is_guarded() {
            report_panic(panic);
        }
    }));
    let session = Session::new(cli.run, typed, worker);
    let exit = match session.on_threads(|| dispatch(cli.command, &session)) {
        Ok(exit) => exit,
        Err(error) if is_closed_pipe(&error) => Exit::Done,
        Err(error) => {
            session.report_error(&error);
            Exit::CouldNotRun
        }
    };
    exit as u8
}

fn dispatch(command: Command, session: &Session) -> Result<Exit> {
    match command {
        Command::Tidy(args) => tidy::run(args, session),
        Command::Pairs(args) => pairs::run(args, session),
        Command::Dedup(args) => dedup::run(args, session),
        Command::Undo(args) => undo::run(args, session),
        Command::Folders(args) => folders::run(args, session),
        Command::Groups(args) => groups::run(args, session),
        Command::Survey(args) => survey::run(args, session),
        Command::Passages(args) => passages::run(args, session),
        Command::Decontaminate(args) => decontaminate::run(args, session),
        Command::Compare(args) => compare::run(args, session),
        Command::Search(args) => search::run(args, session),
        Command::Index(args) => index::run(*args, session),
        Command::Neighbors(args) => neighbors::run(args, session),
        Command::Text(args) => text::run(args, session),
        Command::Worker => serve(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "nearcopy", &mut script);
            std::io::stdout().write_all(&script)?;
            Ok(Exit::Done)
        }
    }
}

#[test]
fn flags_are_consistent() {
    Cli::command().debug_assert();
}
