//! Sorts more 64-bit values than fit in memory, dropping repeats.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::{Budget, Share, Spool};
use crate::Result;

pub(crate) struct Sorter {
    pending: Vec<u64>,
    capacity: usize,
    spool: Spool,
    runs: Vec<Range<u64>>,
}

impl Sorter {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            pending: Vec::new(),
            capacity: budget.bytes(Share::Sorter) / 8,
            spool: Spool::on_disk(budget),
            runs: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, value: u64) -> Result<()> {
        self.pending.push(value);
        if self.pending.len() >= self.capacity { self.make_room() } else { Ok(()) }
    }

    fn make_room(&mut self) -> Result<()> {
        self.sort_pending();
        if self.pending.len() > self.capacity / 2 {
            let start = self.spool.append(bytemuck::cast_slice(&self.pending))?;
            self.runs.push(start..self.spool.len());
            self.pending.clear();
        }
        Ok(())
    }

    fn sort_pending(&mut self) {
        self.pending.sort_unstable();
        self.pending.dedup();
    }

    pub(crate) fn finish(mut self) -> Result<Sorted> {
        self.sort_pending();
        self.pending.shrink_to_fit();
        let read_ahead = (self.capacity / 4 / self.runs.len().max(1)).clamp(16, 1 << 14);
        let mut runs: Vec<Run> =
            self.runs.into_iter().map(|unread| Run { values: Vec::new(), at: 0, unread }).collect();
        runs.push(Run { values: self.pending, at: 0, unread: 0..0 });
        let mut sorted = Sorted { spool: self.spool, heads: BinaryHeap::new(), read_ahead, runs };
        (0..sorted.runs.len()).try_for_each(|run| sorted.pull(run))?;
        Ok(sorted)
    }
}

struct Run {
    values: Vec<u64>,
    at: usize,
    unread: Range<u64>,
}

/// The distinct values, rising.
pub(crate) struct Sorted {
    spool: Spool,
    runs: Vec<Run>,
    heads: BinaryHeap<Reverse<(u64, usize)>>,
    read_ahead: usize,
}

impl Sorted {
    fn pull(&mut self, number: usize) -> Result<()> {
        let run = &mut self.runs[number];
        if run.at == run.values.len() && !run.unread.is_empty() {
            run.values
                .resize(self.read_ahead.min(((run.unread.end - run.unread.start) / 8) as usize), 0);
            self.spool.read(run.unread.start, &mut run.values)?;
            run.unread.start += 8 * run.values.len() as u64;
            run.at = 0;
        }
        if let Some(&value) = run.values.get(run.at) {
            run.at += 1;
            self.heads.push(Reverse((value, number)));
        }
        Ok(())
    }

    pub(crate) fn peek(&self) -> Option<u64> {
        self.heads.peek().map(|head| head.0.0)
    }

    /// Takes the next value if it passes `wanted`.
    pub(crate) fn next_if(&mut self, wanted: impl FnOnce(u64) -> bool) -> Result<Option<u64>> {
        let Some(value) = self.peek().filter(|&value| wanted(value)) else { return Ok(None) };
        while self.peek() == Some(value)
            && let Some(Reverse((_, run))) = self.heads.pop()
        {
            self.pull(run)?;
        }
        Ok(Some(value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]
        #[test]
        fn equals_an_ordered_set(values in prop::collection::vec(0u64..300, 0..900)) {
            let mut sorter = Sorter::new(&Budget::tiny());
            values.iter().for_each(|&value| sorter.push(value).unwrap());
            let mut sorted = sorter.finish().unwrap();
            let found: Vec<u64> =
                std::iter::from_fn(|| sorted.next_if(|_| true).unwrap()).collect();
            prop_assert_eq!(found, Vec::from_iter(std::collections::BTreeSet::from_iter(values)));
        }
    }
}
