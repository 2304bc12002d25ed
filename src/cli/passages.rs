//! `nearcopy passages`

use std::path::PathBuf;

use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, OutputFlags, ReferenceFlags, parsed};
use super::session::Session;
use super::setup::job;
use crate::Result;
use crate::job::setup::Setup;
use crate::job::{OftenRepeated, PassagesSummary};
use crate::passages::PassageOptions;
use crate::report::{counted, grouped};
use crate::shingle::Shingling;
use crate::support::name::path_name;
use crate::verify::Threshold;

const AGAINST: &str = "Find only passages that occur in the documents under REF; repeatable";

const EXAMPLES: &str = "\
Examples:
  nearcopy passages contracts/ --min-words 30 --report clauses.html
  nearcopy passages essays/ --against sources/ --min-words 8
  nearcopy passages shards/ --out clean/ -o passages.csv";

/// List the passages that repeat earlier text, and write the corpus without them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("against", |flag| flag.help(AGAINST)))]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reference: ReferenceFlags,
    /// The fewest words in a passage
    #[arg(long, value_name = "N", default_value_t = PassageOptions::default().min_words)]
    min_words: usize,
    /// Below 1, also find edited passages whose Jaccard with their source is at least this
    /// [default: 1]
    #[arg(short, long, value_name = "SCORE", allow_negative_numbers = true, value_parser = parsed::<Threshold>)]
    threshold: Option<Threshold>,
    /// The shingles of that Jaccard; word:3 suits heavy edits and OCR
    #[arg(long, value_name = "word:K", default_value_t, value_parser = parsed::<Shingling>)]
    shingle: Shingling,
    /// Write the corpus into DIR with the passages cut out, so that the first copy stays
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// With --out, cut only lines that are repeated in full
    #[arg(long, requires = "out")]
    whole_lines: bool,
    /// Also write a page that shows each document's passages beside their sources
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
    let options = PassageOptions {
        min_words: args.min_words,
        threshold: args.threshold.unwrap_or(PassageOptions::default().threshold),
        shingling: args.shingle,
        whole_lines: args.whole_lines,
    };

    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    setup.destination = Some(session.destination(&args.output)?);
    let summary = setup.passages(&options, args.out.as_deref(), |_| Ok(()))?;

    let mut lines = describe(&summary, options.threshold);
    if let Some((written, folder)) = summary.action.zip(args.out) {
        lines.push(format!("Wrote {} to {}.", counted(written.files, "file"), path_name(&folder)));
    }
    session.finish(Some(&summary.read), &lines, json!(summary))
}

fn describe(summary: &PassagesSummary, threshold: Threshold) -> Vec<String> {
    let totals = summary.totals;
    let mut lines = vec![format!(
        "Found {} in {}: {} of {} ({:.1}%) are repeated.",
        counted(totals.passages, "passage"),
        counted(totals.documents_with_passages, "document"),
        grouped(totals.repeated_words),
        counted(totals.words, "word"),
        100.0 * totals.repeated_words as f64 / totals.words.max(1) as f64
    )];
    if summary.short_references > 0 {
        lines.push(format!(
            "Too short to be found, with fewer words than --min-words: {} of REF. For test items, use `nearcopy decontaminate`.",
            counted(summary.short_references, "document")
        ));
    }
    if totals.passages == 0 && threshold.value() == 1.0 {
        lines.push("Try fewer --min-words, or -t 0.5 for passages that were edited.".into());
    }
    if !summary.most_repeated.is_empty() {
        lines.push("Repeated most often:".into());
    }
    for OftenRepeated { times, source, line, opening } in &summary.most_repeated {
        lines.push(format!("  {} times, from {source}, line {line}: {opening}", grouped(*times)));
    }
    lines
}
