//! A set of keys in a few bits each.

/// A set of keys that may also claim some which were never inserted.
pub(crate) struct Marks(Vec<u64>);

impl Marks {
    pub(crate) fn new(keys: usize) -> Self {
        Self(vec![0; (keys / 4).next_power_of_two()])
    }

    #[inline]
    fn word(&self, key: u64) -> usize {
        (key >> 6) as usize & (self.0.len() - 1)
    }

    #[inline]
    pub(crate) fn has(&self, key: u64) -> bool {
        self.0[self.word(key)] >> (key & 63) & 1 == 1
    }

    #[inline]
    pub(crate) fn insert_if(&mut self, key: u64, wanted: bool) {
        let word = self.word(key);
        self.0[word] |= u64::from(wanted) << (key & 63);
    }
}
