//! An index over a text's windows, built once and asked many times in sublinear time.

use super::symbols::{Folding, characters, each_character};
use crate::lsh::families::BitSampling;
use crate::lsh::{Guarantee, Ladder, NearIndex, Neighbor, Points};
use crate::{Error, Result};

/// A window of an indexed text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// Its offset in the text, in bytes.
    pub offset: usize,
    /// The characters in which it differs from the pattern.
    pub distance: usize,
}

/// Hamming LSH over all windows of one length.
///
/// ```
/// use nearcopy::lsh::Guarantee;
/// use nearcopy::search::WindowIndex;
///
/// let text = "the ferry leaves at nine and the market opens at ten";
/// let index = WindowIndex::new(text, 16, 1, Guarantee::new(3.0, 0.01))?;
/// assert_eq!(index.near("the marked opens")?.map(|window| window.offset), Some(29));
/// assert_eq!(index.near("nothing like it!")?, None);
/// assert_eq!(index.nearest("a fairy leaves a")?.map(|window| window.offset), Some(2));
/// # Ok::<(), nearcopy::Error>(())
/// ```
pub struct WindowIndex {
    characters: Vec<char>,
    offsets: Vec<usize>,
    length: usize,
    near: NearIndex<BitSampling<char>>,
    ladder: Ladder<BitSampling<char>>,
}

impl std::fmt::Debug for WindowIndex {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("WindowIndex").finish_non_exhaustive()
    }
}

impl WindowIndex {
    /// Indexes the windows of `length` characters, for patterns within `radius` of one.
    ///
    /// # Errors
    /// If a value is out of range.
    pub fn new(text: &str, length: usize, radius: usize, guarantee: Guarantee) -> Result<Self> {
        let mut characters = Vec::new();
        let mut offsets = Vec::new();
        each_character(text.as_bytes(), |offset, c| {
            characters.push(c);
            offsets.push(offset);
        });
        let windows = Points::windows(&characters, length)?;
        let near = NearIndex::new(BitSampling::new(), windows, radius as f64, guarantee)?;
        let ladder = Ladder::new(|_| BitSampling::new(), 1.0..length as f64, guarantee)?;
        Ok(Self { characters, offsets, length, near, ladder })
    }

    /// The (r, c)-near query. If some window is within the radius, it returns one within `c` times
    /// that, but for the miss rate. It never returns one further away.
    ///
    /// # Errors
    /// If the pattern has another length than the windows.
    pub fn near(&self, pattern: &str) -> Result<Option<Window>> {
        self.ask(pattern, |windows, pattern| self.near.near(windows, pattern))
    }

    /// A window at most `c` times as far as the nearest, but for the miss rate.
    /// The tables for each radius of the ladder are built when a query first needs them.
    ///
    /// # Errors
    /// If the pattern has another length than the windows.
    pub fn nearest(&self, pattern: &str) -> Result<Option<Window>> {
        self.ask(pattern, |windows, pattern| self.ladder.nearest(windows, pattern))
    }

    fn ask(
        &self,
        pattern: &str,
        query: impl FnOnce(Points<char>, &[char]) -> Result<Option<Neighbor>>,
    ) -> Result<Option<Window>> {
        let pattern = characters(pattern, Folding::default());
        if pattern.len() != self.length {
            return Err(Error::input(
                "the pattern",
                format!(
                    "it has {} characters, and the index's windows {}",
                    pattern.len(),
                    self.length
                ),
            ));
        }
        let found = query(Points::windows(&self.characters, self.length)?, &pattern)?;
        Ok(found.map(|found| Window {
            offset: self.offsets[found.index],
            distance: found.distance as usize,
        }))
    }
}
