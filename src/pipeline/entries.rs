//! Entries that say which document has which shingle, and finding those that meet.

use crate::support::marks::Marks;

/// An entry is a shingle's top bits, the number of a head, and a last bit that is set outside the
/// core.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    low_bits: u32,
}

impl Layout {
    pub(super) fn new(documents: usize) -> Self {
        Self { low_bits: documents.max(1).ilog2() + 2 }
    }

    pub(super) fn entry(self, shingle: u64, head: u32, in_core: bool) -> u64 {
        self.key(shingle) << self.low_bits | u64::from(head) << 1 | u64::from(!in_core)
    }

    pub(super) fn key(self, entry: u64) -> u64 {
        entry >> self.low_bits
    }

    pub(super) fn head(self, entry: u64) -> u32 {
        ((entry & ((1 << self.low_bits) - 1)) >> 1) as u32
    }
}

/// Sorted, the entries whose shingle may be in some core and in some other prefix. Most are
/// neither.
pub(super) fn shared_entries(entries: &[u64], layout: Layout) -> Vec<u64> {
    let [mut once, mut twice, mut in_core] = [(); 3].map(|()| Marks::new(entries.len()));
    for &entry in entries {
        let key = layout.key(entry);
        twice.insert_if(key, once.has(key));
        once.insert_if(key, true);
        in_core.insert_if(key, entry & 1 == 0);
    }
    let is_shared = |entry: &u64| twice.has(layout.key(*entry)) & in_core.has(layout.key(*entry));
    let mut shared: Vec<u64> = entries.iter().copied().filter(is_shared).collect();
    shared.sort_unstable();
    shared
}
