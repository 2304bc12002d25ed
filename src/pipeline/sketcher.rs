//! A document's shingles to its band keys and its fingerprint.

use super::Matching;
use crate::Result;
use crate::kernel::Cpu;
use crate::lsh::{Plan, short_key};
use crate::minhash::MinHasher;

pub(crate) struct Sketcher {
    hasher: MinHasher,
    plan: Plan,
}

#[derive(Default)]
pub(crate) struct SketchSpace {
    values: Vec<u32>,
    signature: Vec<u32>,
}

impl Sketcher {
    /// `None` if the options call for the exact join.
    pub(crate) fn new(matching: &Matching) -> Result<Option<Self>> {
        Ok(matching.plan()?.map(|plan| Self::of_plan(matching, plan)))
    }

    pub(crate) fn of_plan(matching: &Matching, plan: Plan) -> Self {
        Self { hasher: MinHasher::new(matching.sketch, plan.signature_length(), matching.seed), plan }
    }

    pub(crate) fn bands(&self) -> usize {
        self.plan.bands()
    }

    /// A fingerprint is the low byte of each place: enough to turn away most false candidates unread.
    pub(crate) fn fingerprint_len(&self) -> usize {
        if self.plan.least_agreement() == 0 { 0 } else { self.plan.signature_length() }
    }

    /// Appends to `keys` and `fingerprints`.
    pub(crate) fn sketch(
        &self,
        shingles: &[u64],
        space: &mut SketchSpace,
        keys: &mut Vec<u32>,
        fingerprints: &mut Vec<u8>,
    ) {
        self.hasher.sign(Cpu::best(), shingles, &mut space.values, &mut space.signature);
        keys.extend(self.plan.band_keys(&space.signature).map(short_key));
        fingerprints.extend(space.signature[..self.fingerprint_len()].iter().map(|&value| value as u8));
        if space.values.capacity() > 1 << 18 {
            space.values = Vec::new();
        }
    }

    #[inline]
    pub(crate) fn agree(&self, a: &[u8], b: &[u8]) -> bool {
        self.plan.agree(a, b)
    }
}
