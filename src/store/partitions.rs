//! Deals more 64-bit values than fit in memory into parts, by their top bits.
//!
//! Values that must meet share a part, and each part is small enough for one thread to work on in
//! its cache.

use std::ops::Range;

use super::budget::{Budget, Share};
use super::spool::Spool;
use crate::Result;

/// Values in a part, about.
const PART: u64 = 1 << 16;
const MOST_BITS: u32 = 12;

#[derive(Default)]
struct Part {
    /// Where its earlier values lie in the spool.
    stored: Vec<Range<u64>>,
    recent: Vec<u64>,
}

pub(crate) struct Partitions {
    bits: u32,
    parts: Vec<Part>,
    held: usize,
    capacity: usize,
    spool: Spool,
}

impl Partitions {
    pub(crate) fn new(budget: &Budget, expected: u64) -> Self {
        let bits = (expected / PART).max(2).ilog2().min(MOST_BITS);
        // A growing vector may take twice what it holds.
        let capacity = budget.bytes(Share::Partitions) / 16;
        let parts = std::iter::repeat_with(Part::default).take(1 << bits).collect();
        Self { bits, parts, held: 0, capacity, spool: Spool::on_disk(budget) }
    }

    pub(crate) fn extend(&mut self, values: &[u64]) -> Result<()> {
        for &value in values {
            self.parts[(value >> (64 - self.bits)) as usize].recent.push(value);
        }
        self.count_added(values.len())
    }

    /// Adds values that stay together to the part with this number.
    pub(crate) fn add_to(&mut self, part: usize, values: &[u64]) -> Result<()> {
        self.parts[part].recent.extend_from_slice(values);
        self.count_added(values.len())
    }

    fn count_added(&mut self, count: usize) -> Result<()> {
        self.held += count;
        if self.held > self.capacity {
            self.held = 0;
            for part in self.parts.iter_mut().filter(|part| !part.recent.is_empty()) {
                let start = self.spool.append(bytemuck::cast_slice(&part.recent))?;
                part.stored.push(start..self.spool.len());
                part.recent.clear();
            }
        }
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.parts.len()
    }

    pub(crate) fn count_in(&self, part: usize) -> usize {
        let Part { stored, recent } = &self.parts[part];
        stored.iter().map(|bytes| (bytes.end - bytes.start) as usize / 8).sum::<usize>()
            + recent.len()
    }

    /// Hands `visit` the values of one part a piece at a time, in order. What was added together is
    /// in one piece.
    pub(crate) fn each_piece(
        &self,
        part: usize,
        mut visit: impl FnMut(&[u64]) -> Result<()>,
    ) -> Result<()> {
        let mut values = Vec::new();
        for bytes in &self.parts[part].stored {
            values.resize((bytes.end - bytes.start) as usize / 8, 0);
            self.spool.read(bytes.start, &mut values)?;
            visit(&values)?;
        }
        visit(&self.parts[part].recent)
    }

    /// Fills `values` with those of one part, in the order in which they came.
    pub(crate) fn read(&self, part: usize, values: &mut Vec<u64>) -> Result<()> {
        let Part { stored, recent } = &self.parts[part];
        values.clear();
        for bytes in stored {
            let start = values.len();
            values.resize(start + (bytes.end - bytes.start) as usize / 8, 0);
            self.spool.read(bytes.start, &mut values[start..])?;
        }
        values.extend_from_slice(recent);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]
        #[test]
        fn equals_a_stable_sort_by_the_top_bits(
            batches in prop::collection::vec(prop::collection::vec(any::<u64>(), 0..40), 0..20),
        ) {
            let mut partitions = Partitions::new(&Budget::tiny(), 8 * PART);
            batches.iter().for_each(|batch| partitions.extend(batch).unwrap());
            let mut found = Vec::new();
            let mut part = Vec::new();
            let mut expected = batches.concat();
            for number in 0..partitions.len() {
                partitions.read(number, &mut part).unwrap();
                found.extend_from_slice(&part);
            }
            expected.sort_by_key(|value| value >> 61);
            prop_assert_eq!(found, expected);
        }
    }
}
