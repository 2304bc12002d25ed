//! Nearest neighbours in the plane: locate the query's Voronoi cell, then spread through its
//! neighbours.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ahash::AHashSet;
use spade::handles::FixedVertexHandle;
use spade::{DelaunayTriangulation, HierarchyHintGenerator, Point2, Triangulation};

use super::Vectors;
use super::best::Finder;
use super::best::{Best, ByDistance};
use crate::{Error, Result};

pub(super) struct Voronoi {
    cells: DelaunayTriangulation<Point2<f64>, (), (), (), HierarchyHintGenerator<f64>>,
    /// The rows at each vertex. Repeated points share one.
    rows: Vec<Vec<usize>>,
}

fn position(point: &[f64]) -> Point2<f64> {
    // Adding zero turns -0 into 0.
    spade::mitigate_underflow(Point2::new(point[0] + 0.0, point[1] + 0.0))
}

impl Voronoi {
    pub(super) fn new(data: &Vectors) -> Result<Self> {
        let key = |position: Point2<f64>| (position.x.to_bits(), position.y.to_bits());
        let positions: Vec<_> = (0..data.len()).map(|row| position(&data.point(row))).collect();
        let mut rows = ahash::AHashMap::<_, Vec<usize>>::new();
        positions
            .iter()
            .enumerate()
            .for_each(|(row, &position)| rows.entry(key(position)).or_default().push(row));
        let cells = DelaunayTriangulation::bulk_load(positions).map_err(|error| {
            Error::input(&data.origin, format!("cannot be triangulated: {error}"))
        })?;
        Ok(Self {
            rows: cells
                .vertices()
                .map(|vertex| rows.remove(&key(vertex.position())).unwrap_or_default())
                .collect(),
            cells,
        })
    }
}

impl Finder for Voronoi {
    fn search(&self, queries: &mut [Best]) {
        let mut seen = AHashSet::new();
        let mut frontier = BinaryHeap::new();
        for query in queries {
            let Some(cell) = self.cells.nearest_neighbor(position(&query.point)) else { continue };
            seen.clear();
            frontier.clear();
            let mut reach = |vertex: FixedVertexHandle, query: &mut Best| {
                let distance = seen.insert(vertex).then(|| {
                    self.rows[vertex.index()].iter().fold(0.0, |_, &row| query.consider(row))
                })?;
                Some(Reverse(ByDistance(distance, vertex)))
            };
            frontier.extend(reach(cell.fix(), query));
            // The points in any disc about the query are connected in the triangulation. The margin
            // is for rounding.
            while let Some(Reverse(ByDistance(distance, vertex))) = frontier.pop()
                && distance <= query.bound() * (1.0 + 1e-9)
            {
                frontier.extend(
                    self.cells
                        .vertex(vertex)
                        .out_edges()
                        .filter_map(|edge| reach(edge.to().fix(), query)),
                );
            }
        }
    }
}
