//! Groups the items of one band by key, by sorting.

/// The buckets of one band that hold two items or more.
#[derive(Default)]
pub(crate) struct Buckets {
    members: Vec<u32>,
    ends: Vec<u32>,
}

impl Buckets {
    /// Groups the items that are `wanted`. Item `i` has `keys[i]`.
    pub(crate) fn fill(&mut self, keys: &[u32], wanted: impl Fn(u32) -> bool) {
        // Most keys stand alone. Bit sets of those seen once and twice spare the sort nearly all of them.
        let words = (keys.len() / 4).next_power_of_two().min(1 << 26);
        let place = |key: u32| ((key as usize >> 6) & (words - 1), 1u64 << (key & 63));
        let mut seen = vec![[0u64; 2]; words];
        for &key in keys {
            let (word, bit) = place(key);
            let [once, twice] = &mut seen[word];
            *twice |= *once & bit;
            *once |= bit;
        }
        let mut entries: Vec<u64> = Vec::new();
        for (item, &key) in (0u32..).zip(keys) {
            let (word, bit) = place(key);
            if seen[word][1] & bit != 0 && wanted(item) {
                entries.push(u64::from(key) << 32 | u64::from(item));
            }
        }
        drop(seen);
        entries.sort_unstable();
        self.members.clear();
        self.ends.clear();
        for bucket in entries.chunk_by(|a, b| a >> 32 == b >> 32).filter(|bucket| bucket.len() > 1) {
            self.members.extend(bucket.iter().map(|&entry| entry as u32));
            self.ends.push(self.members.len() as u32);
        }
    }

    /// Each bucket's items, rising.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| &self.members[std::mem::replace(&mut start, end as usize)..end as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(100))]
        #[test]
        fn equals_a_map(keys in prop::collection::vec(prop_oneof![0..40u32, any::<u32>()], 0..200)) {
            let mut map = std::collections::BTreeMap::<u32, Vec<u32>>::new();
            (0u32..).zip(&keys).filter(|(item, _)| item % 5 != 0).for_each(|(item, &key)| map.entry(key).or_default().push(item));
            let mut buckets = Buckets::default();
            buckets.fill(&keys, |item| item % 5 != 0);
            prop_assert!(buckets.iter().eq(map.values().filter(|members| members.len() > 1).map(Vec::as_slice)));
        }
    }
}
