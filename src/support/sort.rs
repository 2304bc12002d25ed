//! Sorting and thinning out hashes, which is quicker than for any numbers since they are evenly spread.

/// This many hashes and their copy still fit in a processor's own cache.
const PIECE: usize = if cfg!(test) { 40 } else { 1 << 14 };

/// Drops each hash that is the last one to have had its slot in `recent`.
pub(crate) fn drop_recent_repeats(hashes: &mut Vec<u64>, recent: &mut Vec<u64>) {
    let slots = hashes.len().next_power_of_two().clamp(2, 1 << 12);
    // A slot starts with a value that belongs in another, so that no hash is dropped unseen.
    recent.clear();
    recent.resize(slots, 0);
    recent[0] = 1;
    let recent = &mut recent[..slots];
    let all = hashes.as_mut_slice();
    let mut kept = 0;
    for at in 0..all.len() {
        let hash = all[at];
        all[kept] = hash;
        kept +=
            usize::from(std::mem::replace(&mut recent[hash as usize & (slots - 1)], hash) != hash);
    }
    hashes.truncate(kept);
}

/// Moves the wanted entries to the front, without a branch for each.
#[inline]
pub(crate) fn keep_if(entries: &mut [u64], is_wanted: impl Fn(u64) -> bool) -> &mut [u64] {
    let mut kept = 0;
    for at in 0..entries.len() {
        let entry = entries[at];
        entries[kept] = entry;
        kept += usize::from(is_wanted(entry));
    }
    &mut entries[..kept]
}

/// Sorts evenly spread values in linear time: by their top bits, then by insertion.
///
/// All have the same top `equal_bits`. `starts` is working space.
pub(crate) fn sort_hashes(hashes: &[u64], equal_bits: u32, starts: &mut Vec<u32>) -> Vec<u64> {
    let by_comparison = || {
        let mut sorted = hashes.to_vec();
        sorted.sort_unstable();
        sorted
    };
    if hashes.len() < 32 {
        return by_comparison();
    }
    let bits = hashes.len().ilog2() + 1;
    let slot = |hash: u64| (hash << equal_bits >> (64 - bits)) as usize;
    starts.clear();
    starts.resize(1 << bits, 0);
    hashes.iter().for_each(|&hash| starts[slot(hash)] += 1);
    let mut total = 0;
    for start in starts.iter_mut() {
        total += std::mem::replace(start, total);
    }
    let mut sorted = vec![0; hashes.len()];
    for &hash in hashes {
        let start = &mut starts[slot(hash)];
        sorted[*start as usize] = hash;
        *start += 1;
    }
    // Two much-repeated shingles in one slot would make insertion quadratic.
    let mut moves_left = 8 * hashes.len();
    for at in 1..sorted.len() {
        let hash = sorted[at];
        // Most values are in place or one step from it, which needs no branch.
        (sorted[at - 1], sorted[at]) = (sorted[at - 1].min(hash), sorted[at - 1].max(hash));
        if at > 1 && sorted[at - 2] > hash {
            let mut to = at - 1;
            while to > 0 && sorted[to - 1] > hash {
                sorted[to] = sorted[to - 1];
                to -= 1;
            }
            sorted[to] = hash;
            let Some(left) = moves_left.checked_sub(at - to) else { return by_comparison() };
            moves_left = left;
        }
    }
    sorted
}

/// Like [`sort_hashes`], without a copy of all: it halves them by one bit after another.
pub(crate) fn sort_in_place(hashes: &mut [u64], equal_bits: u32, starts: &mut Vec<u32>) {
    // Only a much-repeated hash keeps a piece large for so long.
    if equal_bits == 20 {
        return hashes.sort_unstable();
    }
    if hashes.len() <= PIECE {
        return hashes.copy_from_slice(&sort_hashes(hashes, equal_bits, starts));
    }
    let mut low = 0;
    for at in 0..hashes.len() {
        let hash = hashes[at];
        hashes.swap(at, low);
        low += usize::from(hash << equal_bits >> 63 == 0);
    }
    let (lower, upper) = hashes.split_at_mut(low);
    sort_in_place(lower, equal_bits + 1, starts);
    sort_in_place(upper, equal_bits + 1, starts);
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(200))]
        #[test]
        fn all_equal_the_plain_sort(
            hashes in prop::collection::vec(prop_oneof![any::<u64>(), 0..3u64], 0..600),
        ) {
            let mut expected = hashes.clone();
            expected.sort_unstable();
            prop_assert_eq!(&sort_hashes(&hashes, 0, &mut Vec::new()), &expected);

            let mut in_place = hashes.clone();
            sort_in_place(&mut in_place, 0, &mut Vec::new());
            prop_assert_eq!(&in_place, &expected);

            let mut thinned = hashes;
            drop_recent_repeats(&mut thinned, &mut Vec::new());
            thinned.sort_unstable();
            thinned.dedup();
            expected.dedup();
            prop_assert_eq!(thinned, expected);
        }
    }
}
