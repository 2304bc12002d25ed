//! A navigating net: exact search in any metric, fast where its doubling dimension is low.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::best::Finder;
use super::best::{Best, ByDistance, Shortlist};
use super::{Metric, Neighbor, Vectors};

/// A ball that this many of half its radius do not cover is split among them all the same.
const MOST_CHILDREN: usize = 24;

#[derive(Clone, Debug)]
struct Ball {
    centre: usize,
    radius: f64,
    /// The first shares this ball's centre.
    children: Range<usize>,
}

/// Balls within balls, each covered by a net of half its radius. It knows points only by number.
///
/// ```
/// use nearcopy::neighbors::NetTree;
///
/// let codes: [u32; 4] = [0b0000, 0b0111, 0b1111, 0b0001];
/// let tree = NetTree::new(codes.len(), |a, b| (codes[a] ^ codes[b]).count_ones().into());
/// assert_eq!(tree.nearest(1, |at| (codes[at] ^ 0b1110).count_ones().into())[0].index, 2);
/// ```
#[derive(Clone, Debug)]
pub struct NetTree {
    balls: Vec<Ball>,
}

impl NetTree {
    /// Builds over `count` points. `distance` must be a metric.
    pub fn new(count: usize, distance: impl Fn(usize, usize) -> f64) -> Self {
        let mut balls =
            Vec::from_iter((count > 0).then_some(Ball { centre: 0, radius: 0.0, children: 0..0 }));
        // Each ball waits with its other points, and their distances from its centre.
        let mut pending: Vec<(usize, Vec<(usize, f64)>)> =
            vec![(0, (1..count).map(|point| (point, distance(0, point))).collect())];
        while let Some((ball, points)) = pending.pop() {
            let Some(radius) = points.iter().map(|point| point.1).reduce(f64::max) else {
                continue;
            };
            let mut centres = vec![balls[ball].centre];
            // A point, the distance to its nearest centre so far, and which that is.
            let mut members: Vec<(usize, f64, usize)> =
                points.into_iter().map(|(point, distance)| (point, distance, 0)).collect();
            if radius == 0.0 {
                centres.extend(members.drain(..).map(|member| member.0));
            }
            while let Some(farthest) =
                (0..members.len()).max_by(|&a, &b| members[a].1.total_cmp(&members[b].1))
                && (centres.len() == 1
                    || (members[farthest].1 > radius / 2.0 && centres.len() < MOST_CHILDREN))
            {
                let centre = members.swap_remove(farthest).0;
                let child = centres.len();
                centres.push(centre);
                for member in &mut members {
                    let apart = distance(centre, member.0);
                    // Sharing out ties keeps equidistant points from making the tree a list.
                    if apart < member.1 || (apart == member.1 && member.0 % (child + 1) == 0) {
                        *member = (member.0, apart, child);
                    }
                }
            }
            let first = balls.len();
            balls[ball].radius = radius;
            balls[ball].children = first..first + centres.len();
            let mut shares = vec![Vec::new(); centres.len()];
            members
                .into_iter()
                .for_each(|(point, apart, child)| shares[child].push((point, apart)));
            balls.extend(centres.into_iter().map(|centre| Ball {
                centre,
                radius: 0.0,
                children: 0..0,
            }));
            pending.extend((first..).zip(shares));
        }
        Self { balls }
    }

    /// The `k` nearest points, given each point's distance from the query.
    pub fn nearest(&self, k: usize, mut distance_to: impl FnMut(usize) -> f64) -> Vec<Neighbor> {
        let mut list = Shortlist::new(k, f64::INFINITY);
        self.search(0.0, |point| {
            let distance = distance_to(point);
            list.offer(point, distance);
            (distance, list.bound())
        });
        list.into_sorted()
    }

    /// `measure` sees each point at most once, and returns its distance and the current bound.
    fn search(&self, rounding: f64, mut measure: impl FnMut(usize) -> (f64, f64)) {
        let Some(root) = self.balls.first() else { return };
        let (distance, mut bound) = measure(root.centre);
        let mut frontier =
            BinaryHeap::from([Reverse(ByDistance(f64::NEG_INFINITY, (0, distance.to_bits())))]);
        while let Some(Reverse(ByDistance(closest, (ball, to_centre)))) = frontier.pop()
            && closest <= bound
        {
            for child in self.balls[ball].children.clone() {
                let Ball { centre, radius, ref children } = self.balls[child];
                let mut distance = f64::from_bits(to_centre);
                if child > self.balls[ball].children.start {
                    (distance, bound) = measure(centre);
                }
                let closest = distance - radius - 1e-12 * (distance + radius) - rounding;
                frontier.extend(
                    (!children.is_empty() && closest <= bound)
                        .then_some(Reverse(ByDistance(closest, (child, distance.to_bits())))),
                );
            }
        }
    }
}

pub(super) struct NetFinder(NetTree, Metric);

/// Cosine distance breaks the triangle inequality, but its square root keeps it.
fn as_metric(metric: Metric, distance: f64) -> f64 {
    if metric == Metric::Cosine { distance.sqrt() } else { distance }
}

impl NetFinder {
    pub(super) fn new(data: &Vectors, metric: Metric) -> Self {
        // The build measures many points from one centre in a row.
        let centre = std::cell::RefCell::new((usize::MAX, Default::default()));
        let distance = |a: usize, b: usize| {
            let mut centre = centre.borrow_mut();
            if centre.0 != a {
                *centre = (a, data.point(a));
            }
            as_metric(metric, data.distance(metric, &centre.1, b))
        };
        Self(NetTree::new(data.len(), distance), metric)
    }
}

impl Finder for NetFinder {
    fn search(&self, queries: &mut [Best]) {
        for query in queries {
            self.0.search(if self.1 == Metric::Cosine { 1e-6 } else { 0.0 }, |row| {
                (as_metric(self.1, query.consider(row)), as_metric(self.1, query.bound()))
            });
        }
    }
}
