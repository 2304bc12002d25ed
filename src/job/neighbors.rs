//! Finds the nearest neighbours of vectors, or the points in boxes.

use serde::Serialize;

use crate::neighbors::{Metric, NeighborOptions, Report, Vectors, find, vote};
use crate::{Context, Error, Result, Warning};

/// The vectors of a job, and what is asked about them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NeighborJob<'v> {
    /// The points among which to look.
    pub data: &'v Vectors,
    /// What to ask about. Default: each point, against the others.
    pub queries: Option<&'v Vectors>,
    /// A label for each point. Each query then gets one, by a vote of its neighbours.
    pub labels: Option<&'v [String]>,
    /// Rectangles to ask about in place of queries, each by its lowest and its highest corner.
    pub boxes: Vec<[Vec<f64>; 2]>,
    /// Default: l2, or l1 for images. It takes the place of that in `options`.
    pub metric: Option<Metric>,
    /// How many neighbours, how near, and how they are found.
    pub options: NeighborOptions,
}

/// One answer to a query or a box. Both, and the points, go by their numbers.
#[derive(Clone, Copy, Debug)]
pub enum NeighborRow<'v> {
    /// The query, a neighbour, and their distance.
    Neighbor(usize, usize, f64),
    /// The query, and the label that won with its share. `None` if it has no neighbour.
    Label(usize, Option<(&'v str, f64)>),
}

/// What [`NeighborJob::run`] did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NeighborsSummary {
    /// The points.
    pub vectors: usize,
    /// The coordinates of each.
    pub dimensions: usize,
    /// The answers.
    pub rows: u64,
    /// The name of the method that was used. `None` for boxes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<&'static str>,
    /// The share of the true neighbours that it finds, as measured or planned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recall: Option<f64>,
    /// The same in full.
    #[serde(skip)]
    pub report: Option<Report>,
}

impl<'v> NeighborJob<'v> {
    /// A job that asks for each point's ten nearest others.
    pub fn new(data: &'v Vectors) -> Self {
        let options = NeighborOptions::default();
        Self { data, queries: None, labels: None, boxes: Vec::new(), metric: None, options }
    }

    /// Hands `visit` the answers, by query and nearest first.
    ///
    /// # Errors
    /// If the options do not fit each other or the data, and the first error of `visit`.
    pub fn run(
        &self,
        context: &Context,
        mut visit: impl FnMut(NeighborRow<'v>) -> Result<()> + Send,
    ) -> Result<NeighborsSummary> {
        let mut rows = 0;
        let mut count = |row| {
            rows += 1;
            visit(row)
        };
        let report = if self.boxes.is_empty() {
            Some(self.ask(context, &mut count)?)
        } else {
            self.fill_boxes(context, &mut count)?;
            None
        };
        let recall = |report: &Report| {
            report.recall.map(|measured| measured.0).or(report.planned_recall).unwrap_or(1.0)
        };
        Ok(NeighborsSummary {
            vectors: self.data.len(),
            dimensions: self.data.dimension(),
            rows,
            method: report.as_ref().map(|report| report.method.name()),
            recall: report.as_ref().map(recall),
            report,
        })
    }

    fn fill_boxes(
        &self,
        context: &Context,
        visit: &mut impl FnMut(NeighborRow<'v>) -> Result<()>,
    ) -> Result<()> {
        let NeighborOptions { k, within, recall, method, .. } = self.options;
        if self.queries.is_some()
            || self.labels.is_some()
            || k.is_some()
            || within.or(recall).is_some()
        {
            return Err(Error::option(
                "--box",
                "it asks for all points inside, and goes with no other question",
            ));
        }
        for (option, is_given) in
            [("--metric", self.metric.is_some()), ("--method", method != Default::default())]
        {
            if is_given {
                context.observer.warn(&Warning::notice(option, "has no effect with --box"));
            }
        }
        for (number, [low, high]) in self.boxes.iter().enumerate() {
            for point in self.data.in_box(low, high)? {
                visit(NeighborRow::Neighbor(number, point, 0.0))?;
            }
        }
        Ok(())
    }

    fn ask(
        &self,
        context: &Context,
        visit: &mut (impl FnMut(NeighborRow<'v>) -> Result<()> + Send),
    ) -> Result<Report> {
        if let Some(labels) = self.labels.filter(|labels| labels.len() != self.data.len()) {
            let reason = format!("there are {} for {} points", labels.len(), self.data.len());
            return Err(Error::option("--labels", reason));
        }
        let usual = if self.data.name(0).is_some() { Metric::L1 } else { Metric::L2 };
        let options =
            NeighborOptions { metric: self.metric.unwrap_or(usual), ..self.options.clone() };
        find(self.data, self.queries, &options, context, |query, found| match self.labels {
            Some(labels) => {
                let winner = vote(found, labels).map(|(label, share)| (label.as_str(), share));
                visit(NeighborRow::Label(query, winner))
            }
            None => found
                .iter()
                .try_for_each(|one| visit(NeighborRow::Neighbor(query, one.index, one.distance))),
        })
    }
}
