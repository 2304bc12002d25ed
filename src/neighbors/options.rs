//! What to find, how, and the report of how it was done.

use crate::lsh::Metric;
use crate::support::named::name_values;
use crate::{Error, Result};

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

name_values!(Method {
    Auto: "auto",
    Scan: "scan",
    RTree: "rtree",
    Voronoi: "voronoi",
    NetTree: "net-tree",
    BitSampling: "bit-sampling",
    Thresholds: "thresholds",
    Grid: "grid",
    Lines: "lines",
    Balls: "balls",
    Hyperplanes: "simhash",
    CrossPolytope: "cross-polytope",
    Clusters: "clusters",
    Signatures: "signatures",
});

impl Method {
    pub(super) fn check(self, metric: Metric, dimension: usize) -> Result<()> {
        let (fits, needs) = match self {
            Self::RTree => (!matches!(metric, Metric::Cosine | Metric::Hamming), "l1, l2 or lp"),
            Self::Voronoi => {
                (metric == Metric::L2 && dimension == 2, "l2, and points in the plane")
            }
            Self::BitSampling => (metric == Metric::Hamming, "hamming"),
            Self::Thresholds => (metric == Metric::L1, "l1"),
            Self::Grid | Self::Lines | Self::Balls => (metric == Metric::L2, "l2"),
            Self::Hyperplanes | Self::CrossPolytope => (metric == Metric::Cosine, "cosine"),
            _ => (true, ""),
        };
        if fits {
            Ok(())
        } else {
            Err(Error::option("--method", format!("{} needs --metric {needs}", self.name())))
        }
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
    /// The share of true neighbours that is enough. Default: all under [`Method::Auto`], and 0.9
    /// for an approximate method.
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
    /// For tables that were planned for a radius: the chance of finding a neighbour that lies
    /// exactly on it.
    pub planned_recall: Option<f64>,
}
