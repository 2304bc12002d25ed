//! A scan over short projections of the points, whose best few are then ranked exactly.
//!
//! The directions start random, and two rounds of power iteration on a sample turn them towards
//! where the data varies, so that few are needed.

use rayon::prelude::*;

use super::best::Finder;
use super::best::{Best, Question};
use super::panels::{Panels, euclidean_terms};
use super::tunable::{Tunable, sample_rows};
use super::{Metric, Vectors};
use crate::kernel::Cpu;
use crate::lsh::Points;
use crate::support::random::Random;

const SAMPLE: usize = 2048;

/// Brings points to where plain L2 ranks them about as the metric does: unit length under cosine,
/// and centred.
pub(super) struct Embedding {
    unit_length: bool,
    mean: Vec<f32>,
}

impl Embedding {
    /// Also returns a sample of the points, embedded.
    pub(super) fn new(
        data: &Vectors,
        metric: Metric,
        sample: usize,
        random: &mut Random,
    ) -> (Self, Vec<Vec<f32>>) {
        let rows = sample_rows(data.len(), sample, random);
        let mut embedding =
            Self { unit_length: metric == Metric::Cosine, mean: vec![0.0; data.dimension()] };
        let mut mean = embedding.mean.clone();
        for &row in &rows {
            mean.iter_mut()
                .zip(embedding.of(data.coarse(row)))
                .for_each(|(mean, value)| *mean += value / rows.len() as f32);
        }
        embedding.mean = mean;
        let sample = rows.into_iter().map(|row| embedding.of(data.coarse(row))).collect();
        (embedding, sample)
    }

    fn of(&self, point: &[f32]) -> Vec<f32> {
        let scale =
            if self.unit_length { Cpu::best().dot(point, point).sqrt().recip() } else { 1.0 };
        point.iter().zip(&self.mean).map(|(value, mean)| value * scale - mean).collect()
    }

    pub(super) fn of_each(&self, points: &[&[f32]]) -> Vec<Vec<f32>> {
        points.iter().map(|point| self.of(point)).collect()
    }
}

/// Gram-Schmidt. A direction that the earlier ones already span becomes zero.
fn orthonormalise(directions: &mut [Vec<f32>]) {
    let dot = |a: &[f32], b: &[f32]| {
        a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>()
    };
    for at in 0..directions.len() {
        let (earlier, [direction, ..]) = directions.split_at_mut(at) else { return };
        let before = dot(direction, direction).sqrt();
        for other in earlier.iter().chain(earlier.iter()) {
            let shared = dot(direction, other) as f32;
            direction.iter_mut().zip(other).for_each(|(value, other)| *value -= shared * other);
        }
        let length = dot(direction, direction).sqrt();
        direction.iter_mut().for_each(|value| {
            *value = if length > 1e-6 * before { (f64::from(*value) / length) as f32 } else { 0.0 }
        });
    }
}

pub(super) struct Signatures {
    embedding: Embedding,
    directions: Panels,
    length: usize,
    signatures: Vec<f32>,
    terms: Vec<[f32; 2]>,
    /// Candidates that are ranked exactly.
    shortlist: usize,
    dimension: usize,
}

impl Signatures {
    pub(super) fn new(question: &Question, length: usize, random: &mut Random) -> Self {
        let data = question.data;
        let dimension = question.data.dimension();
        let (embedding, sample) = Embedding::new(data, question.metric, SAMPLE, random);
        let flat = sample.concat();
        let length = length.min(dimension);
        let transposed: Vec<f32> =
            (0..dimension).flat_map(|axis| sample.iter().map(move |point| point[axis])).collect();
        let columns = |matrix: Vec<f32>| {
            (0..length)
                .map(|column| matrix.iter().skip(column).step_by(length).copied().collect())
                .collect::<Vec<Vec<f32>>>()
        };
        let mut directions: Vec<Vec<f32>> =
            (0..length).map(|_| (0..dimension).map(|_| random.normal() as f32).collect()).collect();
        for _ in 0..2 {
            let along = columns(
                Panels::new(&directions, dimension)
                    .project_all(Points::of_checked_rows(&flat, dimension)),
            );
            directions = columns(
                Panels::new(&along, sample.len())
                    .project_all(Points::of_checked_rows(&transposed, sample.len())),
            );
            orthonormalise(&mut directions);
        }
        let directions = Panels::new(&directions, dimension);
        let rows: Vec<&[f32]> = (0..data.len()).map(|row| data.coarse(row)).collect();
        let signatures = rows
            .par_chunks(96)
            .map(|points| directions.project(&embedding.of_each(points)))
            .collect::<Vec<_>>()
            .concat();
        let terms = euclidean_terms(Points::of_checked_rows(&signatures, length));
        Self {
            embedding,
            directions,
            length,
            signatures,
            terms,
            shortlist: question.k.min(10) + 1,
            dimension,
        }
    }
}

impl Finder for Signatures {
    fn search(&self, queries: &mut [Best]) {
        let embedded =
            self.embedding.of_each(&queries.iter().map(Best::coarse).collect::<Vec<_>>());
        let projected = self.directions.project(&embedded);
        let panels = Panels::new(&projected.chunks(self.length).collect::<Vec<_>>(), self.length);
        let lists = panels.nearest(
            Points::of_checked_rows(&self.signatures, self.length),
            &self.terms,
            self.shortlist,
        );
        queries
            .iter_mut()
            .zip(lists)
            .for_each(|(query, rows)| rows.into_iter().for_each(|row| _ = query.consider(row)));
    }
}

impl Tunable for Signatures {
    fn try_harder(&mut self) -> bool {
        let had_more = self.shortlist < self.terms.len();
        self.shortlist += self.shortlist / 2;
        had_more
    }

    fn cost(&self) -> f64 {
        (self.terms.len() * (self.length + 8)) as f64 / 30.0
            + self.shortlist as f64 * (300.0 + self.dimension as f64 / 2.0)
    }

    fn settings(&self) -> String {
        format!("{} dimensions, {} candidates", self.length, self.shortlist.min(self.terms.len()))
    }
}
