//! Entries that say which document has which shingle, and finding those that meet.

use crate::support::sort::keep_if;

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
pub(super) fn shared_entries(entries: &mut [u64], layout: Layout) -> &[u64] {
    // For each key's bit: whether it was seen, seen again, and seen in a core.
    let mut seen = vec![[0_u64; 3]; (entries.len() / 8).next_power_of_two()];
    let last = seen.len() - 1;
    let place =
        |entry: u64| ((layout.key(entry) >> 6) as usize & last, 1 << (layout.key(entry) & 63));
    for &entry in entries.iter() {
        let (word, bit) = place(entry);
        let [once, twice, in_core] = &mut seen[word];
        *twice |= *once & bit;
        *once |= bit;
        *in_core |= if entry & 1 == 0 { bit } else { 0 };
    }
    let is_shared = |entry: u64| {
        let (word, bit) = place(entry);
        let [_, twice, in_core] = seen[word];
        twice & in_core & bit != 0
    };
    let shared = keep_if(entries, is_shared);
    shared.sort_unstable();
    shared
}
