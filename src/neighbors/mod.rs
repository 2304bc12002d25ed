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
mod options;
mod panels;
mod read;
mod rtree;
mod scan;
mod sides;
mod signatures;
mod tunable;
mod tuning;
mod values;
mod vectors;
mod voronoi;

pub use net_tree::NetTree;
pub use options::{Method, NeighborOptions, Report};
pub use read::{Features, VectorOptions, read_labels};
pub use rtree::{Nearest, RTree};
pub use vectors::Vectors;

use self::best::{BATCH, Question};
pub use crate::lsh::{Metric, Neighbor};
use crate::support::parallel::{ordered_each, pieces};
use crate::{Context, Result, Stage};

/// Hands each query's number and its neighbours, nearest first, to `visit`, in order.
/// Without `queries`, each point is asked against the others. Ties go to the lower number.
///
/// # Errors
/// If the options do not fit each other or the data, and the first error of `visit`.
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
        |(), rows| {
            context.advance(rows.len() as u64).map(|()| (rows.start, question.ask(&*finder, rows)))
        },
        |(first, answers)| {
            (first..).zip(answers).try_for_each(|(query, found)| visit(query, &found))
        },
    )?;
    Ok(report)
}

/// The label with the most weight among the neighbours, each weighted by `exp(-distance)`, and its
/// share. Of equal weights, the nearer neighbour's wins.
pub fn vote<'l, L: PartialEq>(neighbors: &[Neighbor], labels: &'l [L]) -> Option<(&'l L, f64)> {
    // Measuring from the nearest changes no share, and keeps large distances from all weighing
    // zero.
    let nearest = neighbors.iter().map(|neighbor| neighbor.distance).fold(f64::INFINITY, f64::min);
    let mut tallies: Vec<(&L, f64)> = Vec::new();
    for neighbor in neighbors {
        let label = labels.get(neighbor.index)?;
        let weight = (nearest - neighbor.distance).exp();
        match tallies.iter_mut().find(|tally| tally.0 == label) {
            Some(tally) => tally.1 += weight,
            None => tallies.push((label, weight)),
        }
    }
    let total: f64 = tallies.iter().map(|tally| tally.1).sum();
    tallies
        .into_iter()
        .rev()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(label, weight)| (label, weight / total))
}
