//! Banded locality-sensitive hashing: the planner and the bucket join, for every hash family.

mod banding;
mod buckets;
pub mod families;
pub(crate) mod metric;
mod near;
pub(crate) mod simhash;
pub(crate) mod tables;

pub use banding::Banding as Plan;
pub(crate) use banding::{Banding, bands_needed, binomial};
pub(crate) use buckets::Buckets;
pub use metric::Metric;
pub use near::{Guarantee, Ladder, NearIndex};
pub use tables::{Neighbor, Points};

/// The pairs of signatures, by position, that share a band and pass the banding's agreement test.
///
/// They are candidates, to be [verified](crate::verify::Overlap::meeting). Signatures must have
/// [`Plan::signature_length`] places; shorter ones pair with nothing.
///
/// ```
/// use nearcopy::lsh::{Plan, candidates};
/// use nearcopy::minhash::{MinHasher, Sketch};
/// use nearcopy::shingle::Shingler;
///
/// let plan = Plan::for_similarity(0.8, 0.0001)?;
/// let hasher = MinHasher::new(Sketch::Fast, plan.signature_length(), 0);
/// let mut shingler = Shingler::new(Default::default());
/// let signatures = ["feed hens", "pay rent", "Feed hens!"].map(|text| hasher.signature(shingler.hashes(text)));
/// assert_eq!(candidates(&plan, &signatures), [(0, 2)]);
/// # Ok::<(), nearcopy::Error>(())
/// ```
pub fn candidates(banding: &Banding, signatures: &[impl AsRef<[u32]>]) -> Vec<(usize, usize)> {
    let keys: Vec<Vec<u64>> = signatures
        .iter()
        .map(|signature| banding.band_keys(signature.as_ref()).collect())
        .collect();
    let mut buckets = Buckets::default();
    let mut pairs = std::collections::BTreeSet::new();
    for band in 0..banding.bands() {
        let column: Vec<u32> =
            keys.iter().map(|keys| keys.get(band).copied().map_or(0, short_key)).collect();
        buckets.fill(&column, |item| keys[item as usize].len() == banding.bands());
        for members in buckets.iter() {
            for (at, &a) in members.iter().enumerate() {
                pairs.extend(members[at + 1..].iter().map(|&b| (a as usize, b as usize)));
            }
        }
    }
    pairs
        .into_iter()
        .filter(|&(a, b)| banding.agree(signatures[a].as_ref(), signatures[b].as_ref()))
        .collect()
}

/// The part of a band key that one machine keeps. A chance collision costs only a comparison.
#[inline]
pub(crate) fn short_key(key: u64) -> u32 {
    (key >> 32) as u32
}
