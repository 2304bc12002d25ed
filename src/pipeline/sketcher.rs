//! A document's shingles to its band keys and its fingerprint.

use super::Matching;
use crate::Result;
use crate::kernel::Cpu;
use crate::lsh::simhash::{self, SimHasher};
use crate::lsh::{Plan, short_key};
use crate::minhash::MinHasher;

/// With more chance candidates than this for each document, the exact join is the cheaper one.
const MOST_CHANCE_CANDIDATES: f64 = 200.0;

pub(crate) enum Sketcher {
    Jaccard(MinHasher, Plan),
    Cosine(SimHasher),
}

#[derive(Default)]
pub(crate) struct SketchSpace {
    values: Vec<u32>,
    signature: Vec<u32>,
}

impl Sketcher {
    /// `None` if the options call for the exact join.
    pub(crate) fn new(matching: &Matching) -> Result<Option<Self>> {
        let cosine =
            || matching.cosine_plan().map(|plan| Self::Cosine(SimHasher::new(plan, matching.seed)));
        Ok(matching.plan()?.map(|plan| Self::of_plan(matching, plan)).or_else(cosine))
    }

    pub(crate) fn of_plan(matching: &Matching, plan: Plan) -> Self {
        Self::Jaccard(MinHasher::new(matching.sketch, plan.signature_length(), matching.seed), plan)
    }

    pub(crate) fn bands(&self) -> usize {
        match self {
            Self::Jaccard(_, plan) => plan.bands(),
            Self::Cosine(hasher) => hasher.plan.bands,
        }
    }

    /// Unrelated documents never share a MinHash, but fall on one side of half the hyperplanes.
    pub(crate) fn suits(&self, documents: usize) -> bool {
        !matches!(self, Self::Cosine(hasher) if hasher.plan.chance_candidates(documents) > MOST_CHANCE_CANDIDATES)
    }

    /// A fingerprint is enough of the signature to turn away most false candidates unread: of
    /// MinHash, each place's low byte.
    pub(crate) fn fingerprint_len(&self) -> usize {
        match self {
            Self::Jaccard(_, plan) if plan.least_agreement() == 0 => 0,
            Self::Jaccard(_, plan) => plan.signature_length(),
            Self::Cosine(_) => simhash::BITS / 8,
        }
    }

    /// Appends to `keys` and `fingerprints`.
    pub(crate) fn sketch(
        &self,
        shingles: &[u64],
        space: &mut SketchSpace,
        keys: &mut Vec<u32>,
        fingerprints: &mut Vec<u8>,
    ) {
        match self {
            Self::Cosine(hasher) => hasher.sketch(Cpu::best(), shingles, keys, fingerprints),
            Self::Jaccard(hasher, plan) => {
                hasher.sign(Cpu::best(), shingles, &mut space.values, &mut space.signature);
                keys.extend(plan.band_keys(&space.signature).map(short_key));
                fingerprints.extend(
                    space.signature[..self.fingerprint_len()].iter().map(|&value| value as u8),
                );
                if space.values.capacity() > 1 << 18 {
                    space.values = Vec::new();
                }
            }
        }
    }

    /// Like [`Self::sketch`], with keys that meet only those of documents with the same `numbers`.
    pub(crate) fn sketch_apart(
        &self,
        shingles: &[u64],
        numbers: u64,
        space: &mut SketchSpace,
        keys: &mut Vec<u32>,
        fingerprints: &mut Vec<u8>,
    ) {
        let first = keys.len();
        self.sketch(shingles, space, keys, fingerprints);
        keys[first..].iter_mut().for_each(|key| *key ^= short_key(numbers));
    }

    #[inline(always)]
    pub(crate) fn agree(&self, a: &[u8], b: &[u8]) -> bool {
        match self {
            Self::Jaccard(_, plan) => plan.agree(a, b),
            Self::Cosine(hasher) => hasher.agree(a, b),
        }
    }
}
