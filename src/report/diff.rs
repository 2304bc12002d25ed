//! The words in which two texts differ. Words count as equal when they normalise alike.

use similar::{Algorithm, DiffTag, capture_diff_slices};

use crate::text::units::hash_unit;
use crate::text::{normalize, word_spans};

/// Only this many words of each text are compared. A deadline would make output depend on timing.
const MOST_WORDS: usize = 100_000;

#[derive(Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Piece<'t> {
    /// The same words, as each text spells them.
    Same(&'t str, &'t str),
    Changed(&'t str, &'t str),
    /// This many equal words, far from any change.
    Skipped(usize),
    /// The texts go on, and the comparison does not.
    Cut(()),
}

/// A text cut before each word.
struct Words<'t> {
    text: &'t str,
    starts: Vec<usize>,
    hashes: Vec<u64>,
}

impl<'t> Words<'t> {
    fn new(text: &'t str) -> Self {
        let words = word_spans(text)
            .take(MOST_WORDS + 1)
            .map(|span| (span.start, hash_unit(normalize(&text[span]).as_bytes())));
        let (mut starts, mut hashes): (Vec<_>, Vec<_>) = words.unzip();
        if hashes.len() <= MOST_WORDS {
            starts.push(text.len());
        }
        hashes.truncate(MOST_WORDS);
        starts[0] = 0;
        Self { text, starts, hashes }
    }

    fn slice(&self, words: std::ops::Range<usize>) -> &'t str {
        &self.text[self.starts[words.start]..self.starts[words.end]]
    }

    fn is_cut(&self) -> bool {
        self.hashes.len() == MOST_WORDS && self.starts[MOST_WORDS] < self.text.len()
    }
}

/// Keeps `context` equal words on each side of a change. Equal stretches break where both texts end
/// a line.
pub(crate) fn diff<'t>(a: &'t str, b: &'t str, context: usize) -> Vec<Piece<'t>> {
    let a = Words::new(a);
    let b = Words::new(b);
    let mut pieces = Vec::new();
    for (tag, old, new) in capture_diff_slices(Algorithm::Myers, &a.hashes, &b.hashes)
        .iter()
        .map(|op| op.as_tag_tuple())
    {
        if tag != DiffTag::Equal {
            pieces.push(Piece::Changed(a.slice(old), b.slice(new)));
            continue;
        }
        let both = |from: usize, to: usize| {
            (a.slice(old.start + from..old.start + to), b.slice(new.start + from..new.start + to))
        };
        let show = |pieces: &mut Vec<Piece<'t>>, mut from: usize, to: usize| {
            for end in from + 1..=to {
                let (left, right) = both(end - 1, end);
                if end == to || (left.ends_with('\n') && right.ends_with('\n')) {
                    let (left, right) = both(std::mem::replace(&mut from, end), end);
                    pieces.push(Piece::Same(left, right));
                }
            }
        };
        if old.len() > context.saturating_mul(3) {
            show(&mut pieces, 0, context);
            pieces.push(Piece::Skipped(old.len() - 2 * context));
            show(&mut pieces, old.len() - context, old.len());
        } else {
            show(&mut pieces, 0, old.len());
        }
    }
    if a.is_cut() || b.is_cut() {
        pieces.push(Piece::Cut(()));
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
            #![proptest_config(crate::testing::cases(300))]
            #[test]
            fn the_pieces_spell_both_texts(
                a in "[ .]?([aAb日][ \n,]?){1,20}",
                b in "([aAb日][ \n,]?){1,20}",
            ) {
                let mut left = String::new();
                let mut right = String::new();
                for piece in diff(&a, &b, usize::MAX) {
                    let (Piece::Same(x, y) | Piece::Changed(x, y)) = piece else { panic!("{piece:?}") };
                    prop_assert!(
                        matches!(piece, Piece::Changed(..))
                            || crate::text::words(x) == crate::text::words(y)
                    );
    left += x;
    right += y;
                }
                prop_assert_eq!((left, right), (a, b));
            }
        }
}
