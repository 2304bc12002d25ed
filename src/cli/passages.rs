//! `nearcopy passages`

use std::path::PathBuf;

use serde_json::json;

use super::exit::{Exit, is_closed_pipe};
use super::flags::{InputFlags, OutputFlags, parsed};
use super::output::Output;
use super::session::Session;
use super::setup::{claim_folder, corpora, read_options};
use crate::index::looks_like_index;
use crate::passages::{Passage, PassageOptions, Passages};
use crate::report::table::{Cell, RowWriter};
use crate::report::{counted, grouped, opening, write_passages};
use crate::shingle::Shingling;
use crate::support::name::path_name;
use crate::support::parallel::ordered_each;
use crate::verify::Threshold;
use crate::{Error, Result};

const COLUMNS: [&str; 10] = [
    "document",
    "start",
    "end",
    "line",
    "words",
    "source",
    "source_start",
    "source_end",
    "source_line",
    "jaccard",
];

const EXAMPLES: &str = "\
Examples:
  nearcopy passages contracts/ --min-words 30 --report clauses.html
  nearcopy passages essays/ --against sources/ -t 0.5
  nearcopy passages shards/ --out clean/ -o passages.csv
  nearcopy passages train/ --against benchmark.jsonl --min-words 13";

/// List the passages that repeat earlier text, and write the corpus without them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Find only passages that occur in the documents under REF; repeatable
    #[arg(long, value_name = "REF")]
    against: Vec<PathBuf>,
    /// The field or column with the text of REF's records; repeatable [default: as --text-field]
    #[arg(long, value_name = "NAME", requires = "against")]
    against_field: Vec<String>,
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
    session.guard_inputs(args.paths.iter().chain(&args.against), Some(&args.input))?;
    if args.against.iter().any(|path| looks_like_index(path)) {
        return Err(Error::option(
            "--against",
            "passages need the documents themselves, not an index of them",
        ));
    }
    if let Some(folder) = &args.out {
        claim_folder(folder, session)?;
    }
    let table = session.table(&args.output, &COLUMNS)?;
    let report = args.report.as_deref().map(|path| session.file(path)).transpose()?;
    let mut reading = read_options(args.input, session);
    // No original is changed, so input that lies inside REF needs no protection.
    reading.drop_inside_ref = true;
    let options = PassageOptions {
        min_words: args.min_words,
        threshold: args.threshold.unwrap_or(PassageOptions::default().threshold),
        shingling: args.shingle,
        whole_lines: args.whole_lines,
    };
    let (corpus, reference) = corpora(args.paths, args.against, args.against_field, &reading);
    let passages = Passages::find(&corpus, reference.as_ref(), &options, &session.context())?;
    if let Some(mut report) = report {
        write_passages(&passages, &mut report)?;
        report.commit()?;
    }
    match write_rows(table, &passages) {
        // Someone who reads only the first rows still asked for the whole corpus to be written.
        Err(error) if args.out.is_some() && is_closed_pipe(&error) => {}
        written => written?,
    }
    let mut outcome = describe(&passages)?;
    if let Some(folder) = &args.out {
        outcome.push(format!(
            "Wrote {} to {}.",
            counted(passages.write_cut(folder)?.files, "file"),
            path_name(folder)
        ));
    }
    session.finish(Some(&passages.collection().summary()), &outcome, json!(passages.totals()))
}

fn write_rows(mut table: RowWriter<Output>, passages: &Passages) -> Result<()> {
    let collection = passages.collection();
    // Names may lie on disk, so they are fetched on all cores.
    let named = |passage: Passage| {
        Ok((passage, collection.name(passage.document)?, collection.name(passage.source)?))
    };
    let count = |count: usize| Cell::Count(count as u64);
    ordered_each(
        passages.batches(),
        || (),
        |(), batch| batch?.into_iter().map(named).collect::<Result<Vec<_>>>(),
        |rows| {
            for (passage, document, source) in rows {
                table.row(&[
                    Cell::Text(&document),
                    count(passage.start),
                    count(passage.end),
                    count(passage.line),
                    count(passage.words),
                    Cell::Text(&source),
                    count(passage.source_start),
                    count(passage.source_end),
                    count(passage.source_line),
                    Cell::Score(passage.jaccard),
                ])?;
            }
            Ok(())
        },
    )?;
    table.finish()?.commit()
}

fn describe(passages: &Passages) -> Result<Vec<String>> {
    let totals = passages.totals();
    let collection = passages.collection();
    let mut lines = vec![format!(
        "Found {} in {}: {} of {} ({:.1}%) are repeated.",
        counted(totals.passages, "passage"),
        counted(totals.documents_with_passages, "document"),
        grouped(totals.repeated_words),
        counted(totals.words, "word"),
        100.0 * totals.repeated_words as f64 / totals.words.max(1) as f64
    )];
    if totals.passages == 0 && passages.options().threshold.value() == 1.0 {
        lines.push("Try fewer --min-words, or -t 0.5 for passages that were edited.".into());
    }
    let mut often = passages.most_repeated(3)?;
    often.retain(|(_, times)| *times > 1);
    if !often.is_empty() {
        lines.push("Repeated most often:".into());
    }
    for (passage, times) in often {
        let text = collection.text(passage.source).unwrap_or_default();
        let start =
            opening(text.get(passage.source_start..passage.source_end).unwrap_or_default(), 60);
        let name = collection.name(passage.source)?;
        lines.push(format!(
            "  {} times, from {name}, line {}: {start}",
            grouped(times),
            passage.source_line
        ));
    }
    Ok(lines)
}
