//! An R-tree of points whose dimension is chosen at run time.

mod build;
mod query;

pub use query::Nearest;

use super::Metric;
use super::best::Best;
use super::best::Finder;
use crate::{Error, Result};

/// Entries in a full node.
const WIDTH: usize = 16;
/// Entries in any node but the root: 40%.
const FEWEST: usize = (WIDTH * 2).div_ceil(5);

/// One coordinate of all of a node's entries, side by side, so that they are measured together.
type Lanes = [f64; WIDTH];

#[derive(Clone, Debug)]
struct Node {
    /// Points in a leaf, and otherwise nodes.
    entries: [u32; WIDTH],
    /// Where its lanes start: the lows of each axis, then, unless it is a leaf, the highs.
    lanes: usize,
    len: u8,
    is_leaf: bool,
}

/// An R-tree of points, numbered from 0 as they arrive.
///
/// ```
/// use nearcopy::neighbors::{Metric, RTree};
///
/// let mut tree = RTree::bulk_load(&[0.0, 0.0, 5.0, 5.0], 2)?;
/// tree.insert(&[1.0, 2.0])?;
/// assert_eq!(tree.in_box(&[0.5, 0.5], &[2.0, 2.0])?, [2]);
/// let order: Vec<usize> = tree.nearest(&[4.0, 4.0], Metric::L1)?.map(|neighbor| neighbor.index).collect();
/// assert_eq!(order, [1, 2, 0]);
/// # Ok::<(), nearcopy::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RTree {
    dimension: usize,
    nodes: Vec<Node>,
    lanes: Vec<Lanes>,
    root: usize,
    len: usize,
}

impl RTree {
    /// The number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// A node's lows and highs. In a leaf they are the same.
    #[inline(always)]
    fn bounds(&self, node: &Node) -> (&[Lanes], &[Lanes]) {
        let highs = node.lanes + if node.is_leaf { 0 } else { self.dimension };
        (&self.lanes[node.lanes..][..self.dimension], &self.lanes[highs..][..self.dimension])
    }

    fn check(&self, point: &[f64]) -> Result<()> {
        if point.len() == self.dimension && !point.iter().any(|value| value.is_nan()) {
            return Ok(());
        }
        Err(Error::input(
            "the point",
            format!("it must have {} coordinates, none of them NaN", self.dimension),
        ))
    }
}

pub(super) struct TreeFinder(pub(super) RTree, pub(super) Metric);

impl Finder for TreeFinder {
    fn search(&self, queries: &mut [Best]) {
        for query in queries {
            let point = query.point.clone();
            let mut offer = |row: usize, _| {
                query.consider(row);
                query.bound()
            };
            self.0.descend(&point, self.1, f64::INFINITY, &mut offer);
        }
    }
}
