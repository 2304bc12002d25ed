//! Repeated passages: finding them, and writing a corpus without them.
//!
//! A word is repeated if it lies in a run of [`min_words`](PassageOptions::min_words) words that
//! also starts at an earlier place. Each passage is checked against the words of its source.
//!
//! ```
//! use nearcopy::passages::{PassageOptions, Passages};
//! use nearcopy::{Context, Corpus};
//!
//! let texts = vec!["Rent is due on the first day.", "Note: RENT is due on the second."];
//! let mut options = PassageOptions::default();
//! options.min_words = 4;
//! let passages = Passages::find(&Corpus::texts(&texts), None, &options, &Context::default())?;
//! let found = passages.to_vec()?[0];
//! assert_eq!((found.document, &texts[1][found.start..found.end]), (1, "RENT is due on the"));
//! # Ok::<(), nearcopy::Error>(())
//! ```

mod alignment;
mod cuts;
mod edited;
mod find;
mod options;
mod passage;
mod repeats;
mod rows;
mod shelf;
mod verbatim;
mod windows;
pub(crate) mod words;

pub use find::{Passages, Totals};
pub use options::PassageOptions;
pub use passage::Passage;
