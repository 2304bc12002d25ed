//! Groups the items of one band by key, by sorting.

use crate::support::sort::keep_if;

/// The buckets of one band that hold two items or more.
#[derive(Default)]
pub(crate) struct Buckets {
    members: Vec<u32>,
    ends: Vec<u32>,
    /// Working space: a key and an item each, dealt into parts by the key's top bits.
    entries: Vec<u64>,
    seen: Vec<[u64; 2]>,
}

/// Keys in a part, about. Its bit sets then stay in the cache, however large the corpus.
const PART: usize = if cfg!(test) { 16 } else { 1 << 15 };

impl Buckets {
    /// Groups the items that are `wanted`. Item `i` has `keys[i]`.
    pub(crate) fn fill(&mut self, keys: &[u32], wanted: impl Fn(u32) -> bool) {
        let Self { members, ends, entries, seen } = self;
        let bits = (keys.len() / PART).max(1).ilog2().min(10);
        let part_of = |key: u32| (u64::from(key) >> (32 - bits)) as usize;
        let mut starts = vec![0; (1 << bits) + 1];
        keys.iter().for_each(|&key| starts[part_of(key) + 1] += 1);
        (0..1 << bits).for_each(|part| starts[part + 1] += starts[part]);
        let mut filled = starts.clone();
        entries.resize(keys.len(), 0);
        for (item, &key) in (0u32..).zip(keys).filter(|(item, _)| wanted(*item)) {
            let next = &mut filled[part_of(key)];
            entries[*next] = u64::from(key) << 32 | u64::from(item);
            *next += 1;
        }
        members.clear();
        ends.clear();
        for (start, end) in starts.into_iter().zip(filled) {
            let shared = keep_likely_shared(&mut entries[start..end], seen);
            shared.sort_unstable();
            for bucket in
                shared.chunk_by(|a, b| a >> 32 == b >> 32).filter(|bucket| bucket.len() > 1)
            {
                members.extend(bucket.iter().map(|&entry| entry as u32));
                ends.push(members.len() as u32);
            }
        }
    }

    /// Each bucket's items, rising.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| {
            &self.members[std::mem::replace(&mut start, end as usize)..end as usize]
        })
    }
}

/// Most keys stand alone. Bit sets of those seen once and twice spare the sort nearly all of them.
fn keep_likely_shared<'e>(entries: &'e mut [u64], seen: &mut Vec<[u64; 2]>) -> &'e mut [u64] {
    let words = (entries.len() / 4).next_power_of_two().min(1 << 16);
    let place = |entry: u64| ((entry >> 38) as usize & (words - 1), 1u64 << (entry >> 32 & 63));
    seen.clear();
    seen.resize(words, [0; 2]);
    for (word, bit) in entries.iter().map(|&entry| place(entry)) {
        let [once, twice] = &mut seen[word];
        *twice |= *once & bit;
        *once |= bit;
    }
    keep_if(entries, |entry| {
        let (word, bit) = place(entry);
        seen[word][1] & bit != 0
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]
        #[test]
        fn equals_a_map(
            keys in prop::collection::vec(prop_oneof![0..40u32, any::<u32>()], 0..200),
        ) {
            let mut map = std::collections::BTreeMap::<u32, Vec<u32>>::new();
            (0u32..)
                .zip(&keys)
                .filter(|(item, _)| item % 5 != 0)
                .for_each(|(item, &key)| map.entry(key).or_default().push(item));
            let mut buckets = Buckets::default();
            buckets.fill(&keys, |item| item % 5 != 0);
            prop_assert!(
                buckets
                    .iter()
                    .eq(map.values().filter(|members| members.len() > 1).map(Vec::as_slice))
            );
        }
    }
}
