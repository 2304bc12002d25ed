//! Nearest neighbours among vectors: embeddings, fingerprints, points and images.
//!
//! Whatever the method, every distance that is reported is exact.
//!
//! ```
//! use nearcopy::Context;
//! use nearcopy::neighbors::{NeighborOptions, Vectors, find};
//!
//! let points = Vectors::new(vec![0.0, 0.0, 3.0, 4.0, 0.0, 1.0], 2)?;
//! let mut options = NeighborOptions::default();
//! options.k = Some(1);
//! let mut nearest = Vec::new();
//! find(&points, None, &options, &Context::default(), |_, found| Ok(nearest.push(found[0].index)))?;
//! assert_eq!(nearest, [2, 2, 0]);
//! # Ok::<(), nearcopy::Error>(())
//! ```

mod best;
mod clusters;
mod hashing;
mod net_tree;
mod panels;
mod read;
mod rtree;
mod scan;
mod sides;
mod signatures;
mod tuning;
mod vectors;
mod voronoi;

pub use net_tree::NetTree;
pub use read::{Features, VectorOptions, read_labels};
pub use rtree::{Nearest, RTree};
pub use vectors::Vectors;

use self::best::{Best, Question};
pub use crate::lsh::{Metric, Neighbor};
use crate::parallel::{ordered_each, pieces};
use crate::{Context, Error, Result, Stage};

/// How neighbours are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Exact, unless a recall is given; then whichever reaches it at least cost.
    #[default]
    Auto,
    /// Exact: every point, in vectorised blocks.
    Scan,
    /// Exact, for Lp in few dimensions.
    RTree,
    /// Exact, for L2 in the plane.
    Voronoi,
    /// Exact, for any metric of low doubling dimension.
    NetTree,
    /// Hashing, for Hamming.
    BitSampling,
    /// Hashing, for L1.
    Thresholds,
    /// Hashing, for L2.
    Grid,
    /// Hashing, for L2.
    Lines,
    /// Hashing, for L2.
    Balls,
    /// Hashing, for cosine.
    Hyperplanes,
    /// Hashing, for cosine.
    CrossPolytope,
    /// Splits the data into clusters, and hashes each about its own centre.
    Clusters,
    /// Scans short projections.
    Signatures,
}

impl Method {
    pub(crate) const NAMES: [(&'static str, Self); 14] = [
        ("auto", Self::Auto),
        ("scan", Self::Scan),
        ("rtree", Self::RTree),
        ("voronoi", Self::Voronoi),
        ("net-tree", Self::NetTree),
        ("bit-sampling", Self::BitSampling),
        ("thresholds", Self::Thresholds),
        ("grid", Self::Grid),
        ("lines", Self::Lines),
        ("balls", Self::Balls),
        ("simhash", Self::Hyperplanes),
        ("cross-polytope", Self::CrossPolytope),
        ("clusters", Self::Clusters),
        ("signatures", Self::Signatures),
    ];

    /// As the command spells it.
    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|known| known.1 == self).map_or("", |known| known.0)
    }

    fn check(self, metric: Metric, dimension: usize) -> Result<()> {
        let (fits, needs) = match self {
            Self::RTree => (!matches!(metric, Metric::Cosine | Metric::Hamming), "l1, l2 or lp"),
            Self::Voronoi => (metric == Metric::L2 && dimension == 2, "l2, and points in the plane"),
            Self::BitSampling => (metric == Metric::Hamming, "hamming"),
            Self::Thresholds => (metric == Metric::L1, "l1"),
            Self::Grid | Self::Lines | Self::Balls => (metric == Metric::L2, "l2"),
            Self::Hyperplanes | Self::CrossPolytope => (metric == Metric::Cosine, "cosine"),
            _ => (true, ""),
        };
        if fits { Ok(()) } else { Err(Error::option("--method", format!("{} needs --metric {needs}", self.name()))) }
    }
}

/// What to find. Each field is the command's flag of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NeighborOptions {
    /// The distance. Default: L2.
    pub metric: Metric,
    /// The most neighbours of a query. Default: 10, or no limit with [`Self::within`].
    pub k: Option<usize>,
    /// The greatest distance, inclusive.
    pub within: Option<f64>,
    /// How they are found.
    pub method: Method,
    /// The share of true neighbours that is enough. Default: all under [`Method::Auto`], and 0.9 for an approximate method.
    pub recall: Option<f64>,
    /// Chooses hash functions and samples.
    pub seed: u64,
}

/// How a run went about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that answered.
    pub method: Method,
    /// The settings that tuning chose, in words.
    pub settings: String,
    /// For an approximate method: the recall on a sample of the queries, and the sample's size.
    pub recall: Option<(f64, usize)>,
    /// For tables that were planned for a radius: the chance of finding a neighbour that lies exactly on it.
    pub planned_recall: Option<f64>,
}

/// A method, ready for queries.
trait Finder: Sync {
    /// Offers each of the queries' candidates to its collector.
    fn search(&self, queries: &mut [Best]);
}

/// Queries that go to a thread together: a few panels, which share one pass over the data.
const BATCH: usize = 64;

/// Hands each query's number and its neighbours, nearest first, to `visit`, in order.
/// Without `queries`, each point is asked against the others. Ties go to the lower number.
pub fn find(
    data: &Vectors,
    queries: Option<&Vectors>,
    options: &NeighborOptions,
    context: &Context,
    mut visit: impl FnMut(usize, &[Neighbor]) -> Result<()> + Send,
) -> Result<Report> {
    let question = Question::new(data, queries, options)?;
    options.method.check(question.metric, data.dimension())?;
    context.observer.stage(Stage::Join, 1);
    let (finder, report) = tuning::prepare(&question, options, context)?;
    context.observer.stage(Stage::Verify, question.queries.len() as u64);
    ordered_each(
        pieces(0..question.queries.len(), BATCH),
        || (),
        |(), rows| context.advance(rows.len() as u64).map(|()| (rows.start, question.ask(&*finder, rows))),
        |(first, answers)| (first..).zip(answers).try_for_each(|(query, found)| visit(query, &found)),
    )?;
    Ok(report)
}

/// The label with the most weight among the neighbours, each weighted by `exp(-distance)`, and its share.
/// Of equal weights, the nearer neighbour's wins.
pub fn vote<'l, L: PartialEq>(neighbors: &[Neighbor], labels: &'l [L]) -> Option<(&'l L, f64)> {
    // Measuring from the nearest changes no share, and keeps large distances from all weighing zero.
    let nearest = neighbors.iter().map(|neighbor| neighbor.distance).fold(f64::INFINITY, f64::min);
    let mut tallies: Vec<(&L, f64)> = Vec::new();
    for neighbor in neighbors {
        let (label, weight) = (labels.get(neighbor.index)?, (nearest - neighbor.distance).exp());
        match tallies.iter_mut().find(|tally| tally.0 == label) {
            Some(tally) => tally.1 += weight,
            None => tallies.push((label, weight)),
        }
    }
    let total: f64 = tallies.iter().map(|tally| tally.1).sum();
    tallies.into_iter().rev().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(label, weight)| (label, weight / total))
}
