//! Insertion and bulk loading.

use super::{FEWEST, Node, RTree, WIDTH};
use crate::lsh::Points;
use crate::{Error, Result};

/// A point or a node, with its box: a low and a high for each axis.
#[derive(Clone)]
struct Entry {
    id: u32,
    sides: Vec<(f64, f64)>,
}

fn joined(a: &[(f64, f64)], b: &[(f64, f64)]) -> Vec<(f64, f64)> {
    a.iter().zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect()
}

/// The box around one entry or more.
fn around(entries: &[Entry]) -> Vec<(f64, f64)> {
    let side = |axis: usize| {
        entries
            .iter()
            .map(|entry| entry.sides[axis])
            .fold((f64::INFINITY, f64::NEG_INFINITY), |a, b| (a.0.min(b.0), a.1.max(b.1)))
    };
    (0..entries[0].sides.len()).map(side).collect()
}

fn perimeter(sides: &[(f64, f64)]) -> f64 {
    sides.iter().map(|side| side.1 - side.0).sum()
}

/// Sorts the entries so that cutting them at the returned place gives the least sum of perimeters.
fn best_split(entries: &mut [Entry]) -> usize {
    let sort = |entries: &mut [Entry], axis: usize, by_high: bool| {
        let key = |entry: &Entry| if by_high { entry.sides[axis].1 } else { entry.sides[axis].0 };
        entries.sort_by(|a, b| key(a).total_cmp(&key(b)).then(a.id.cmp(&b.id)));
    };
    let mut best = (f64::INFINITY, 0, false, FEWEST);
    for (axis, by_high) in
        (0..entries[0].sides.len()).flat_map(|axis| [(axis, false), (axis, true)])
    {
        sort(entries, axis, by_high);
        for cut in FEWEST..=entries.len() - FEWEST {
            let sum = perimeter(&around(&entries[..cut])) + perimeter(&around(&entries[cut..]));
            best = if sum < best.0 { (sum, axis, by_high, cut) } else { best };
        }
    }
    sort(entries, best.1, best.2);
    best.3
}

impl RTree {
    /// An empty tree.
    ///
    /// # Errors
    /// If the dimension does not fit, or a coordinate is not finite.
    pub fn new(dimension: usize) -> Result<Self> {
        Self::bulk_load(&[], dimension)
    }

    /// A tree of one point after another, packed by halving along the widest axis.
    ///
    /// # Errors
    /// If the dimension does not fit, or a coordinate is not finite.
    pub fn bulk_load(coordinates: &[f64], dimension: usize) -> Result<Self> {
        let points = Points::rows(coordinates, dimension)?;
        if let Some(at) = coordinates.iter().position(|value| !value.is_finite()) {
            return Err(Error::input(
                "the points",
                format!("row {} is not finite", at / dimension),
            ));
        }
        let mut tree =
            Self { dimension, nodes: Vec::new(), lanes: Vec::new(), root: 0, len: points.len() };
        if points.is_empty() {
            tree.add_node(true);
        } else {
            let below_root = std::iter::successors(Some(1), |size| Some(size * WIDTH))
                .find(|size| size * WIDTH >= points.len())
                .unwrap_or(1);
            tree.root = tree
                .pack(points, &mut (0..points.len() as u32).collect::<Vec<_>>(), below_root)
                .id as usize;
        }
        Ok(tree)
    }

    /// Builds a node whose entries each hold at most `capacity` of these points.
    fn pack(&mut self, points: Points<f64>, ids: &mut [u32], capacity: usize) -> Entry {
        let mut entries = Vec::with_capacity(WIDTH);
        let mut pending = vec![(ids.len().div_ceil(capacity), ids)];
        while let Some((shares, ids)) = pending.pop() {
            if capacity == 1 {
                entries.extend(ids.iter().map(|&id| Entry {
                    id,
                    sides: points.get(id as usize).iter().map(|&value| (value, value)).collect(),
                }));
            } else if shares == 1 {
                entries.push(self.pack(points, ids, capacity / WIDTH));
            } else {
                let along = |axis: usize, id: u32| points.get(id as usize)[axis];
                let spread = |axis: usize| {
                    let sample = ids.iter().step_by(ids.len() / 256 + 1).map(|&id| along(axis, id));
                    sample.clone().fold(f64::NEG_INFINITY, f64::max)
                        - sample.fold(f64::INFINITY, f64::min)
                };
                let axis = (0..self.dimension)
                    .map(|axis| (spread(axis), axis))
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map_or(0, |widest| widest.1);
                // Even shares keep every node at least half full.
                let cut = ids.len() * (shares / 2) / shares;
                ids.select_nth_unstable_by(cut, |&a, &b| along(axis, a).total_cmp(&along(axis, b)));
                let (low, high) = ids.split_at_mut(cut);
                pending.extend([(shares - shares / 2, high), (shares / 2, low)]);
            }
        }
        let node = self.add_node(capacity == 1);
        self.write(node, &entries)
    }

    /// Adds a point below the entries whose perimeters grow least, and returns its number.
    ///
    /// # Errors
    /// If the dimension does not fit, or a coordinate is not finite.
    pub fn insert(&mut self, point: &[f64]) -> Result<usize> {
        self.check(point)?;
        let id =
            u32::try_from(self.len).ok().filter(|_| point.iter().all(|value| value.is_finite()));
        let id =
            id.ok_or_else(|| Error::input("the point", "it is not finite, or the tree is full"))?;
        if let (old, Some(new)) = self.insert_below(
            self.root,
            Entry { id, sides: point.iter().map(|&value| (value, value)).collect() },
        ) {
            self.root = self.add_node(false);
            self.write(self.root, &[old, new]);
        }
        self.len += 1;
        Ok(id as usize)
    }

    /// Returns the node's entry in its parent, and that of its new sibling if it had to split.
    fn insert_below(&mut self, node: usize, point: Entry) -> (Entry, Option<Entry>) {
        let mut entries = self.read(node);
        let is_leaf = self.nodes[node].is_leaf;
        if is_leaf {
            entries.push(point);
        } else {
            let cost = |entry: &Entry| {
                (
                    perimeter(&joined(&entry.sides, &point.sides)) - perimeter(&entry.sides),
                    perimeter(&entry.sides),
                )
            };
            let costs = entries.iter().map(cost).enumerate();
            let chosen = costs
                .min_by(|(_, a), (_, b)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))
                .map_or(0, |(at, _)| at);
            let (grown, sibling) = self.insert_below(entries[chosen].id as usize, point);
            entries[chosen] = grown;
            entries.extend(sibling);
        }
        if entries.len() <= WIDTH {
            return (self.write(node, &entries), None);
        }
        let cut = best_split(&mut entries);
        let sibling = self.add_node(is_leaf);
        (self.write(node, &entries[..cut]), Some(self.write(sibling, &entries[cut..])))
    }

    fn add_node(&mut self, is_leaf: bool) -> usize {
        self.nodes.push(Node { entries: [0; WIDTH], lanes: self.lanes.len(), len: 0, is_leaf });
        self.lanes
            .resize(self.lanes.len() + self.dimension * if is_leaf { 1 } else { 2 }, [0.0; WIDTH]);
        self.nodes.len() - 1
    }

    fn read(&self, node: usize) -> Vec<Entry> {
        let node = &self.nodes[node];
        let (lows, highs) = self.bounds(node);
        (0..node.len.into())
            .map(|at| Entry {
                id: node.entries[at],
                sides: lows.iter().zip(highs).map(|(low, high)| (low[at], high[at])).collect(),
            })
            .collect()
    }

    /// Replaces a node's entries, and returns its own entry.
    fn write(&mut self, number: usize, entries: &[Entry]) -> Entry {
        let node = &mut self.nodes[number];
        node.len = entries.len() as u8;
        for (at, entry) in entries.iter().enumerate() {
            node.entries[at] = entry.id;
            for (axis, &(low, high)) in entry.sides.iter().enumerate() {
                self.lanes[node.lanes + axis + if node.is_leaf { 0 } else { self.dimension }][at] =
                    high;
                self.lanes[node.lanes + axis][at] = low;
            }
        }
        Entry { id: number as u32, sides: around(entries) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::Random;

    /// The node's height, once its fill and its entries' boxes have been checked.
    fn height(tree: &RTree, node: usize) -> usize {
        let entries = tree.read(node);
        assert!(node == tree.root || (FEWEST..=WIDTH).contains(&entries.len()));
        if tree.nodes[node].is_leaf {
            return 0;
        }
        assert!(entries.iter().all(|entry| entry.sides == around(&tree.read(entry.id as usize))));
        let heights: Vec<usize> =
            entries.iter().map(|entry| height(tree, entry.id as usize)).collect();
        assert!(heights.iter().all(|&height| height == heights[0]));
        heights[0] + 1
    }

    #[test]
    fn trees_are_balanced_tight_and_two_fifths_full() {
        let mut random = Random::new(1);
        for (loaded, inserted) in [(0, 900), (16, 1), (17, 0), (257, 0), (4097, 300)] {
            let mut tree = RTree::bulk_load(
                &(0..3 * loaded).map(|_| random.below(9) as f64).collect::<Vec<_>>(),
                3,
            )
            .unwrap();
            (0..inserted).for_each(|_| _ = tree.insert(&[0; 3].map(|_| random.normal())).unwrap());
            assert!(height(&tree, tree.root) > 0);
        }
    }
}
