//! `nearcopy neighbors`

use std::path::PathBuf;
use std::time::Instant;

use serde_json::json;

use super::exit::Exit;
use super::flags::{OutputFlags, one_of, parsed};
use super::session::Session;
use crate::Result;
use crate::job::{NeighborJob, NeighborRow};
use crate::neighbors::{
    Features, Method, Metric, NeighborOptions, Report, VectorOptions, Vectors, read_labels,
};
use crate::report::table::Cell;
use crate::report::{counted, grouped};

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
        session.files.guard([input])?;
        session.files.claim(input);
    }
    let columns = if args.labels.is_some() { &["query", "label", "share"] } else { &COLUMNS };
    let mut table = session.table(&args.output, columns)?;
    let reading = VectorOptions { columns: args.columns, features: args.features };
    let data = Vectors::read(&args.data, &reading, &context)?;
    let queries = args.queries.map(|path| Vectors::read(path, &reading, &context)).transpose()?;
    let labels = args.labels.map(|path| read_labels(path, data.len())).transpose()?;
    let Args { k, within, method, recall, seed, metric, .. } = args;
    let job = NeighborJob {
        data: &data,
        queries: queries.as_ref(),
        labels: labels.as_deref(),
        boxes: args.boxes.into_iter().map(|Corners(low, high)| [low, high]).collect(),
        metric,
        options: NeighborOptions { k, within, method, recall, seed, ..NeighborOptions::default() },
    };
    let query = |number: usize| match job.boxes.len() {
        0 => item(job.queries.unwrap_or(&data), number),
        _ => Cell::Count(number as u64),
    };
    let summary = job.run(&context, |row| {
        Ok(table.row(&match row {
            NeighborRow::Neighbor(number, point, distance) => {
                [query(number), item(&data, point), Cell::Score(distance)]
            }
            NeighborRow::Label(number, winner) => {
                let (label, share) = winner.unwrap_or_default();
                [query(number), Cell::Text(label), Cell::Score(share)]
            }
        })?)
    })?;
    table.finish()?.commit()?;

    let dimensions = counted(data.dimension() as u64, "dimension");
    let mut lines = vec![format!("Read {} of {dimensions}.", counted(data.len() as u64, "vector"))];
    lines.extend(summary.report.as_ref().map(describe));
    lines.push(format!(
        "Wrote {} rows in {:.2} s.",
        grouped(summary.rows),
        started.elapsed().as_secs_f64()
    ));
    session.finish(None, &lines, json!(summary))
}

fn describe(report: &Report) -> String {
    let method = report.method.name();
    let settings = &report.settings;
    match (report.recall, report.planned_recall) {
        (_, Some(recall)) => {
            format!("Method: {method} ({settings}); planned for recall {recall:.3} at the radius.")
        }
        (Some((recall, sample)), _) => {
            format!(
                "Method: {method} ({settings}); recall {recall:.3} on a sample of {sample} queries."
            )
        }
        (None, None) => format!("Method: {method}, which is exact."),
    }
}
