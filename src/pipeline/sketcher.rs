//! A document's shingles to its band keys and its fingerprint.

use super::Matching;
use crate::Result;
use crate::kernel::Cpu;
use crate::lsh::simhash::{self, SimHasher};
use crate::lsh::{Banding, short_key};
use crate::minhash::{MinHasher, SignSpace};

/// With more chance candidates than this for each document, the exact join is the cheaper one.
const MOST_CHANCE_CANDIDATES: f64 = 200.0;

pub(crate) enum Sketcher {
    Jaccard(MinHasher, Banding),
    Cosine(SimHasher),
}

#[derive(Default)]
pub(crate) struct SketchSpace {
    signing: SignSpace,
    signature: Vec<u32>,
}

impl Sketcher {
    /// `None` if the options call for the exact join.
    pub(crate) fn new(matching: &Matching) -> Result<Option<Self>> {
        let cosine = || {
            matching
                .cosine_banding()
                .map(|banding| Self::Cosine(SimHasher::new(banding, matching.seed)))
        };
        Ok(matching.plan()?.map(|banding| Self::of_banding(matching, banding)).or_else(cosine))
    }

    pub(crate) fn of_banding(matching: &Matching, banding: Banding) -> Self {
        Self::Jaccard(
            MinHasher::new(matching.sketch, banding.signature_length(), matching.seed),
            banding,
        )
    }

    pub(crate) fn bands(&self) -> usize {
        match self {
            Self::Jaccard(_, banding) => banding.bands(),
            Self::Cosine(hasher) => hasher.banding.bands,
        }
    }

    /// Unrelated documents never share a MinHash, but fall on one side of half the hyperplanes.
    pub(crate) fn suits(&self, documents: usize) -> bool {
        !matches!(self, Self::Cosine(hasher) if hasher.banding.chance_candidates(documents) > MOST_CHANCE_CANDIDATES)
    }

    /// A fingerprint is enough of the signature to turn away most false candidates unread: of
    /// MinHash, each place's low byte.
    pub(crate) fn fingerprint_len(&self) -> usize {
        match self {
            Self::Jaccard(_, banding) if banding.least_agreement() == 0 => 0,
            Self::Jaccard(_, banding) => banding.signature_length(),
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
            Self::Jaccard(hasher, banding) => {
                hasher.sign(Cpu::best(), shingles, &mut space.signing, &mut space.signature);
                keys.extend(banding.band_keys(&space.signature).map(short_key));
                fingerprints.extend(
                    space.signature[..self.fingerprint_len()].iter().map(|&value| value as u8),
                );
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
            Self::Jaccard(_, banding) => banding.agree(a, b),
            Self::Cosine(hasher) => hasher.agree(a, b),
        }
    }
}
