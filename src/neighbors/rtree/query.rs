//! Range queries, and nearest neighbours by branch-and-bound and by best-first search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Lanes, Node, RTree, WIDTH};
use crate::kernel::Cpu;
use crate::lsh::metric::LANES;
use crate::neighbors::best::{ByDistance, Shortlist};
use crate::neighbors::{Metric, Neighbor};
use crate::{Error, Result};

/// Keeps rounding from lifting a box's distance above that of a point inside it.
const SLACK: f64 = 1.0 - 1e-12;

/// The least of the distances, and its place. Ties go to the first.
#[inline(always)]
fn least(distances: &Lanes) -> (f64, usize) {
    let lesser = |a: f64, b: f64| if b < a { b } else { a };
    let quarters: [f64; 4] = std::array::from_fn(|at| {
        lesser(
            lesser(distances[at], distances[at + 4]),
            lesser(distances[at + 8], distances[at + 12]),
        )
    });
    let least = lesser(lesser(quarters[0], quarters[1]), lesser(quarters[2], quarters[3]));
    (least, lanes_where(|lane| distances[lane] == least).trailing_zeros() as usize % WIDTH)
}

#[inline(always)]
fn lanes_where(test: impl Fn(usize) -> bool) -> u32 {
    let mut mask = 0;
    for lane in 0..WIDTH {
        mask |= u32::from(test(lane)) << lane;
    }
    mask
}

impl RTree {
    /// The points inside a box, edges included, in no order.
    ///
    /// # Errors
    /// If the query or the metric does not fit the tree.
    pub fn in_box(&self, low: &[f64], high: &[f64]) -> Result<Vec<usize>> {
        self.check(low).and(self.check(high))?;
        let mut found = Vec::with_capacity(64);
        let mut pending = Vec::with_capacity(64);
        pending.push(self.root);
        Cpu::best().run(
            #[inline(always)]
            |_| {
                while let Some(node) = pending.pop().map(|node| &self.nodes[node]) {
                    let (lows, highs) = self.bounds(node);
                    let mut meeting = (1u32 << node.len) - 1;
                    for axis in 0..self.dimension {
                        meeting &= lanes_where(|lane| {
                            (lows[axis][lane] <= high[axis]) & (highs[axis][lane] >= low[axis])
                        });
                    }
                    let list = if node.is_leaf { &mut found } else { &mut pending };
                    while meeting != 0 {
                        list.push(node.entries[meeting.trailing_zeros() as usize % WIDTH] as usize);
                        meeting &= meeting - 1;
                    }
                }
            },
        );
        Ok(found)
    }

    /// The distance to each point of a leaf, or the least possible to each box. Infinite past the
    /// last entry.
    #[inline]
    fn distances(&self, node: &Node, query: &[f64], metric: Metric) -> Lanes {
        let (lows, highs) = self.bounds(node);
        let slack = if node.is_leaf { 1.0 } else { SLACK };
        let len = usize::from(node.len);
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        Cpu::best().run(
            #[inline(always)]
            |_| {
                let mut sums = [0.0; WIDTH];
                // These two add up in the same order as `Metric::distance`, and so give the same
                // bits.
                if matches!(metric, Metric::L2 | Metric::L1) && self.dimension < LANES {
                    let squared = metric == Metric::L2;
                    for ((lows, highs), &place) in lows.iter().zip(highs).zip(query) {
                        for lane in 0..WIDTH {
                            let gap =
                                greater(greater(lows[lane] - place, place - highs[lane]), 0.0);
                            sums[lane] += if squared { gap * gap } else { gap };
                        }
                    }
                    if squared {
                        for sum in &mut sums {
                            *sum = sum.sqrt();
                        }
                    }
                } else {
                    let mut closest = Vec::with_capacity(query.len());
                    for (lane, sum) in sums.iter_mut().enumerate().take(len) {
                        closest.clear();
                        closest.extend(
                            lows.iter()
                                .zip(highs)
                                .zip(query)
                                .map(|((low, high), place)| place.clamp(low[lane], high[lane])),
                        );
                        *sum = metric.distance(query, &closest);
                    }
                }
                for (lane, sum) in sums.iter_mut().enumerate() {
                    *sum =
                        if lane < len { -greater(-*sum * slack, -f64::MAX) } else { f64::INFINITY };
                }
                sums
            },
        )
    }

    fn check_query(&self, query: &[f64], metric: Metric) -> Result<Metric> {
        self.check(query)?;
        match metric {
            Metric::Cosine | Metric::Hamming => {
                Err(Error::option("--metric", "an R-tree needs l1, l2 or lp"))
            }
            _ => metric.check(),
        }
    }

    /// Branch and bound: offers each point within the bound, which `offer` then tightens. Returns
    /// the nodes visited.
    pub(super) fn descend(
        &self,
        query: &[f64],
        metric: Metric,
        mut bound: f64,
        offer: &mut impl FnMut(usize, f64) -> f64,
    ) -> usize {
        self.descend_from(self.root, query, metric, &mut bound, offer)
    }

    fn descend_from(
        &self,
        node: usize,
        query: &[f64],
        metric: Metric,
        bound: &mut f64,
        offer: &mut impl FnMut(usize, f64) -> f64,
    ) -> usize {
        let node = &self.nodes[node];
        let mut visited = 1;
        let mut distances = self.distances(node, query, metric);
        loop {
            let (distance, at) = least(&distances);
            if distance > *bound || distance == f64::INFINITY {
                return visited;
            }
            distances[at] = f64::INFINITY;
            if node.is_leaf {
                *bound = offer(node.entries[at] as usize, distance);
            } else {
                visited +=
                    self.descend_from(node.entries[at] as usize, query, metric, bound, offer);
            }
        }
    }

    /// The `k` nearest points by depth-first branch and bound, and the number of nodes that it
    /// visited.
    ///
    /// # Errors
    /// If the query or the metric does not fit the tree.
    pub fn branch_and_bound(
        &self,
        query: &[f64],
        k: usize,
        metric: Metric,
    ) -> Result<(Vec<Neighbor>, usize)> {
        let metric = self.check_query(query, metric)?;
        let mut list = Shortlist::new(k, f64::INFINITY);
        let visited = self.descend(query, metric, list.bound(), &mut |index, distance| {
            list.offer(index, distance);
            list.bound()
        });
        Ok((list.into_sorted(), visited))
    }

    /// All points in rising distance, ties by number, found lazily by best-first search.
    ///
    /// # Errors
    /// If the query or the metric does not fit the tree.
    pub fn nearest<'t>(&'t self, query: &'t [f64], metric: Metric) -> Result<Nearest<'t>> {
        let metric = self.check_query(query, metric)?;
        let mut nearest = Nearest {
            tree: self,
            query,
            metric,
            opened: Vec::with_capacity(16),
            heap: BinaryHeap::with_capacity(16),
        };
        nearest.open(self.root);
        Ok(nearest)
    }
}

/// The points of an [`RTree`] in rising distance.
pub struct Nearest<'t> {
    tree: &'t RTree,
    query: &'t [f64],
    metric: Metric,
    /// Each visited node, with the distances of its entries that have not been taken.
    opened: Vec<(&'t Node, Lanes)>,
    /// The next entry of each.
    heap: BinaryHeap<Reverse<ByDistance<Waiting>>>,
}

impl<'t> std::fmt::Debug for Nearest<'t> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Nearest").finish_non_exhaustive()
    }
}

/// An entry's point (none for a box, which so comes first), its opened node and its place there.
type Waiting = (Option<u32>, u32, u8);

impl Nearest<'_> {
    /// The nodes visited so far.
    pub fn visited(&self) -> usize {
        self.opened.len()
    }

    fn open(&mut self, node: usize) {
        let node = &self.tree.nodes[node];
        self.opened.push((node, self.tree.distances(node, self.query, self.metric)));
        self.queue_next(self.opened.len() - 1);
    }

    fn queue_next(&mut self, opened: usize) {
        let (node, distances) = &mut self.opened[opened];
        let (distance, mut at) = least(distances);
        if distance < f64::INFINITY {
            if node.is_leaf && lanes_where(|lane| distances[lane] == distance).count_ones() > 1 {
                at = (at..WIDTH)
                    .filter(|&lane| distances[lane] == distance)
                    .min_by_key(|&lane| node.entries[lane])
                    .unwrap_or(at);
            }
            distances[at] = f64::INFINITY;
            self.heap.push(Reverse(ByDistance(
                distance,
                (node.is_leaf.then_some(node.entries[at]), opened as u32, at as u8),
            )));
        }
    }
}

impl Iterator for Nearest<'_> {
    type Item = Neighbor;

    fn next(&mut self) -> Option<Neighbor> {
        loop {
            let Reverse(ByDistance(distance, (point, opened, at))) = self.heap.pop()?;
            self.queue_next(opened as usize);
            match point {
                Some(index) => return Some(Neighbor { index: index as usize, distance }),
                None => self.open(self.opened[opened as usize].0.entries[usize::from(at)] as usize),
            }
        }
    }
}
