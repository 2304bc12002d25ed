//! Text to k-shingles, each stood for by a 64-bit hash.

use std::fmt;
use std::num::NonZeroU32;
use std::str::FromStr;

use crate::kernel::Cpu;
use crate::support::sort::{drop_recent_repeats, sort_hashes, sort_in_place};
use crate::text::runs::combine_runs;
use crate::text::units::{WordSpace, hash_graphemes, hash_words};
use crate::{Error, Result};

/// What a shingle is. Written `word:5` or `char:9`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shingling {
    /// A run of this many words.
    Words(NonZeroU32),
    /// A run of this many grapheme clusters.
    Chars(NonZeroU32),
}

impl Default for Shingling {
    fn default() -> Self {
        Self::Words(const { NonZeroU32::new(5).unwrap() })
    }
}

impl FromStr for Shingling {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once(':').map(|(unit, size)| (unit, size.parse())) {
            Some(("word", Ok(size))) => Ok(Self::Words(size)),
            Some(("char", Ok(size))) => Ok(Self::Chars(size)),
            _ => Err(Error::option(
                "--shingle",
                format!("expected word:K or char:K with K at least 1, not {text:?}"),
            )),
        }
    }
}

impl fmt::Display for Shingling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Words(size) => write!(f, "word:{size}"),
            Self::Chars(size) => write!(f, "char:{size}"),
        }
    }
}

/// Cuts texts into shingles, reusing its buffers from one text to the next.
///
/// ```
/// use nearcopy::shingle::Shingler;
///
/// let mut shingler = Shingler::new("word:2".parse()?);
/// assert_eq!(shingler.hashes("to be or not to be").len(), 5);
/// assert_eq!(shingler.set("to be or not to be").len(), 4);
/// # Ok::<(), nearcopy::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Shingler {
    shingling: Shingling,
    counting: bool,
    words: Box<WordSpace>,
    hashes: Vec<u64>,
    recent: Vec<u64>,
    starts: Vec<u32>,
}

/// Buffers past this many hashes are given up after use, and sorted in place.
const LARGE: usize = 1 << 18;

impl Shingler {
    /// A shingler for one kind of shingle.
    pub fn new(shingling: Shingling) -> Self {
        Self {
            shingling,
            counting: false,
            words: Box::default(),
            hashes: Vec::new(),
            recent: Vec::new(),
            starts: Vec::new(),
        }
    }

    /// Makes its sets also record how often each shingle occurs, which cosine weighs them by.
    #[must_use]
    pub fn counting(self) -> Self {
        Self { counting: true, ..self }
    }

    /// The text's shingles in order, repeats included. A text shorter than a shingle has one,
    /// the whole of it; a text without words has none.
    pub fn hashes(&mut self, text: &str) -> &[u64] {
        self.hashes.clear();
        let size = match self.shingling {
            Shingling::Words(size) => {
                hash_words(Cpu::best(), text, &mut self.words, &mut self.hashes);
                size
            }
            Shingling::Chars(size) => {
                hash_graphemes(text, &mut self.hashes);
                size
            }
        };
        combine_runs(&mut self.hashes, size.get() as usize);
        &self.hashes
    }

    /// The text's distinct shingles.
    pub fn set(&mut self, text: &str) -> ShingleSet {
        self.hashes(text);
        self.last_set()
    }

    /// What [`Self::hashes`] last returned.
    pub(crate) fn last_hashes(&self) -> &[u64] {
        &self.hashes
    }

    /// Takes shingles out of what [`Self::hashes`] last returned.
    pub(crate) fn leave_out(&mut self, ignored: &ahash::AHashSet<u64>) {
        if !ignored.is_empty() {
            self.hashes.retain(|hash| !ignored.contains(hash));
        }
    }

    /// For standing in for a call of [`Self::hashes`] whose result is known.
    pub(crate) fn hashes_mut(&mut self) -> &mut Vec<u64> {
        &mut self.hashes
    }

    /// The set of the text last given to [`Self::hashes`].
    pub(crate) fn last_set(&mut self) -> ShingleSet {
        let has_many_repeats =
            matches!(self.shingling, Shingling::Chars(_)) && self.hashes.len() > 512;
        if has_many_repeats && !self.counting {
            drop_recent_repeats(&mut self.hashes, &mut self.recent);
        }
        let sorted = if self.hashes.len() > LARGE {
            sort_in_place(&mut self.hashes, 0, &mut self.starts);
            std::mem::take(&mut self.hashes)
        } else {
            sort_hashes(&self.hashes, 0, &mut self.starts)
        };
        let counts: Vec<u32> = if self.counting {
            sorted.chunk_by(|a, b| a == b).map(|run| run.len() as u32).collect()
        } else {
            Vec::new()
        };
        let squared_counts = counts.iter().map(|&count| u64::from(count).pow(2)).sum();
        ShingleSet { counts, squared_counts, ..ShingleSet::from_sorted(sorted) }
    }

    pub(crate) fn release_if_large(&mut self) {
        if self.hashes.capacity() > LARGE {
            self.hashes = Vec::new();
        }
    }
}

/// A document's distinct shingles.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ShingleSet {
    hashes: Vec<u64>,
    /// Empty unless they were counted.
    counts: Vec<u32>,
    squared_counts: u64,
}

impl ShingleSet {
    fn from_sorted(mut hashes: Vec<u64>) -> Self {
        hashes.dedup();
        hashes.shrink_to_fit();
        Self { hashes, counts: Vec::new(), squared_counts: 0 }
    }

    pub(crate) fn memory(&self) -> usize {
        size_of_val(self.hashes()) + size_of_val(self.counts.as_slice())
    }

    pub(crate) fn is_counted(&self) -> bool {
        !self.counts.is_empty()
    }

    /// How often the shingle at this place occurs, which is 1 unless they were counted.
    #[inline]
    pub(crate) fn count(&self, at: usize) -> u64 {
        self.counts.get(at).map_or(1, |&count| count.into())
    }

    /// The sum of the squares of the counts.
    pub(crate) fn squared_length(&self) -> u64 {
        if self.is_counted() { self.squared_counts } else { self.len() as u64 }
    }

    /// The shingles' hashes, rising.
    pub fn hashes(&self) -> &[u64] {
        &self.hashes
    }

    /// How many distinct shingles there are.
    pub fn len(&self) -> usize {
        self.hashes.len()
    }

    /// Whether the document has no text.
    pub fn is_empty(&self) -> bool {
        self.hashes.is_empty()
    }
}

impl FromIterator<u64> for ShingleSet {
    fn from_iter<I: IntoIterator<Item = u64>>(hashes: I) -> Self {
        let mut hashes: Vec<u64> = hashes.into_iter().collect();
        hashes.sort_unstable();
        Self::from_sorted(hashes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn shingler(size: usize) -> Shingler {
        Shingler::new(format!("word:{size}").parse().unwrap())
    }

    proptest! {
        #![proptest_config(crate::testing::cases(200))]
        #[test]
        fn hashes_are_equal_exactly_when_shingles_are(
            words in prop::collection::vec("[ab]", 1..120),
            size in 1..24usize,
        ) {
            let hashes = shingler(size).hashes(&words.join(" ")).to_vec();
            let runs: Vec<_> = words.windows(size.min(words.len())).collect();
            prop_assert_eq!(hashes.len(), runs.len());
            for (i, j) in (0..runs.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
                prop_assert_eq!(hashes[i] == hashes[j], runs[i] == runs[j]);
            }
        }
    }

    #[test]
    fn thue_morse_runs_do_not_cancel() {
        for size in [16, 128, 2048] {
            let text = |flip: u32| {
                (0..size as u32)
                    .map(|n| ["a ", "b "][((n.count_ones() + flip) % 2) as usize])
                    .collect::<String>()
            };
            assert_ne!(shingler(size).set(&text(0)), shingler(size).set(&text(1)));
        }
    }
}
