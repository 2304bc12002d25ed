//! Data-dependent hashing: k-means splits the data, and each cluster is hashed about its own
//! centre.
//!
//! Seen from the origin, the points of a cluster all lie one way, and hyperplanes cannot tell them
//! apart. Seen from its centre they lie all around. A query visits the nearest clusters, estimates
//! distances there from the hashes, and ranks the best few exactly.

use rayon::prelude::*;

use super::best::{Best, Finder, Question, Shortlist};
use super::panels::{Panels, euclidean_terms};
use super::signatures::Embedding;
use super::tunable::Tunable;
use crate::kernel::Cpu;
use crate::lsh::Points;
use crate::support::random::Random;

const WORDS: usize = 4;
const BITS: usize = 64 * WORDS;
const SAMPLE_PER_CLUSTER: usize = 32;

struct Member {
    code: [u64; WORDS],
    /// Its distance from the centre.
    reach: f32,
    row: u32,
}

pub(super) struct Clusters {
    embedding: Embedding,
    dimension: usize,
    centres: Vec<f32>,
    centre_terms: Vec<[f32; 2]>,
    hyperplanes: Panels,
    /// Projection is linear, so a point's side about a centre follows from these and its own.
    centre_heights: Vec<f32>,
    members: Vec<Vec<Member>>,
    /// The cosine that each number of differing bits suggests.
    cosines: Vec<f32>,
    probes: usize,
    shortlist: usize,
    count: usize,
}

fn nearest_centres(
    points: &[Vec<f32>],
    centres: Points<f32>,
    terms: &[[f32; 2]],
    count: usize,
) -> Vec<Vec<usize>> {
    Panels::new(points, centres.dimension()).nearest(centres, terms, count)
}

fn k_means(sample: &[Vec<f32>], clusters: usize) -> Vec<f32> {
    let dimension = sample[0].len();
    let mut centres: Vec<f32> =
        (0..clusters).flat_map(|at| sample[at * sample.len() / clusters].clone()).collect();
    for _ in 0..5 {
        let points = Points::of_checked_rows(&centres, dimension);
        let terms = euclidean_terms(points);
        let owners: Vec<Vec<usize>> = sample
            .par_chunks(64)
            .flat_map_iter(|some| nearest_centres(some, points, &terms, 1))
            .collect();
        let mut sizes = vec![0.0f32; clusters];
        for (point, owner) in sample
            .iter()
            .zip(owners)
            .map(|(point, owner)| (point, owner.first().copied().unwrap_or(0)))
        {
            // A running mean, which leaves a centre without points where it was.
            sizes[owner] += 1.0;
            centres[owner * dimension..]
                .iter_mut()
                .zip(point)
                .for_each(|(centre, value)| *centre += (value - *centre) / sizes[owner]);
        }
    }
    centres
}

impl Clusters {
    pub(super) fn count_for(points: usize) -> usize {
        points.isqrt().clamp(1, 4096)
    }

    pub(super) fn new(question: &Question, random: &mut Random) -> Self {
        let data = question.data;
        let dimension = question.data.dimension();
        let count = Self::count_for(question.data.len());
        let (embedding, sample) =
            Embedding::new(data, question.metric, count * SAMPLE_PER_CLUSTER, random);
        let centres = k_means(&sample, count);
        let hyperplanes = Panels::new(
            &(0..BITS)
                .map(|_| (0..dimension).map(|_| random.normal() as f32).collect())
                .collect::<Vec<Vec<f32>>>(),
            dimension,
        );
        let points = Points::of_checked_rows(&centres, dimension);
        let mut clusters = Self {
            centre_terms: euclidean_terms(points),
            centre_heights: hyperplanes.project_all(points),
            cosines: (0..=BITS)
                .map(|differing| (std::f32::consts::PI * differing as f32 / BITS as f32).cos())
                .collect(),
            members: (0..count).map(|_| Vec::new()).collect(),
            embedding,
            dimension,
            centres,
            hyperplanes,
            probes: 2,
            shortlist: 2 * question.k.min(10) + 2,
            count: data.len(),
        };
        let rows: Vec<&[f32]> = (0..data.len()).map(|row| data.coarse(row)).collect();
        let placed: Vec<_> =
            rows.par_chunks(96).flat_map_iter(|points| clusters.locate(points, 1)).collect();
        for (row, (cluster, code, reach)) in
            (0..).zip(placed).filter_map(|(row, mut views)| Some((row, views.pop()?)))
        {
            clusters.members[cluster].push(Member { code, reach, row });
        }
        clusters
    }

    /// For each point and each of its nearest clusters: the cluster, the point's hash about its
    /// centre, and its distance from it.
    fn locate(&self, points: &[&[f32]], probes: usize) -> Vec<Vec<(usize, [u64; WORDS], f32)>> {
        let centres = Points::of_checked_rows(&self.centres, self.dimension);
        let embedded = self.embedding.of_each(points);
        let heights = self.hyperplanes.project(&embedded);
        let view = |point: &[f32], heights: &[f32], cluster: usize| {
            let above =
                |bit: usize| u64::from(heights[bit] > self.centre_heights[cluster * BITS + bit]);
            let code = std::array::from_fn(|word| {
                (0..64).fold(0, |code, bit| code | above(64 * word + bit) << bit)
            });
            let squared = Cpu::best().dot(point, point) + self.centre_terms[cluster][0]
                - 2.0 * Cpu::best().dot(point, centres.get(cluster));
            (cluster, code, squared.max(0.0).sqrt())
        };
        let nearest = nearest_centres(&embedded, centres, &self.centre_terms, probes)
            .into_iter()
            .zip(&embedded)
            .zip(heights.chunks(BITS));
        nearest
            .map(|((clusters, point), heights)| {
                clusters.into_iter().map(|cluster| view(point, heights, cluster)).collect()
            })
            .collect()
    }
}

impl Finder for Clusters {
    fn search(&self, queries: &mut [Best]) {
        let located =
            self.locate(&queries.iter().map(Best::coarse).collect::<Vec<_>>(), self.probes);
        for (query, views) in queries.iter_mut().zip(located) {
            let mut list = Shortlist::new(self.shortlist, f64::INFINITY);
            Cpu::best().run(
                #[inline(always)]
                |_| {
                    for (cluster, code, reach) in views {
                        for member in &self.members[cluster] {
                            let differing: u32 = code
                                .iter()
                                .zip(&member.code)
                                .map(|(a, b)| (a ^ b).count_ones())
                                .sum();
                            let estimate = reach * reach
                                + member.reach
                                    * (member.reach
                                        - 2.0 * reach * self.cosines[differing as usize]);
                            list.offer(member.row as usize, estimate.into());
                        }
                    }
                },
            );
            list.into_sorted()
                .into_iter()
                .for_each(|candidate| _ = query.consider(candidate.index));
        }
    }
}

impl Tunable for Clusters {
    fn try_harder(&mut self) -> bool {
        let had_more = self.shortlist < self.count || self.probes < self.members.len();
        self.probes = self.probes + self.probes.div_ceil(3);
        self.shortlist = self.shortlist + self.shortlist / 3;
        had_more
    }

    fn cost(&self) -> f64 {
        let clusters = self.members.len();
        let dimension = self.dimension as f64;
        let probing =
            self.probes.min(clusters) as f64 * (400.0 + 4.0 * (self.count / clusters) as f64);
        (clusters + BITS) as f64 * dimension / 30.0
            + probing
            + self.shortlist as f64 * (300.0 + dimension / 2.0)
    }

    fn settings(&self) -> String {
        format!(
            "{} of {} clusters, {} candidates",
            self.probes.min(self.members.len()),
            self.members.len(),
            self.shortlist.min(self.count)
        )
    }
}
