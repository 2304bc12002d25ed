//! The stages as functions over Arrow batches, on one thread, for an engine that does the
//! scheduling.

use std::collections::HashMap;

use nearcopy::lsh::Plan;
use nearcopy::minhash::MinHasher;
use nearcopy::prefix::{Frequencies, Prefix};
use nearcopy::shingle::{ShingleSet, Shingler};
use nearcopy::verify::Overlap;
use nearcopy::{Matching, Texts};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::exception;
use crate::options::Keywords;
use crate::source::Column;

const COUNTERS: usize = 1 << 21;

#[pyclass(frozen, module = "nearcopy._native")]
pub struct Engine {
    matching: Matching,
    plan: Plan,
    hasher: MinHasher,
}

#[pymethods]
impl Engine {
    #[new]
    fn new(options: &Bound<PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(options)?;
        keywords.refuse(
            &["template", "ignore_common", "same_numbers"],
            "this is not offered on Spark",
        )?;
        let matching = keywords.matching(Matching::default())?;
        keywords.finish()?;
        let unsupported = || {
            PyValueError::new_err(
                "on Spark, candidates come from MinHash bands: use Jaccard, without exact, at a threshold of 0.02 or more",
            )
        };
        let plan = matching.plan().map_err(exception)?.ok_or_else(unsupported)?;
        Ok(Self {
            hasher: MinHasher::new(matching.sketch, plan.signature_length(), matching.seed),
            matching,
            plan,
        })
    }

    #[getter]
    fn bands(&self) -> usize {
        self.plan.bands()
    }

    /// For each text with words, native-endian 64-bit values: its row, two of digest, and a key for
    /// each band.
    fn sketch(&self, py: Python, texts: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        let texts = Column::new(texts)?;
        let mut shingler = Shingler::new(self.matching.shingling);
        let mut out = Vec::new();
        py.detach(|| {
            for row in 0..texts.count() {
                let shingles = shingler.hashes(texts.text(row));
                if !shingles.is_empty() {
                    let digest = xxhash_rust::xxh3::xxh3_128(
                        &shingles
                            .iter()
                            .flat_map(|shingle| shingle.to_le_bytes())
                            .collect::<Vec<u8>>(),
                    );
                    let head = [row as u64, digest as u64, (digest >> 64) as u64];
                    out.extend(
                        head.into_iter()
                            .chain(self.plan.band_keys(&self.hasher.signature(shingles)))
                            .flat_map(u64::to_ne_bytes),
                    );
                }
            }
        });
        Ok(out)
    }

    /// A table of how often the shingles of these texts occur, as native-endian 16-bit counters.
    fn count_shingles(&self, py: Python, texts: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        let texts = Column::new(texts)?;
        let mut shingler = Shingler::new(self.matching.shingling);
        Ok(py.detach(|| {
            let mut frequencies = Frequencies::new(COUNTERS);
            (0..texts.count())
                .for_each(|row| frequencies.add(shingler.set(texts.text(row)).hashes()));
            frequencies.counts().iter().flat_map(|count| count.to_ne_bytes()).collect()
        }))
    }

    /// For each shingle of each text's prefix, native-endian 64-bit values: its row, the shingle,
    /// and 1 if it is in the core.
    fn prefixes(&self, py: Python, texts: &Bound<PyAny>, counts: &[u8]) -> PyResult<Vec<u8>> {
        let texts = Column::new(texts)?;
        let mut shingler = Shingler::new(self.matching.shingling);
        let mut out = Vec::new();
        py.detach(|| {
            let counts = counts.as_chunks::<2>().0.iter().map(|&count| u16::from_ne_bytes(count));
            let frequencies = Frequencies::from_counts(counts.collect());
            let mut prefix = Prefix::default();
            for row in 0..texts.count() {
                let set = shingler.set(texts.text(row));
                frequencies.prefix(
                    &set,
                    self.matching.measure,
                    self.matching.threshold,
                    &mut prefix,
                );
                for (shingle, in_core) in prefix.shingles(&set) {
                    out.extend(
                        [row as u64, shingle, in_core.into()].map(u64::to_ne_bytes).as_flattened(),
                    );
                }
            }
        });
        Ok(out)
    }

    /// For each pair of texts that matches, native-endian 64-bit values: its row, `shared`, and the
    /// two sizes.
    fn verify(&self, py: Python, first: &Bound<PyAny>, second: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        let first = Column::new(first)?;
        let second = Column::new(second)?;
        let mut out = Vec::new();
        py.detach(|| {
            let mut shingler = Shingler::new(self.matching.shingling);
            let mut known: HashMap<&str, (ShingleSet, Vec<u32>)> = HashMap::new();
            for row in 0..first.count().min(second.count()) {
                let texts = [first.text(row), second.text(row)];
                for text in texts {
                    known.entry(text).or_insert_with(|| {
                        let set = shingler.set(text);
                        let signature = self.hasher.signature(set.hashes());
                        (set, signature)
                    });
                }
                let [(a, signature_a), (b, signature_b)] = texts.map(|text| &known[text]);
                // One machine makes this test before it reads the texts. Making it here keeps the
                // answers the same.
                let agreement = signature_a
                    .iter()
                    .zip(signature_b)
                    .filter(|&(&a, &b)| a as u8 == b as u8)
                    .count();
                let overlap =
                    Overlap::meeting(a, b, self.matching.measure, self.matching.threshold)
                        .filter(|_| agreement >= self.plan.least_agreement());
                out.extend(
                    overlap
                        .iter()
                        .flat_map(|found| [row, found.shared, found.size_a, found.size_b])
                        .flat_map(|value| (value as u64).to_ne_bytes()),
                );
            }
        });
        Ok(out)
    }
}
