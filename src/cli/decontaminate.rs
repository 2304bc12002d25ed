//! `nearcopy decontaminate`

use std::path::{Path, PathBuf};

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, OutputFlags, ReferenceFlags, parsed};
use super::session::Session;
use super::setup::job;
use crate::Result;
use crate::decontaminate::{LeakOptions, SetSummary};
use crate::job::setup::Setup;
use crate::job::{DecontaminateOptions, DecontaminateSummary};
use crate::report::{counted, grouped};
use crate::support::name::path_name;
use crate::verify::Threshold;

const AGAINST: &str =
    "The test sets: each of their documents is an item; takes several, and is repeatable";

const EXAMPLES: &str = "\
Examples:
  nearcopy decontaminate shards/ --against gsm8k.jsonl mmlu.jsonl --against-field question -o leaks.csv
  nearcopy decontaminate shards/ --against tests/ --items items.csv --report leaks.html
  nearcopy decontaminate shards/ --against tests/ --out clean/ --resume";

/// Find the documents that hold a test item, and write the corpus without them
///
/// An item leaks into a document if a stretch of it has the item's words with few edits. No leak is
/// missed, and the corpus may be of any size.
#[derive(clap::Args)]
#[command(
    after_help = EXAMPLES,
    override_usage = "nearcopy decontaminate [OPTIONS] <PATH>... --against <TESTS>...",
    mut_arg("against", |flag| flag.help(AGAINST).value_name("TESTS").num_args(1..).required(true)),
    mut_arg("against_field", |flag| flag.help("The field or column with an item's text; repeatable [default: as --text-field]"))
)]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reference: ReferenceFlags,
    /// The least share of an item's words that is left after taking off the edits, from 0.5 to 1;
    /// 13 words must be left in any case, or all of a shorter item [default: 0.8]
    #[arg(short, long, value_name = "SCORE", allow_negative_numbers = true, value_parser = parsed::<Threshold>)]
    threshold: Option<Threshold>,
    /// Items with fewer words are not looked for
    #[arg(long, value_name = "N", default_value_t = LeakOptions::default().min_words)]
    min_words: usize,
    /// Write the corpus into DIR without the documents that hold a leak
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// With --out, pass over the files that an earlier run has finished
    #[arg(long, requires = "out")]
    resume: bool,
    /// Also write a row for every item: how many documents hold it, and its best score
    #[arg(long, value_name = "FILE")]
    items: Option<PathBuf>,
    /// Also write a page with each set's share, and items beside the stretches that hold them
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let mut job = job(args.paths, args.input, session);
    args.reference.add_to(&mut job);
    job.report = args.report;
    let options = DecontaminateOptions {
        leaks: LeakOptions {
            threshold: args.threshold.unwrap_or_default(),
            min_words: args.min_words,
        },
        items: args.items,
        out: args.out,
        resume: args.resume,
        lists_kept: false,
    };

    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    setup.destination = Some(session.destination(&args.output)?);
    let summary = setup.decontaminate(&options, |_| Ok(()))?;

    let mut lines: Vec<String> =
        summary.sets.iter().map(|set| describe_set(set, args.min_words)).collect();
    lines.extend(describe_corpus(&summary, options.out.as_deref()));
    session.finish(Some(&summary.read), &lines, json!(summary))
}

fn describe_set(set: &SetSummary, min_words: usize) -> String {
    let share = 100.0 * set.leaked as f64 / set.items as f64;
    let items = counted(set.items, "item");
    let leaked = format!("{}: {} of {items} leaked ({share:.1}%)", set.set, grouped(set.leaked));
    match set.too_short {
        0 => format!("{leaked}."),
        short => {
            format!("{leaked}; {} too short to look for (under {min_words} words).", grouped(short))
        }
    }
}

fn describe_corpus(summary: &DecontaminateSummary, out: Option<&Path>) -> Vec<String> {
    let holders = summary.documents_with_leaks;
    let verb = if holders == 1 { "holds" } else { "hold" };
    let all = counted(summary.read.documents, "document");
    let mut lines = vec![format!("{} of {all} {verb} a leak.", grouped(holders))];
    if summary.read.unreadable > 0 {
        lines.push("What could not be read was not looked into, and may hold more.".into());
    }
    match summary.action.zip(out) {
        Some((written, folder)) => {
            lines.push(format!(
                "Wrote {} to {}.",
                counted(written.files, "file"),
                path_name(folder)
            ));
        }
        None if holders > 0 => {
            lines.push("To write the corpus without them, add --out DIR.".into())
        }
        None => {}
    }
    if summary.resumed > 0 {
        lines.push(format!("An earlier run had finished {} of them.", grouped(summary.resumed)));
    }
    lines
}
