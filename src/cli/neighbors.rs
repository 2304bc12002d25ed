//! `nearcopy neighbors`

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;

use super::exit::Exit;
use super::flags::{OutputFlags, one_of, parsed};
use super::session::Session;
use crate::neighbors::{
    Features, Method, Metric, NeighborOptions, VectorOptions, Vectors, find, read_labels, vote,
};
use crate::report::table::Cell;
use crate::report::{counted, grouped};
use crate::{Error, Result};

const COLUMNS: [&str; 3] = ["query", "neighbor", "distance"];

const EXAMPLES: &str = "\
Examples:
  nearcopy neighbors embeddings.npy --metric cosine --within 0.05
  nearcopy neighbors train.npy --queries test.npy -k 10 --recall 0.95
  nearcopy neighbors train.csv --queries test.csv -k 5 --labels labels.txt
  nearcopy neighbors places.csv --box 50.5,-1:51,0.5
  nearcopy neighbors scans/ --features fourier -k 1";

/// Find the nearest neighbours among embeddings, points or images
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// .npy, .fvecs, CSV, Parquet, or a folder of PNG and JPEG images
    data: PathBuf,
    /// What to ask about [default: each item, against the others]
    #[arg(long, value_name = "DATA")]
    queries: Option<PathBuf>,
    /// The most neighbours of a query [default: 10, or no limit with --within]
    #[arg(short, value_name = "K")]
    k: Option<usize>,
    /// Only neighbours at this distance or less
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    within: Option<f64>,
    /// All points in a rectangle, given by its lowest and highest corner: X0,Y0:X1,Y1; repeatable
    #[arg(long = "box", value_name = "LOW:HIGH", allow_hyphen_values = true, value_parser = corners, conflicts_with_all = ["queries", "k", "within", "labels", "recall"])]
    boxes: Vec<Corners>,
    /// Label each query by a vote of its neighbours; FILE has a label for each item of DATA
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// l2, l1, lp:P, cosine or hamming [default: l2; l1 for images]
    #[arg(long, value_parser = parsed::<Metric>)]
    metric: Option<Metric>,
    /// Settle for this share of the true neighbours, to be faster
    #[arg(long, value_name = "R")]
    recall: Option<f64>,
    /// How neighbours are found; auto is exact unless --recall is given
    #[arg(long, default_value = "auto", value_parser = one_of(Method::NAMES))]
    method: Method,
    /// What is taken from images
    #[arg(long, default_value = "pixels", value_parser = one_of(&[("pixels", Features::Pixels), ("fourier", Features::Fourier)]))]
    features: Features,
    /// The columns of CSV or Parquet that hold the coordinates
    #[arg(long, alias = "column", value_name = "NAME,...", value_delimiter = ',')]
    columns: Vec<String>,
    /// Chooses hash functions and samples
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    output: OutputFlags,
}

/// The lowest corner's coordinates, then the highest's.
#[derive(Clone)]
struct Corners(Vec<f64>, Vec<f64>);

fn corners(text: &str) -> Result<Corners, &'static str> {
    let numbers = text
        .split([',', ':'])
        .map(|number| number.trim().parse().ok())
        .collect::<Option<Vec<f64>>>()
        .ok_or("expected numbers, as in 0,0:10,20")?;
    let (low, high) = numbers.split_at(
        text.split_once(':').map_or(numbers.len() / 2, |(low, _)| low.split(',').count()),
    );
    let rises = low.len() == high.len() && low.iter().zip(high).all(|(low, high)| low <= high);
    rises
        .then(|| Corners(low.to_vec(), high.to_vec()))
        .ok_or("expected the lowest corner and then the highest, as in 0,0:10,20")
}

fn item(vectors: &Vectors, row: usize) -> Cell<'_> {
    vectors.name(row).map_or(Cell::Count(row as u64), Cell::Text)
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let started = Instant::now();
    let context = session.context();
    for input in
        [Some(&args.data), args.queries.as_ref(), args.labels.as_ref()].into_iter().flatten()
    {
        session.guard_inputs([input], None)?;
        session.claim(input);
    }
    let mut table = session.table(
        &args.output,
        if args.labels.is_some() { &["query", "label", "share"] } else { &COLUMNS },
    )?;
    let reading = VectorOptions { columns: args.columns, features: args.features };
    let data = Vectors::read(&args.data, &reading, &context)?;
    let mut outcome = vec![format!(
        "Read {} of {}.",
        counted(data.len() as u64, "vector"),
        counted(data.dimension() as u64, "dimension")
    )];
    let mut rows = 0;
    let mut write = |cells: [Cell; 3]| {
        rows += 1;
        table.row(&cells).map_err(Error::from)
    };
    let mut figures = json!({ "vectors": data.len(), "dimensions": data.dimension() });
    for (number, Corners(low, high)) in (0..).zip(&args.boxes) {
        data.in_box(low, high)?
            .into_iter()
            .try_for_each(|row| write([Cell::Count(number), item(&data, row), Cell::Score(0.0)]))?;
    }
    if args.boxes.is_empty() {
        let queries =
            args.queries.map(|path| Vectors::read(path, &reading, &context)).transpose()?;
        let labels = args.labels.map(|path| read_labels(path, data.len())).transpose()?;
        let metric =
            args.metric.unwrap_or(if data.name(0).is_some() { Metric::L1 } else { Metric::L2 });
        let options = NeighborOptions {
            metric,
            k: args.k,
            within: args.within,
            method: args.method,
            recall: args.recall,
            seed: args.seed,
        };
        let report = find(&data, queries.as_ref(), &options, &context, |query, found| {
            let query = item(queries.as_ref().unwrap_or(&data), query);
            match labels.as_ref().map(|labels| vote(found, labels)) {
                Some(vote) => write([
                    query,
                    Cell::Text(vote.map_or("", |vote| vote.0)),
                    Cell::Score(vote.map_or(0.0, |vote| vote.1)),
                ]),
                None => found.iter().try_for_each(|neighbor| {
                    write([query, item(&data, neighbor.index), Cell::Score(neighbor.distance)])
                }),
            }
        })?;
        outcome.push(match (report.recall, report.planned_recall) {
            (_, Some(recall)) => format!(
                "Method: {} ({}); planned for recall {recall:.3} at the radius.",
                report.method.name(),
                report.settings
            ),
            (Some((recall, sample)), _) => format!(
                "Method: {} ({}); recall {recall:.3} on a sample of {sample} queries.",
                report.method.name(),
                report.settings
            ),
            (None, None) => format!("Method: {}, which is exact.", report.method.name()),
        });
        figures["method"] = json!(report.method.name());
        figures["recall"] = json!(
            report.recall.map(|measured| measured.0).or(report.planned_recall).unwrap_or(1.0)
        );
    }
    figures["rows"] = json!(rows);
    table.finish()?.commit()?;
    outcome.push(format!(
        "Wrote {} rows in {:.2} s.",
        grouped(rows),
        started.elapsed().as_secs_f64()
    ));
    session.finish(None, &outcome, figures)
}
