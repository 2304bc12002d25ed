//! Chooses a method and, if it is approximate, raises its effort until a sample of the queries
//! reaches the recall.
//!
//! Costs are modelled, never timed, so that the choice and the answer are the same on every
//! machine.

use rayon::prelude::*;

use super::best::Question;
use super::best::{BATCH, Finder};
use super::clusters::Clusters;
use super::hashing::{Hashing, TableShape};
use super::net_tree::NetFinder;
use super::rtree::TreeFinder;
use super::scan::Scan;
use super::sides::Sides;
use super::signatures::Signatures;
use super::tunable::{Scales, Tunable, sample_rows};
use super::voronoi::Voronoi;
use super::{Method, Metric, Neighbor, NeighborOptions, RTree, Report};
use crate::lsh::families::{
    BallCarving, BitSampling, CrossPolytope, Hyperplanes, RandomLines, ShiftedGrid, Thresholds,
};
use crate::support::random::Random;
use crate::{Context, Result, Warning};

const SAMPLE: usize = 6 * BATCH;
/// The sample must beat the wanted recall by this many standard errors, so that the whole run
/// reaches it.
const CAUTION: f64 = 2.5;
/// Up to this dimension a tree beats the scan.
const TREE_DIMENSIONS: usize = 10;
/// A scan of more nanoseconds than this, over all threads, is worth a word of advice.
const SLOW_SCAN: f64 = 120e9;

// The costs below are rough nanoseconds. Only their ratios matter.

/// Coordinates that a scan compares in a nanosecond: as a product of matrices, and otherwise.
const SCAN_SPEED_BY_PRODUCTS: f64 = 30.0;
const SCAN_SPEED_OTHERWISE: f64 = 6.0;
/// What a scan spends on each point besides its coordinates, counted in coordinates.
const SCAN_OVERHEAD: f64 = 8.0;
/// Coordinates that clustering compares in a nanosecond, and what it spends on each point besides
/// the centres, counted in centres.
const CLUSTERING_SPEED: f64 = 20.0;
const CLUSTERING_OVERHEAD: usize = 400;
/// The lengths of signature that are tried, and the values of them that a query scans in a
/// nanosecond.
const SHORT_SIGNATURE: usize = 64;
const LONG_SIGNATURE: usize = 256;
const SIGNATURE_SPEED: f64 = 32.0;
/// Trying a method takes time too, so it must promise to be this many times cheaper than the best
/// so far.
const CLEAR_WIN: f64 = 2.0;
/// What one hash of a point costs in each family, counted in passes over its coordinates.
const PASSES_TO_SAMPLE: f64 = 0.0;
const PASSES_FOR_SIDES: f64 = 0.15;
const PASSES_TO_PROJECT: f64 = 1.0;
const PASSES_FOR_GRID: f64 = 3.0;
const PASSES_TO_ROTATE: f64 = 8.0;
/// With fewer true neighbours in the sample, its recall says too little.
const FEWEST_TO_TUNE_ON: usize = 100;

/// Some queries, with their true answers.
struct Trial<'t> {
    question: &'t Question<'t>,
    rows: Vec<usize>,
    truth: Vec<Vec<Neighbor>>,
}

impl<'t> Trial<'t> {
    fn new(question: &'t Question, scan: &Scan, random: &mut Random) -> Self {
        let mut trial = Self {
            question,
            rows: sample_rows(question.queries.len(), SAMPLE, random),
            truth: Vec::new(),
        };
        trial.truth = trial.ask(scan);
        trial
    }

    fn ask(&self, finder: &dyn Finder) -> Vec<Vec<Neighbor>> {
        self.rows
            .par_chunks(BATCH)
            .flat_map_iter(|rows| self.question.ask(finder, rows.iter().copied()))
            .collect()
    }

    fn true_neighbors(&self) -> usize {
        self.truth.iter().map(Vec::len).sum()
    }

    /// The sample's recall, and whether that shows the `wanted` one for all queries.
    fn measure(&self, finder: &dyn Finder, wanted: f64) -> (f64, bool) {
        let hits = |(found, truth): (Vec<Neighbor>, &Vec<Neighbor>)| {
            let furthest = truth.last().map_or(f64::NEG_INFINITY, |neighbor| neighbor.distance);
            (
                found.iter().filter(|neighbor| neighbor.distance <= furthest).count() as f64,
                truth.len() as f64,
            )
        };
        let counts: Vec<(f64, f64)> =
            self.ask(finder).into_iter().zip(&self.truth).map(hits).collect();
        let total = self.true_neighbors() as f64;
        let recall = counts.iter().map(|count| count.0).sum::<f64>() / total;
        let error =
            counts.iter().map(|(found, all)| (found - recall * all).powi(2)).sum::<f64>().sqrt()
                / total;
        let margin = if self.rows.len() == self.question.queries.len() {
            0.0
        } else {
            CAUTION * error.max((wanted * (1.0 - wanted) / total).sqrt())
        };
        (recall, recall - margin >= wanted)
    }

    /// How far the sample's neighbours are.
    fn radius(&self) -> f64 {
        let mut furthest: Vec<f64> =
            self.truth.iter().filter_map(|truth| Some(truth.last()?.distance)).collect();
        furthest.sort_by(f64::total_cmp);
        // Planning for the typical query would leave those in sparse regions with nothing.
        furthest[furthest.len() * 4 / 5]
    }

    /// Raises the effort until the recall is shown, the method is spent, or it costs more than
    /// `ceiling`.
    fn tune(
        &self,
        finder: &mut dyn Tunable,
        wanted: f64,
        ceiling: f64,
        context: &Context,
    ) -> Result<(f64, bool)> {
        loop {
            context.advance(0)?;
            let (recall, shown) = self.measure(finder, wanted);
            if shown || finder.cost() > ceiling || !finder.try_harder() {
                return Ok((recall, shown && finder.cost() <= ceiling));
            }
        }
    }
}

fn approximate<'q>(
    method: Method,
    question: &'q Question<'q>,
    radius: f64,
    signature: usize,
    recall: f64,
    random: &mut Random,
) -> Box<dyn Tunable + 'q> {
    let scales = Scales::new(question, radius, random);
    let near = scales.near;
    let data = question.data;
    macro_rules! hashing {
        ($family:expr, $passes:expr) => {
            Box::new(Hashing::new($family, $passes, question, &scales, recall, random))
        };
    }
    match method {
        Method::BitSampling => hashing!(BitSampling::<f32>::new(), PASSES_TO_SAMPLE),
        Method::Thresholds => {
            let values =
                || (0..data.len()).flat_map(|row| data.coarse(row)).map(|&value| f64::from(value));
            hashing!(
                Thresholds {
                    low: values().fold(f64::INFINITY, f64::min),
                    high: values().fold(f64::NEG_INFINITY, f64::max)
                },
                PASSES_TO_SAMPLE
            )
        }
        Method::Grid => {
            hashing!(
                ShiftedGrid { width: near * (data.dimension() as f64).sqrt() / 3.0 + near },
                PASSES_FOR_GRID
            )
        }
        Method::Lines => hashing!(RandomLines { width: 4.0 * near }, PASSES_TO_PROJECT),
        Method::Balls => hashing!(BallCarving { radius: 3.0 * near }, PASSES_TO_ROTATE),
        Method::Hyperplanes => hashing!(Hyperplanes, PASSES_TO_PROJECT),
        Method::CrossPolytope => hashing!(CrossPolytope, PASSES_TO_ROTATE),
        Method::Clusters => Box::new(Clusters::new(question, random)),
        _ => Box::new(Signatures::new(question, signature, random)),
    }
}

/// Hash tables for `--within`, planned from the family's chance of a collision, which needs no
/// neighbours to tune on. `None` without a radius, for a method that does not hash, and where
/// `auto` would gain little.
fn plan_for_radius<'q>(
    question: &'q Question,
    options: &NeighborOptions,
    wanted: f64,
    scan_cost: f64,
    random: &mut Random,
) -> Option<(Box<dyn Finder + 'q>, Report)> {
    let method = match (options.method, question.metric) {
        _ if question.within.is_infinite() || question.queries.is_empty() => return None,
        (Method::Auto, Metric::Cosine) => Method::Hyperplanes,
        (Method::Auto, Metric::L2) => Method::Lines,
        (Method::Auto, Metric::L1) => Method::Thresholds,
        (Method::Auto, Metric::Hamming) => Method::BitSampling,
        (Method::Auto | Method::Clusters | Method::Signatures, _) => return None,
        (named, _) => named,
    };
    // Half the allowed losses leave room for chance, even if every neighbour lies on the radius.
    let aim = 1.0_f64.midpoint(wanted);
    let gains_little = |cost: f64, recall: Option<f64>| {
        options.method == Method::Auto && (CLEAR_WIN * cost > scan_cost || recall < Some(wanted))
    };
    if method == Method::Hyperplanes {
        let shape = TableShape::new(
            &Hyperplanes,
            PASSES_FOR_SIDES,
            question,
            &Scales::new(question, question.within, random),
            aim,
        );
        let report = Report {
            method,
            settings: shape.describe(shape.tables),
            recall: None,
            planned_recall: Some(shape.recall()),
        };
        if gains_little(shape.tables as f64 * shape.cost_per_table, report.planned_recall) {
            return None;
        }
        return Some((Box::new(Sides::new(question, shape, random)), report));
    }
    let mut finder = approximate(method, question, question.within, 0, aim, random);
    if gains_little(finder.cost(), finder.planned_recall()) {
        return None;
    }
    finder.complete();
    let report = Report {
        method,
        settings: finder.settings(),
        recall: None,
        planned_recall: finder.planned_recall(),
    };
    Some((finder, report))
}

pub(super) fn prepare<'q>(
    question: &'q Question,
    options: &NeighborOptions,
    context: &Context,
) -> Result<(Box<dyn Finder + 'q>, Report)> {
    let &Question { data, queries, metric, .. } = question;
    let count = data.len() as f64;
    let dimension = data.dimension() as f64;
    let exact = |method, finder: Box<dyn Finder + 'q>| {
        Ok((finder, Report { method, settings: String::new(), recall: None, planned_recall: None }))
    };
    let suits_tree = data.dimension() <= TREE_DIMENSIONS && queries.len() > BATCH;
    match (options.method, metric) {
        (Method::Voronoi, _) => return exact(Method::Voronoi, Box::new(Voronoi::new(data)?)),
        (method @ (Method::RTree | Method::Auto), Metric::L1 | Metric::L2 | Metric::Lp(_))
            if method == Method::RTree || suits_tree =>
        {
            let coordinates: Vec<f64> =
                (0..data.len()).flat_map(|row| data.point(row).into_owned()).collect();
            return exact(
                Method::RTree,
                Box::new(TreeFinder(RTree::bulk_load(&coordinates, data.dimension())?, metric)),
            );
        }
        (method @ (Method::NetTree | Method::Auto), _)
            if method == Method::NetTree || (suits_tree && metric == Metric::Cosine) =>
        {
            return exact(Method::NetTree, Box::new(NetFinder::new(data, metric)));
        }
        _ => {}
    }
    let scan = Scan::new(data, metric);
    let is_auto = options.method == Method::Auto;
    let wanted = options.recall.unwrap_or(if is_auto { 1.0 } else { 0.9 });
    let scan_speed = if matches!(metric, Metric::L2 | Metric::Cosine) {
        SCAN_SPEED_BY_PRODUCTS
    } else {
        SCAN_SPEED_OTHERWISE
    };
    let scan_cost = count * (dimension + SCAN_OVERHEAD) / scan_speed;
    let notice =
        |cause: &str| context.observer.warn(&Warning::notice(options.method.name(), cause));
    let announce_scan = |advice: &str| {
        if scan_cost * queries.len() as f64 > SLOW_SCAN {
            context.observer.warn(&Warning::notice(
                "the exact scan",
                format!("may take minutes or more; {advice}"),
            ));
        }
    };
    if options.method == Method::Scan
        || wanted == 1.0
        || data.is_empty()
        || (is_auto && queries.len() <= 2 * SAMPLE)
    {
        if !is_auto && options.method != Method::Scan {
            notice("not used, since only an exact method has a recall of 1");
        }
        announce_scan("--recall 0.95 allows a faster method");
        return exact(Method::Scan, Box::new(scan));
    }
    let mut random = Random::new(options.seed);
    if let Some((finder, report)) =
        plan_for_radius(question, options, wanted, scan_cost, &mut random)
    {
        if report.planned_recall < Some(wanted) {
            notice("cannot reach the recall at this radius; try --method auto");
        }
        return Ok((finder, report));
    }
    let trial = Trial::new(question, &scan, &mut random);
    // With hardly a neighbour in the sample there is nothing to tune on.
    let fewest = if trial.rows.len() == queries.len() { 1 } else { FEWEST_TO_TUNE_ON };
    if trial.true_neighbors() < fewest {
        if !is_auto {
            notice("not used, since a sample of the queries has too few neighbours to tune it on");
        }
        announce_scan("no faster method reaches the recall here");
        return exact(Method::Scan, Box::new(scan));
    }
    let clustering =
        count * dimension * (Clusters::count_for(data.len()) + CLUSTERING_OVERHEAD) as f64
            / CLUSTERING_SPEED
            / queries.len() as f64;
    // A method, the length of its signatures, and what building it adds to each query.
    let contenders = match options.method {
        Method::Auto => vec![
            (Method::Signatures, SHORT_SIGNATURE, count * SHORT_SIGNATURE as f64 / SIGNATURE_SPEED),
            (Method::Clusters, 0, clustering),
            (Method::Signatures, LONG_SIGNATURE, count * LONG_SIGNATURE as f64 / SIGNATURE_SPEED),
        ],
        method => vec![(method, SHORT_SIGNATURE, 0.0)],
    };
    let mut best = None;
    let mut ceiling = if is_auto { scan_cost } else { f64::INFINITY };
    for (method, signature, least_cost) in contenders {
        if CLEAR_WIN * least_cost < ceiling {
            let building = if method == Method::Clusters { least_cost } else { 0.0 };
            let mut finder = approximate(
                method,
                question,
                trial.radius(),
                signature,
                wanted.min(0.999),
                &mut random,
            );
            if finder.planned_recall().is_some() {
                finder.try_harder();
            }
            let (recall, shown) = trial.tune(&mut *finder, wanted, ceiling - building, context)?;
            if !shown && !is_auto && recall < wanted {
                context.observer.warn(&Warning::notice(
                    method.name(),
                    format!("reached a recall of only {recall:.3}; try --method auto"),
                ));
            }
            if shown || !is_auto {
                ceiling = finder.cost() + building;
                best = Some((
                    Report {
                        method,
                        settings: finder.settings(),
                        recall: Some((recall, trial.rows.len())),
                        planned_recall: None,
                    },
                    finder,
                ));
            }
        }
    }
    match best {
        Some((report, finder)) => Ok((finder, report)),
        None => {
            announce_scan("no faster method reaches the recall here");
            exact(Method::Scan, Box::new(scan))
        }
    }
}
