//! Normalisation, and the words that shingles are made of.

mod folding;
pub(crate) mod numbers;
pub(crate) mod places;
pub(crate) mod runs;
pub(crate) mod units;
mod words;

pub(crate) use folding::starts_afresh;
pub(crate) use words::word_spans;
pub use words::{normalize, words};
