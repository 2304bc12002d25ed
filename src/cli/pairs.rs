//! `nearcopy pairs`

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use super::Exit;
use super::flags::{InputFlags, MatchFlags, OutputFlags};
use super::output::Output;
use super::session::Session;
use crate::report::curve::{explain, explain_effort, measure_name};
use crate::report::page::{Page, Subject};
use crate::report::table::{Cell, Table};
use crate::report::{counted, grouped};
use crate::shingle::Shingling;
use crate::verify::{Measure, Overlap};
use crate::{Collection, Corpus, Effort, Error, Matching, ReadSummary, Result, size};

/// A document that has many partners is named again and again.
const NAMES_KEPT: usize = 1 << 13;

const EXAMPLES: &str = "\
Examples:
  nearcopy pairs ~/documents -o pairs.csv
  nearcopy pairs new/ --against archive/ -t 0.6
  nearcopy pairs posts.jsonl.gz --text-field body --shingle word:3
  nearcopy pairs quotes/ books/ --measure containment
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
    let (index, matching) = super::index::among(&mut args.against, &args.matching, session)?;
    if explain_only(&args.matching, &matching, &args.paths, session)? {
        return Ok(Exit::Done);
    }
    let mut table = PairTable::new(session, &args.output, matching.measure)?;
    let mut report =
        args.report.as_deref().map(|path| session.file(path)).transpose()?.map(|output| (Page::new(), output));
    let options = args.input.resolve(session.outputs(), session.worker.clone());
    let corpus = Corpus::paths(args.paths).with_options(options.clone());
    let reference = (!args.against.is_empty()).then(|| Corpus::paths(args.against).with_options(options));
    match index {
        Some(index) if reference.is_none() && report.is_none() => {
            return super::index::query(&index, &corpus, &matching, table, session);
        }
        Some(_) => return Err(Error::option("--against", "here an index must be the only one, and takes no --report")),
        None => {}
    }
    let collection = Collection::read(&corpus, reference.as_ref(), &matching, &session.context())?;
    let (mut first, mut seconds) = ((usize::MAX, String::new()), vec![(usize::MAX, String::new()); NAMES_KEPT]);
    collection.for_each_pair(|pair| {
        if first.0 != pair.a {
            first = (pair.a, collection.name(pair.a)?);
        }
        let second = &mut seconds[pair.b % NAMES_KEPT];
        if second.0 != pair.b {
            *second = (pair.b, collection.name(pair.b)?);
        }
        if let Some((page, _)) = &mut report {
            page.add(pair.a, pair.b, pair.overlap.score(matching.measure), pair.overlap.jaccard());
        }
        table.row(&first.1, &second.1, pair.overlap, collection.parts_differ(pair.a, pair.b))
    })?;
    if let Some((page, mut output)) = report {
        let read = collection.summary();
        let totals = vec![
            (grouped(read.documents), "documents".into()),
            (size::show(read.bytes), "of text".into()),
            (grouped(table.count), "pairs".into()),
        ];
        let (name, text) = (|document| collection.name(document), |document| collection.text(document));
        page.write(&Subject { name: &name, text: &text, matching: &matching, totals, plan: None }, &mut output)?;
        output.commit()?;
    }
    let read = collection.summary();
    table.finish(session, &matching, &read, advice(&matching, &read), effort(&args.matching, &collection, session))
}

/// Prints the plan if it was asked for: as the result if there is nothing to read, and otherwise beside the results.
pub(super) fn explain_only(
    flags: &MatchFlags,
    matching: &Matching,
    paths: &[PathBuf],
    session: &Session,
) -> Result<bool> {
    if !flags.explain {
        return Ok(false);
    }
    let text = explain(matching)?;
    if paths.is_empty() {
        std::io::stdout().write_all(text.as_bytes())?;
    } else {
        session.tell(&text);
    }
    Ok(paths.is_empty())
}

/// What the join did, which `--explain` also prints.
pub(super) fn effort(flags: &MatchFlags, collection: &Collection, session: &Session) -> Effort {
    if flags.explain {
        session.tell(&explain_effort(&collection.effort()));
    }
    collection.effort()
}

pub(super) struct PairTable {
    table: Table<Output>,
    measure: Measure,
    count: u64,
    parts_differ: u64,
}

impl PairTable {
    pub(super) fn new(session: &Session, flags: &OutputFlags, measure: Measure) -> Result<Self> {
        let mut columns = vec!["a", "b", "jaccard", "shared", "size_a", "size_b"];
        columns.extend((measure != Measure::Jaccard).then(|| measure_name(measure)));
        Ok(Self { table: session.table(flags, &columns)?, measure, count: 0, parts_differ: 0 })
    }

    pub(super) fn row(&mut self, a: &str, b: &str, overlap: Overlap, parts_differ: bool) -> Result<()> {
        self.count += 1;
        self.parts_differ += u64::from(parts_differ);
        let [shared, size_a, size_b] =
            [overlap.shared, overlap.size_a, overlap.size_b].map(|count| Cell::Count(count as u64));
        Ok(self.table.row(&[
            Cell::Text(a),
            Cell::Text(b),
            Cell::Score(overlap.jaccard()),
            shared,
            size_a,
            size_b,
            Cell::Score(overlap.score(self.measure)),
        ])?)
    }

    pub(super) fn finish(
        self,
        session: &Session,
        matching: &Matching,
        read: &ReadSummary,
        advice: Option<String>,
        effort: Effort,
    ) -> Result<Exit> {
        self.table.finish()?.commit()?;
        let mut outcome = vec![format!(
            "Found {} with {} {} or more.",
            counted(self.count, "pair"),
            measure_name(self.measure),
            matching.threshold
        )];
        if self.parts_differ > 0 {
            outcome.push(format!(
                "In {} of them, unread parts differ: attachments, embedded files, form data or pictures.",
                grouped(self.parts_differ)
            ));
        }
        outcome.extend(same_size_hint(read));
        outcome.extend(advice.filter(|_| self.count == 0));
        session.finish(
            Some(read),
            &outcome,
            json!([{ "pairs": self.count, "parts_differ": self.parts_differ }, effort]),
        )
    }
}

pub(super) fn same_size_hint(read: &ReadSummary) -> Option<String> {
    let files = grouped(read.same_size);
    (read.same_size > 0)
        .then(|| format!("{files} files without text share a size; --identical matches those with equal bytes."))
}

/// What to try when nothing was found.
pub(super) fn advice(matching: &Matching, read: &ReadSummary) -> Option<String> {
    if read.documents - read.no_text < 2 {
        return Some(
            "Fewer than two documents have text. If one file holds many, try --as lines, --as csv or --as jsonl."
                .into(),
        );
    }
    let tips = [
        (matching.threshold.value() > 0.5, "a lower threshold (-t 0.5)"),
        (
            matches!(matching.shingling, Shingling::Words(size) if size.get() > 2),
            "shorter shingles for short texts or typos (--shingle word:2, --shingle char:5)",
        ),
        (matching.measure != Measure::Containment, "--measure containment for a text inside a longer one"),
    ];
    let tips: Vec<&str> = tips.iter().filter(|tip| tip.0).map(|tip| tip.1).collect();
    (!tips.is_empty()).then(|| format!("Try {}.", tips.join(", or ")))
}
