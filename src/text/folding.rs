//! A table that normalises most characters outside ASCII with one look-up.
//!
//! A character is *simple* when it normalises to one character whatever stands beside it.
//! Pages of the table are computed on first use, from the same code as the slow path.

use std::sync::{LazyLock, OnceLock};

use icu_normalizer::DecomposingNormalizer;
use icu_normalizer::properties::{CanonicalCombiningClassMap, CanonicalDecomposition, Decomposed};

use super::words::{Class, normalize};

/// Characters past the first two planes take the slow path.
const COVERED: usize = 0x20000;
const PAGE: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Folded {
    /// The normalised character's UTF-8, first byte lowest.
    pub(super) bytes: u32,
    pub(super) len: u8,
    pub(super) class: Class,
    /// Its canonical combining class: marks out of this order must be sorted by the slow path.
    pub(super) combining: u8,
}

static PAGES: [OnceLock<Box<[Option<Folded>; PAGE]>>; COVERED / PAGE] =
    [const { OnceLock::new() }; COVERED / PAGE];

/// The characters that can merge into the one before them, sorted.
static COMPOSING: LazyLock<Vec<char>> = LazyLock::new(|| {
    let second = |c| match CanonicalDecomposition::new().decompose(c) {
        Decomposed::Expansion(_, second) => Some(second),
        _ => None,
    };
    let mut seconds: Vec<char> =
        (0..COVERED as u32).filter_map(char::from_u32).filter_map(second).collect();
    seconds.sort_unstable();
    seconds.dedup();
    seconds
});

#[inline]
pub(super) fn simple(c: char) -> Option<Folded> {
    let page = c as usize / PAGE;
    let within = c as usize % PAGE;
    let build = || {
        Box::new(std::array::from_fn(|at| {
            char::from_u32((page * PAGE + at) as u32).and_then(examine)
        }))
    };
    PAGES.get(page)?.get_or_init(build)[within]
}

/// Whether canonical normalisation never joins this character to what precedes it, nor reorders
/// them.
pub(crate) fn starts_afresh(c: char) -> bool {
    let first =
        DecomposingNormalizer::new_nfd().normalize_iter(std::iter::once(c)).next().unwrap_or(c);
    c.is_ascii()
        || (CanonicalCombiningClassMap::new().get_u8(first) == 0
            && COMPOSING.binary_search(&first).is_err())
}

#[cold]
fn examine(c: char) -> Option<Folded> {
    let normal = normalize(c.encode_utf8(&mut [0; 4]));
    let mut characters = normal.chars();
    let (Some(folded), None) = (characters.next(), characters.next()) else { return None };
    let combining = |c| CanonicalCombiningClassMap::new().get_u8(c);
    let keeps_to_itself = |one: char| {
        let first = DecomposingNormalizer::new_nfkd()
            .normalize_iter(std::iter::once(one))
            .next()
            .unwrap_or(one);
        COMPOSING.binary_search(&first).is_err()
            && (combining(first) == 0 || (first == c && folded == c))
    };
    let mut bytes = [0; 4];
    let len = folded.encode_utf8(&mut bytes).len() as u8;
    (keeps_to_itself(c) && keeps_to_itself(folded)).then(|| Folded {
        bytes: u32::from_le_bytes(bytes),
        len,
        class: Class::of(folded),
        combining: combining(folded),
    })
}
