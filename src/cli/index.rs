//! `nearcopy index`

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, MatchFlags, OutputFlags};
use super::hints::{held_back_lines, older_documents_line};
use super::pairs::list_pairs;
use super::session::Session;
use super::setup::{explain_only, job};
use crate::error::AtPath;
use crate::index::{AddOptions, Index, looks_like_index};
use crate::job::setup::Setup;
use crate::report::table::Format;
use crate::report::{counted, grouped};
use crate::support::name::path_name;
use crate::{Matching, Observer, Result, Warning};

const EXAMPLES: &str = "\
Examples:
  nearcopy index add archive.index archive/ --prune
  nearcopy index query archive.index incoming/
  nearcopy index add crawl.index batch.jsonl.gz --only-new -o repeats.csv
  nearcopy dedup batch.jsonl.gz --against crawl.index --out clean/";

/// Keep a stored index, for documents that keep arriving
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add new documents and replace changed ones, making the index if there is none
    Add {
        /// Forget stored documents that have vanished from under the paths
        #[arg(long)]
        prune: bool,
        /// Add only documents that match nothing stored, and list the rest
        #[arg(long)]
        only_new: bool,
        /// Leave a document out on its text alone, even if its attachments or pictures are new
        #[arg(long, requires = "only_new")]
        text_only: bool,
        #[command(flatten)]
        documents: Documents,
    },
    /// List the stored documents that each document matches
    Query(Documents),
    /// Forget documents, by name or by the file or folder that they came from
    Remove {
        /// The index file
        index: PathBuf,
        /// Names, files and folders
        #[arg(value_name = "NAME", required = true)]
        names: Vec<PathBuf>,
    },
    /// Show what an index holds, and how it was made
    Info {
        /// The index file
        index: PathBuf,
        /// Print one row in place of a line for each field
        #[arg(long)]
        format: Option<Format>,
    },
    /// Read a whole index, and check that it is sound
    Check {
        /// The index file
        index: PathBuf,
    },
}

#[derive(clap::Args)]
struct Documents {
    /// The index file
    index: PathBuf,
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    match args.action {
        Action::Add { prune, only_new, text_only, documents } => {
            add(documents, &AddOptions { prune, only_new }, text_only, session)
        }
        Action::Query(Documents { index, paths, matching, output, input }) => {
            let mut job = job(paths, input, session);
            matching.add_to(&mut job)?;
            job.index = Some(Index::open(index)?.into());
            list_pairs(&job, &matching, &output, session)
        }
        Action::Remove { index, names } => {
            let names: Vec<String> = names
                .iter()
                .map(|name| name.to_str().map_or_else(|| path_name(name), str::to_owned))
                .collect();
            let counts = open_index(&index, session)?.remove(&names)?;
            names
                .iter()
                .zip(&counts)
                .filter(|(_, count)| **count == 0)
                .for_each(|(name, _)| session.warn(&Warning::failure(name, "is not in the index")));
            let removed = counts.iter().sum();
            session.finish(
                None,
                &[format!("Removed {}.", counted(removed, "document"))],
                json!({ "removed": removed }),
            )
        }
        Action::Info { index, format } => {
            let info = json!(open_index(&index, session)?.info()?);
            let plain = |value: &serde_json::Value| {
                value.as_str().map_or_else(|| value.to_string(), str::to_owned)
            };
            let (names, values): (Vec<_>, Vec<_>) = info
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| (name.as_str(), plain(value)))
                .unzip();
            let mut out = session.output(None)?;
            match format {
                Some(Format::Jsonl) => writeln!(out, "{info}")?,
                Some(Format::Csv) => writeln!(out, "{}\n{}", names.join(","), values.join(","))?,
                None => names.iter().zip(&values).try_for_each(|(name, value)| {
                    writeln!(out, "{name}: {}", crate::report::printable(value))
                })?,
            }
            out.commit()?;
            session.finish(None, &[], info)
        }
        Action::Check { index } => {
            let documents = open_index(&index, session)?.check(&session.context())?;
            session.finish(
                None,
                &[format!("The index is sound. It holds {}.", counted(documents, "document"))],
                json!({ "documents": documents }),
            )
        }
    }
}

fn open_index(path: &Path, session: &Session) -> Result<Index> {
    session.files.guard_index(path)?;
    Index::open(path)
}

fn add(
    documents: Documents,
    options: &AddOptions,
    text_only: bool,
    session: &Session,
) -> Result<Exit> {
    let Documents { index: path, paths, matching: flags, output, input } = documents;
    // A mistyped path must not leave a new, empty index behind.
    for path in paths.iter().filter(|path| *path != Path::new("-")) {
        path.metadata().at(path)?;
    }
    let mut job = job(paths, input, session);
    flags.add_to(&mut job)?;
    job.matching.text_only = text_only;
    if !looks_like_index(&path) {
        let mut matching = job.matching.apply(Matching::default())?;
        matching.templates.extend(job.template.iter().map(|_| String::new()));
        Index::open_or_create(&path, &matching)?;
    }
    job.index = Some(Index::open(&path)?.into());

    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    explain_only(&flags, &job, &setup.matching, session)?;
    if options.only_new || output.output.is_some() || output.format().is_some() {
        setup.destination = Some(session.destination(&output)?);
    }
    let done = setup.add(options, |_| Ok(()))?;

    let mut outcome = format!(
        "Added {}, replaced {}, unchanged {}",
        grouped(done.added),
        grouped(done.replaced),
        grouped(done.unchanged)
    );
    if options.prune {
        outcome += &format!(", pruned {}", grouped(done.pruned));
    }
    if options.only_new {
        outcome += &format!(", left out {} as near-copies", grouped(done.refused));
    }
    let mut lines = vec![outcome + "."];
    lines.extend(held_back_lines(&done.held_back));
    if done.brought_up_to_date > 0 {
        let documents = counted(done.brought_up_to_date, "document");
        lines.push(format!("Brought {documents} from an older release up to date."));
    }
    lines.extend(older_documents_line(done.older_documents));
    session.finish(Some(&done.read), &lines, json!(done))
}
