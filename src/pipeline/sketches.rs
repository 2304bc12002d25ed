//! Every document's keys and fingerprint.

use super::sketcher::Sketcher;
use crate::Result;
use crate::store::{Budget, Share, Spool};

/// Columns of keys. Each band's comes after these two.
pub(super) const DIGEST_COLUMN: usize = 0;
pub(super) const NAME_COLUMN: usize = 1;
pub(super) const FIRST_BAND_COLUMN: usize = 2;

pub(crate) struct Sketches {
    fingerprints: Spool,
    fingerprint_len: usize,
    /// Batch by batch, and within a batch column by column.
    keys: Spool,
    columns: usize,
    batch_sizes: Vec<u32>,
    count: usize,
    transposed: Vec<u32>,
}

impl Sketches {
    pub(super) fn new(sketcher: Option<&Sketcher>, budget: &Budget) -> Self {
        Self {
            fingerprints: Spool::new(budget, Share::Fingerprints),
            fingerprint_len: sketcher.map_or(0, Sketcher::fingerprint_len),
            keys: Spool::new(budget, Share::BandKeys),
            columns: FIRST_BAND_COLUMN + sketcher.map_or(0, Sketcher::bands),
            batch_sizes: Vec::new(),
            count: 0,
            transposed: Vec::new(),
        }
    }

    /// Both come document by document.
    pub(super) fn append(&mut self, keys: &[u32], fingerprints: &[u8]) -> Result<()> {
        self.fingerprints.append(fingerprints)?;
        let count = keys.len() / self.columns;
        self.transposed.resize(keys.len(), 0);
        for (column, transposed) in self.transposed.chunks_exact_mut(count.max(1)).enumerate() {
            for (at, key) in transposed.iter_mut().enumerate() {
                *key = keys[at * self.columns + column];
            }
        }
        self.keys.append(bytemuck::cast_slice(&self.transposed))?;
        self.batch_sizes.push(count as u32);
        self.count += count;
        Ok(())
    }

    #[inline]
    pub(crate) fn fingerprint<'a>(
        &'a self,
        document: u32,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        self.fingerprints.get(
            u64::from(document) * self.fingerprint_len as u64,
            self.fingerprint_len,
            buffer,
        )
    }

    /// Visits runs of about `block` documents: the first one's number, and their band keys,
    /// document by document.
    pub(crate) fn each_block_of_keys(
        &self,
        block: usize,
        mut visit: impl FnMut(u32, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let mut first = 0;
        let mut start = 0;
        let mut batch = Vec::new();
        let mut keys = Vec::new();
        for size in self.batch_sizes.iter().map(|&size| size as usize) {
            batch.resize(size * self.columns, 0u32);
            self.keys.read(4 * (start * self.columns) as u64, &mut batch)?;
            (0..size).for_each(|at| {
                keys.extend(
                    batch.chunks_exact(size).skip(FIRST_BAND_COLUMN).map(|column| column[at]),
                )
            });
            start += size;
            if start - first >= block || start == self.count {
                visit(std::mem::replace(&mut first, start) as u32, &keys)?;
                keys.clear();
            }
        }
        Ok(())
    }

    /// Every document's key in one column.
    pub(super) fn column(&self, column: usize, keys: &mut Vec<u32>) -> Result<()> {
        keys.resize(self.count, 0);
        let mut start = 0;
        for size in self.batch_sizes.iter().map(|&size| size as usize) {
            self.keys.read(
                4 * (start * self.columns + column * size) as u64,
                &mut keys[start..start + size],
            )?;
            start += size;
        }
        Ok(())
    }
}
