//! `nearcopy index`

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, MatchFlags, OutputFlags};
use super::hints::{held_back_lines, older_documents_line};
use super::session::Session;
use super::setup::{explain_only, open_index, open_index_for, read_options};
use super::tables::{PLAN_COLUMNS, PairTable, write_index_pairs, write_plan_rows};
use crate::error::AtPath;
use crate::index::{AddOptions, Index, looks_like_index};
use crate::report::table::Format;
use crate::report::{counted, grouped};
use crate::support::name::path_name;
use crate::{Collection, Corpus, Matching, Observer, Result, Warning};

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
        Action::Query(Documents { index, paths, matching: flags, output, input }) => {
            session.guard_inputs(&paths, Some(&input))?;
            let (index, matching) = open_index_for(&index, &flags, session)?;
            explain_only(&flags, &matching, &paths, session)?;
            let table = PairTable::new(session, &output, matching.measure)?;
            write_index_pairs(
                &index,
                &Corpus::paths(paths).with_options(index.reading(read_options(input, session))),
                &matching,
                table,
                session,
            )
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

fn add(
    documents: Documents,
    options: &AddOptions,
    text_only: bool,
    session: &Session,
) -> Result<Exit> {
    let Documents { index: path, paths, matching: flags, output, input } = documents;
    session.guard_inputs(&paths, Some(&input))?;
    // A mistyped path must not leave a new, empty index behind.
    paths
        .iter()
        .filter(|path| *path != Path::new("-"))
        .try_for_each(|path| path.metadata().at(path).map(drop))?;
    if !looks_like_index(&path) {
        Index::open_or_create(&path, &flags.resolve(Matching::default())?)?;
    }
    let (index, mut matching) = open_index_for(&path, &flags, session)?;
    matching.text_only = text_only;
    explain_only(&flags, &matching, &paths, session)?;
    let table = options.only_new.then(|| session.table(&output, &PLAN_COLUMNS)).transpose()?;
    let collection = Collection::read(
        &Corpus::paths(paths).with_options(index.reading(read_options(input, session))),
        None,
        &matching,
        &session.context(),
    )?;
    let done = index.add(&collection, options)?;
    let refused = done.refused.as_ref().map_or(0, |plan| plan.removals().len() as u64);
    table
        .zip(done.refused.as_ref())
        .map(|(table, plan)| write_plan_rows(table, plan))
        .transpose()?;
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
        outcome += &format!(", left out {} as near-copies", grouped(refused));
    }
    let held_back = done.refused.as_ref().map_or(0, |plan| plan.held_back().len() as u64);
    let mut lines = vec![outcome + "."];
    lines.extend(done.refused.iter().flat_map(held_back_lines));
    if done.brought_up_to_date > 0 {
        let documents = counted(done.brought_up_to_date, "document");
        lines.push(format!("Brought {documents} from an older release up to date."));
    }
    lines.extend(older_documents_line(&index)?);
    let figures = json!({ "held_back": held_back, "added": done.added, "replaced": done.replaced, "unchanged": done.unchanged, "pruned": done.pruned, "refused": refused });
    session.finish(Some(&collection.summary()), &lines, figures)
}
