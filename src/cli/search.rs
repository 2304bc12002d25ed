//! `nearcopy search`

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use super::exit::Exit;
use super::flags::{InputFlags, OutputFlags, one_of};
use super::session::Session;
use crate::job::output::Output;
use crate::report::grep::Grep;
use crate::report::table::{Cell, RowWriter};
use crate::report::{counted, printable};
use crate::search::{Hit, Method, Pattern, SearchOptions, Searcher, Strand};
use crate::{Error, Result};

const COLUMNS: [&str; 8] =
    ["pattern", "document", "offset", "line", "column", "distance", "match", "strand"];

const EXAMPLES: &str = "\
Examples:
  nearcopy search \"the first year's profets\" books/ -d 3
  nearcopy search -i --edits --best 'terms of hier' contracts/
  nearcopy search -f reads.fa genome.fa -d 3 --both-strands --format csv

Without --format, each hit reads PATH:LINE:COLUMN:DISTANCE:TEXT.";

/// Find passages or reads that are nearly a pattern
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = "nearcopy search [OPTIONS] PATTERN PATH...\n       nearcopy search [OPTIONS] -f FILE PATH...")]
pub(super) struct Args {
    /// The pattern (unless -f is given), then files and folders; - is standard input
    #[arg(value_name = "PATTERN PATH", required = true)]
    arguments: Vec<OsString>,
    /// Read patterns from FILE: one a line, FASTA or FASTQ; repeatable
    #[arg(short, long, value_name = "FILE")]
    file: Vec<PathBuf>,
    /// The most characters that may differ [default: 1, or no limit with --top]
    #[arg(short = 'd', long, value_name = "N")]
    max_distance: Option<usize>,
    /// Allow insertions and deletions too, and report each local best once
    #[arg(long)]
    edits: bool,
    /// Report each pattern's K closest windows
    #[arg(long, value_name = "K")]
    top: Option<usize>,
    /// The same as --top 1
    #[arg(long, conflicts_with = "top")]
    best: bool,
    /// Ignore case
    #[arg(short, long)]
    ignore_case: bool,
    /// In FASTA and FASTQ, look for the reverse complement too
    #[arg(long)]
    both_strands: bool,
    /// Count each run of white space, line ends included, as one space, and invisible characters as
    /// nothing
    #[arg(long)]
    fold_spaces: bool,
    /// In FASTA and FASTQ, let ambiguity codes match what they stand for, and U match T
    #[arg(long)]
    iupac: bool,
    /// How candidates are found; only lsh can miss
    #[arg(long, default_value = "auto", value_parser = one_of(Method::NAMES))]
    method: Method,
    /// The greatest chance that lsh loses a hit
    #[arg(long, value_name = "CHANCE", default_value_t = SearchOptions::default().miss_rate)]
    miss_rate: f64,
    /// Chooses the samples of lsh
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Show N lines on each side of a hit
    #[arg(short = 'C', long, value_name = "N", conflicts_with_all = ["format", "count", "files_with_matches"])]
    context: Option<usize>,
    /// Print only the names of documents with a hit
    #[arg(short = 'l', long, conflicts_with_all = ["format", "count"])]
    files_with_matches: bool,
    /// Print the number of hits in each document that has any
    #[arg(short, long, conflicts_with = "format")]
    count: bool,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

enum Printer<'p> {
    Table(RowWriter<Output>),
    Grep(Grep<'p, Output>),
    /// With the document being counted.
    Documents {
        out: Output,
        with_counts: bool,
        current: Option<(Arc<str>, u64)>,
    },
}

impl Printer<'_> {
    /// `None` ends the output.
    fn print(&mut self, searcher: &Searcher, hit: Option<&Hit>) -> std::io::Result<()> {
        match (self, hit) {
            (Self::Grep(grep), Some(hit)) => grep.hit(hit),
            (Self::Table(table), Some(hit)) => {
                let [offset, line, column, distance] =
                    [hit.offset, hit.line, hit.column, hit.distance as u64].map(Cell::Count);
                let strand = Cell::Symbol(
                    hit.strand
                        .map_or("", |strand| if strand == Strand::Forward { "+" } else { "-" }),
                );
                table.row(&[
                    Cell::Text(searcher.patterns()[hit.pattern].name()),
                    Cell::Text(&hit.document),
                    offset,
                    line,
                    column,
                    distance,
                    Cell::Text(&hit.text),
                    strand,
                ])
            }
            (Self::Documents { current: Some((name, count)), .. }, Some(hit))
                if *name == hit.document =>
            {
                *count += 1;
                Ok(())
            }
            (Self::Documents { out, with_counts, current }, hit) => {
                match std::mem::replace(current, hit.map(|hit| (hit.document.clone(), 1))) {
                    Some((name, count)) if *with_counts => {
                        writeln!(out, "{}:{count}", printable(&name))
                    }
                    Some((name, _)) => writeln!(out, "{}", printable(&name)),
                    None => Ok(()),
                }
            }
            (_, None) => Ok(()),
        }
    }

    fn finish(mut self, searcher: &Searcher) -> Result<()> {
        self.print(searcher, None)?;
        match self {
            Self::Table(table) => table.finish()?.commit(),
            Self::Grep(grep) => grep.finish()?.commit(),
            Self::Documents { out, .. } => out.commit(),
        }
    }
}

pub(super) fn run(mut args: Args, session: &Session) -> Result<Exit> {
    session.files.guard(&args.file)?;
    let mut patterns =
        args.file.iter().map(Pattern::read_file).collect::<Result<Vec<_>>>()?.concat();
    if args.file.is_empty() {
        patterns.push(Pattern::new(
            args.arguments
                .remove(0)
                .into_string()
                .map_err(|_| Error::input("the pattern", "it is not UTF-8"))?,
        ));
    }
    if args.arguments.is_empty() {
        return Err(Error::option(
            "PATH",
            "name a file or folder to search after the pattern, or - for standard input",
        ));
    }
    let by_document = args.count || args.files_with_matches;
    let as_table = args.output.format().is_some();
    let Args {
        max_distance,
        edits,
        ignore_case,
        both_strands,
        fold_spaces,
        iupac,
        method,
        miss_rate,
        seed,
        ..
    } = args;
    let top = args.top.or(args.best.then_some(1));
    let context = (!by_document && !as_table).then(|| args.context.unwrap_or(0));
    let options = SearchOptions {
        max_distance,
        top,
        edits,
        ignore_case,
        both_strands,
        fold_spaces,
        iupac,
        method,
        miss_rate,
        seed,
        context,
    };
    let searcher = Searcher::new(patterns, options.clone())?;
    let output = || session.output(args.output.output.as_deref());
    let mut printer = match (by_document, as_table) {
        (true, _) => Printer::Documents { out: output()?, with_counts: args.count, current: None },
        (_, true) => Printer::Table(session.table(&args.output, &COLUMNS)?),
        _ => Printer::Grep(Grep::new(
            output()?,
            &searcher,
            &options,
            console::colors_enabled() && args.output.output.is_none(),
        )),
    };
    let mut hits = 0;
    let read = searcher.for_each_hit(
        &session.corpus(args.arguments.into_iter().map(PathBuf::from).collect(), args.input)?,
        &session.context(),
        |hit| {
            hits += 1;
            Ok(printer.print(&searcher, Some(&hit))?)
        },
    )?;
    printer.finish(&searcher)?;
    let mut outcome = vec![format!("Found {}.", counted(hits, "hit"))];
    if hits == 0 && top.is_none() {
        let unused = [
            (edits, ", --edits"),
            (ignore_case, ", -i"),
            (fold_spaces, ", --fold-spaces for a phrase that may wrap"),
        ]
        .map(|(given, flag)| if given { "" } else { flag });
        outcome.push(format!(
            "Try a greater -d{}, or --best for the closest passage.",
            unused.concat()
        ));
    }
    let exit = session.finish(Some(&read), &outcome, serde_json::json!({ "hits": hits }))?;
    Ok(if hits == 0 && exit == Exit::Done { Exit::NothingFound } else { exit })
}
