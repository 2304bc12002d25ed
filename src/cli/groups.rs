//! `nearcopy groups`

use std::path::PathBuf;

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, KeepFlags, MatchFlags, OutputFlags};
use super::hints::{advice, held_back_lines, older_documents_line, same_size_hint};
use super::output::Output;
use super::session::Session;
use super::setup::{corpora, effort, explain_only, index_among, read_options, read_templates};
use crate::dedup::Member;
use crate::report::table::{Cell, RowWriter};
use crate::report::{counted, grouped};
use crate::support::parallel::ordered_each;
use crate::{Collection, Error, Result};

const EXAMPLES: &str = "\
Examples:
  nearcopy groups matter/ --keep longest -o groups.csv
  nearcopy groups crawl.jsonl.gz --keep max:crawled_at
  nearcopy groups drafts/ --preset revisions --chains";

/// Give every document its group, named after the document that dedup would keep
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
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

pub(super) fn run(mut args: Args, session: &Session) -> Result<Exit> {
    session.guard_inputs(args.paths.iter().chain(&args.keeping.against), Some(&args.input))?;
    let (index, mut matching) = index_among(&mut args.keeping.against, &args.matching, session)?;
    if args.chains && index.is_some() {
        return Err(Error::option(
            "--chains",
            "cannot follow chains through an index; give --against its documents",
        ));
    }
    matching.text_only = args.keeping.text_only;
    if explain_only(&args.matching, &matching, &args.paths, session)? {
        return Ok(Exit::Done);
    }
    let table = session.table(&args.output, &["document", "group", "size", "jaccard"])?;
    let mut options = read_options(args.input, session);
    options.drop_inside_ref = args.keeping.drop_inside_ref;
    matching.templates = read_templates(&args.matching, &options, session)?;
    let order = args.keeping.order();
    let (corpus, reference) =
        corpora(args.paths, args.keeping.against, args.keeping.against_field, &options);
    let collection = Collection::read(&corpus, reference.as_ref(), &matching, &session.context())?;

    let mut held_back = Vec::new();
    let counts = if args.chains {
        write_rows(table, collection.chains(&order)?.into_iter(), |number| collection.name(number))?
    } else {
        let plan = match &index {
            Some(index) => index.dedup(&collection, &order)?,
            None => collection.dedup(&order)?,
        };
        held_back = held_back_lines(&plan);
        write_rows(table, plan.groups(), |number| plan.name(number))?
    };
    let read = collection.summary();
    let mut outcome = vec![format!(
        "{} joined another's group, and {} lead their own. The largest has {}.",
        counted(counts.followers, "document"),
        grouped(counts.leaders),
        counted(counts.largest, "member")
    )];
    outcome.extend(held_back);
    outcome.extend(index.as_ref().map(older_documents_line).transpose()?.flatten());
    outcome.extend(same_size_hint(&read));
    if index.is_none() {
        outcome.extend(advice(&collection, counts.followers, session));
    }
    session.finish(
        Some(&read),
        &outcome,
        json!([counts, effort(&args.matching, &collection, session)]),
    )
}

#[derive(Default, serde::Serialize)]
struct Counts {
    leaders: u64,
    followers: u64,
    largest: u64,
}

fn write_rows(
    mut table: RowWriter<Output>,
    mut members: impl Iterator<Item = Member> + Send,
    name: impl Fn(usize) -> Result<String> + Sync,
) -> Result<Counts> {
    let batches = std::iter::from_fn(|| {
        Some(members.by_ref().take(256).collect::<Vec<_>>()).filter(|batch| !batch.is_empty())
    });
    // Names may lie on disk, so they are fetched on all cores.
    let named = |member: Member| Ok((member, name(member.document)?, name(member.group)?));
    let mut counts = Counts::default();
    ordered_each(
        batches,
        || (),
        |(), batch| batch.into_iter().map(named).collect::<Result<Vec<_>>>(),
        |rows| {
            for (member, document, group) in rows {
                counts.leaders += u64::from(member.document == member.group);
                counts.followers += u64::from(member.document != member.group);
                counts.largest = counts.largest.max(member.size as u64);
                let size = Cell::Count(member.size as u64);
                table.row(&[
                    Cell::Text(&document),
                    Cell::Text(&group),
                    size,
                    Cell::Score(member.jaccard),
                ])?;
            }
            Ok(())
        },
    )?;
    table.finish()?.commit()?;
    Ok(counts)
}
