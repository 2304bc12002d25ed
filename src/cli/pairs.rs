//! `nearcopy pairs`

use std::path::PathBuf;

use super::exit::Exit;
use super::flags::{InputFlags, MatchFlags, OutputFlags};
use super::hints::advice;
use super::session::Session;
use super::setup::{corpora, effort, explain_only, index_among, read_options, read_templates};
use super::tables::{PairTable, write_index_pairs};
use crate::report::PairPage;
use crate::{Collection, Error, Result};

/// A document that has many partners is named again and again.
const NAMES_KEPT: usize = 1 << 13;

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
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required_unless_present = "explain")]
    paths: Vec<PathBuf>,
    /// Pair each document only with those under REF; repeatable
    #[arg(long, value_name = "REF")]
    against: Vec<PathBuf>,
    /// The field or column with the text of REF's records; repeatable [default: as --text-field]
    #[arg(long, value_name = "NAME", requires = "against")]
    against_field: Vec<String>,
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

pub(super) fn run(mut args: Args, session: &Session) -> Result<Exit> {
    session.guard_inputs(args.paths.iter().chain(&args.against), Some(&args.input))?;
    let (index, mut matching) = index_among(&mut args.against, &args.matching, session)?;
    if explain_only(&args.matching, &matching, &args.paths, session)? {
        return Ok(Exit::Done);
    }
    let mut table = PairTable::new(session, &args.output, matching.measure)?;
    let report = args.report.as_deref().map(|path| session.file(path)).transpose()?;
    let options = read_options(args.input, session);
    matching.templates = read_templates(&args.matching, &options, session)?;
    let (corpus, reference) = corpora(args.paths, args.against, args.against_field, &options);
    match index {
        Some(index) if reference.is_none() && report.is_none() => {
            return write_index_pairs(&index, &corpus, &matching, table, session);
        }
        Some(_) => {
            return Err(Error::option(
                "--against",
                "here an index must be the only one, and takes no --report",
            ));
        }
        None => {}
    }
    let collection = Collection::read(&corpus, reference.as_ref(), &matching, &session.context())?;
    let mut report = report.map(|output| (PairPage::new(&collection), output));
    let mut first = (usize::MAX, String::new());
    let mut seconds = vec![(usize::MAX, String::new()); NAMES_KEPT];
    collection.each_pair_in_pool(|pair| {
        if first.0 != pair.a {
            first = (pair.a, collection.name(pair.a)?);
        }
        let second = &mut seconds[pair.b % NAMES_KEPT];
        if second.0 != pair.b {
            *second = (pair.b, collection.name(pair.b)?);
        }
        if let Some((page, _)) = &mut report {
            page.add(&pair);
        }
        table.row(&first.1, &second.1, pair.overlap, collection.parts_differ(pair.a, pair.b))
    })?;
    if let Some((page, mut output)) = report {
        page.write(&mut output)?;
        output.commit()?;
    }
    let advice = advice(&collection, table.count, session);
    table.finish(
        session,
        &matching,
        &collection.summary(),
        advice,
        effort(&args.matching, &collection, session),
    )
}
