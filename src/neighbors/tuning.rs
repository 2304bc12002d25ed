//! Chooses a method and, if it is approximate, raises its effort until a sample of the queries reaches the recall.
//!
//! Costs are modelled, never timed, so that the choice and the answer are the same on every machine.

use rayon::prelude::*;

use super::best::Question;
use super::clusters::Clusters;
use super::hashing::Hashing;
use super::net_tree::NetFinder;
use super::rtree::TreeFinder;
use super::scan::Scan;
use super::signatures::Signatures;
use super::voronoi::Voronoi;
use super::{BATCH, Finder, Method, Metric, Neighbor, NeighborOptions, RTree, Report};
use crate::lsh::families::{
    BallCarving, BitSampling, CrossPolytope, Hyperplanes, RandomLines, ShiftedGrid, Thresholds,
};
use crate::random::Random;
use crate::{Context, Result, Warning};

const SAMPLE: usize = 6 * BATCH;
/// The sample must beat the wanted recall by this many standard errors, so that the whole run reaches it.
const CAUTION: f64 = 2.5;
/// Up to this dimension a tree beats the scan.
const TREE_DIMENSIONS: usize = 10;

/// An approximate method, whose recall grows with its effort.
pub(super) trait Tunable: Finder {
    /// False if it had no more to give.
    fn try_harder(&mut self) -> bool;
    /// Rough nanoseconds a query.
    fn cost(&self) -> f64;
    fn settings(&self) -> String;
}

/// One row from each of `wanted` equal stretches.
pub(super) fn sample_rows(count: usize, wanted: usize, random: &mut Random) -> Vec<usize> {
    let wanted = wanted.min(count);
    (0..wanted)
        .map(|at| at * count / wanted..(at + 1) * count / wanted)
        .map(|stretch| stretch.start + random.below(stretch.len()))
        .collect()
}

/// How far neighbours are, and how far other points.
pub(super) struct Scales {
    pub(super) near: f64,
    pub(super) others: Vec<f64>,
}

/// Some queries, with their true answers.
struct Trial<'t> {
    question: &'t Question<'t>,
    rows: Vec<usize>,
    truth: Vec<Vec<Neighbor>>,
}

impl<'t> Trial<'t> {
    fn new(question: &'t Question, scan: &Scan, random: &mut Random) -> Self {
        let mut trial = Self { question, rows: sample_rows(question.queries.len(), SAMPLE, random), truth: Vec::new() };
        trial.truth = trial.ask(scan);
        trial
    }

    fn ask(&self, finder: &dyn Finder) -> Vec<Vec<Neighbor>> {
        self.rows.par_chunks(BATCH).flat_map_iter(|rows| self.question.ask(finder, rows.iter().copied())).collect()
    }

    fn true_neighbors(&self) -> usize {
        self.truth.iter().map(Vec::len).sum()
    }

    /// The sample's recall, and whether that shows the `wanted` one for all queries.
    fn measure(&self, finder: &dyn Finder, wanted: f64) -> (f64, bool) {
        let hits = |(found, truth): (Vec<Neighbor>, &Vec<Neighbor>)| {
            let furthest = truth.last().map_or(f64::NEG_INFINITY, |neighbor| neighbor.distance);
            (found.iter().filter(|neighbor| neighbor.distance <= furthest).count() as f64, truth.len() as f64)
        };
        let counts: Vec<(f64, f64)> = self.ask(finder).into_iter().zip(&self.truth).map(hits).collect();
        let total = self.true_neighbors() as f64;
        let recall = counts.iter().map(|count| count.0).sum::<f64>() / total;
        let error = counts.iter().map(|(found, all)| (found - recall * all).powi(2)).sum::<f64>().sqrt() / total;
        let margin = if self.rows.len() == self.question.queries.len() {
            0.0
        } else {
            CAUTION * error.max((wanted * (1.0 - wanted) / total).sqrt())
        };
        (recall, recall - margin >= wanted)
    }

    fn scales(&self, random: &mut Random) -> Scales {
        let Question { data, queries, metric, .. } = self.question;
        let mut furthest: Vec<f64> = self.truth.iter().filter_map(|truth| Some(truth.last()?.distance)).collect();
        furthest.sort_by(f64::total_cmp);
        let others: Vec<f64> = (0..200)
            .map(|_| data.distance(*metric, &queries.point(random.below(queries.len())), random.below(data.len())))
            .collect();
        // Neighbours that are exact copies still need buckets of some width.
        let floor = others.iter().sum::<f64>() / others.len() as f64 / 1000.0;
        // Planning for the typical query would leave those in sparse regions with nothing.
        Scales { near: furthest[furthest.len() * 4 / 5].max(floor).max(1e-30), others }
    }

    /// Raises the effort until the recall is shown, the method is spent, or it costs more than `ceiling`.
    fn tune(&self, finder: &mut dyn Tunable, wanted: f64, ceiling: f64, context: &Context) -> Result<(f64, bool)> {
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
    trial: &Trial<'q>,
    signature: usize,
    recall: f64,
    random: &mut Random,
) -> Box<dyn Tunable + 'q> {
    let (question, scales) = (trial.question, trial.scales(random));
    let (near, data) = (scales.near, question.data);
    macro_rules! hashing {
        ($family:expr, $passes:expr) => {
            Box::new(Hashing::new($family, $passes, question, &scales, recall, random))
        };
    }
    match method {
        Method::BitSampling => hashing!(BitSampling::<f32>::new(), 0.0),
        Method::Thresholds => {
            let values = || (0..data.len()).flat_map(|row| data.coarse(row)).map(|&value| f64::from(value));
            hashing!(
                Thresholds {
                    low: values().fold(f64::INFINITY, f64::min),
                    high: values().fold(f64::NEG_INFINITY, f64::max)
                },
                0.0
            )
        }
        Method::Grid => hashing!(ShiftedGrid { width: near * (data.dimension() as f64).sqrt() / 3.0 + near }, 3.0),
        Method::Lines => hashing!(RandomLines { width: 4.0 * near }, 1.0),
        Method::Balls => hashing!(BallCarving { radius: 3.0 * near }, 8.0),
        Method::Hyperplanes => hashing!(Hyperplanes, 1.0),
        Method::CrossPolytope => hashing!(CrossPolytope, 8.0),
        Method::Clusters => Box::new(Clusters::new(question, random)),
        _ => Box::new(Signatures::new(question, signature, random)),
    }
}

pub(super) fn prepare<'q>(
    question: &'q Question,
    options: &NeighborOptions,
    context: &Context,
) -> Result<(Box<dyn Finder + 'q>, Report)> {
    let &Question { data, queries, metric, .. } = question;
    let (count, dimension) = (data.len() as f64, data.dimension() as f64);
    let exact =
        |method, finder: Box<dyn Finder + 'q>| Ok((finder, Report { method, settings: String::new(), recall: None }));
    let suits_tree = data.dimension() <= TREE_DIMENSIONS && queries.len() > BATCH;
    match (options.method, metric) {
        (Method::Voronoi, _) => return exact(Method::Voronoi, Box::new(Voronoi::new(data)?)),
        (method @ (Method::RTree | Method::Auto), Metric::L1 | Metric::L2 | Metric::Lp(_))
            if method == Method::RTree || suits_tree =>
        {
            let coordinates: Vec<f64> = (0..data.len()).flat_map(|row| data.point(row).into_owned()).collect();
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
    let (scan, is_auto) = (Scan::new(data, metric), options.method == Method::Auto);
    let wanted = options.recall.unwrap_or(if is_auto { 1.0 } else { 0.9 });
    if options.method == Method::Scan || wanted == 1.0 || (is_auto && queries.len() <= 2 * SAMPLE) {
        return exact(Method::Scan, Box::new(scan));
    }
    let mut random = Random::new(options.seed);
    let trial = Trial::new(question, &scan, &mut random);
    // With hardly a neighbour in the sample there is nothing to tune on.
    if trial.true_neighbors() < if trial.rows.len() == queries.len() { 1 } else { 100 } {
        return exact(Method::Scan, Box::new(scan));
    }
    let scan_cost = count * (dimension + 8.0) / if matches!(metric, Metric::L2 | Metric::Cosine) { 30.0 } else { 6.0 };
    let clustering = count * dimension * (Clusters::count_for(data.len()) + 400) as f64 / 20.0 / queries.len() as f64;
    // A method, the length of its signatures, and what building it adds to each query.
    let contenders = match options.method {
        Method::Auto => vec![
            (Method::Signatures, 64, count * 2.0),
            (Method::Clusters, 0, clustering),
            (Method::Signatures, 256, count * 8.0),
        ],
        method => vec![(method, 64, 0.0)],
    };
    let (mut best, mut ceiling) = (None, if is_auto { scan_cost } else { f64::INFINITY });
    for (method, signature, least_cost) in contenders {
        // Trying a method takes time too, so it must have room to win clearly.
        if 2.0 * least_cost < ceiling {
            let building = if method == Method::Clusters { least_cost } else { 0.0 };
            let mut finder = approximate(method, &trial, signature, wanted, &mut random);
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
                    Report { method, settings: finder.settings(), recall: Some((recall, trial.rows.len())) },
                    finder,
                ));
            }
        }
    }
    match best {
        Some((report, finder)) => Ok((finder, report)),
        None => exact(Method::Scan, Box::new(scan)),
    }
}
