//! Finds the documents that hold a test item, word for word or with a few words changed.
//!
//! An item of n words *leaks* into a document if some stretch of the document's words is within e
//! edits of it, and `n - e >= max(min(n, 13), ceil(t * n))`. No leak is missed:
//!
//! 1. With e edits, one of any e + 1 disjoint *pieces* of the item is intact. The rarest are chosen,
//!    and every short run of a document's words is looked up among them.
//! 2. Neighbouring pieces form a *block*. Some block of m pieces has fewer than m edits, and so an
//!    intact piece. That is checked in a few steps, however long the item is (Navarro and
//!    Baeza-Yates, "Very fast and simple approximate string matching", 1999).
//! 3. What passes is aligned with the whole item.
//!
//! [`Job::decontaminate`](crate::job::Job::decontaminate) runs a [`Matcher`] over a corpus.
//!
//! ```
//! use nearcopy::decontaminate::{LeakOptions, Matcher};
//!
//! let items = ["How many eggs do three hens lay in a week?"];
//! let matcher = Matcher::new(&items, &LeakOptions::default())?;
//! let text = "Homework: how many eggs do three hens lay in a week? Answer: 21.";
//! let leaks = matcher.searcher().find(text);
//! assert_eq!(&text[leaks[0].start..leaks[0].end], "how many eggs do three hens lay in a week");
//! # Ok::<(), nearcopy::Error>(())
//! ```

mod alignment;
mod blocks;
mod items;
mod leads;
mod matcher;
mod options;
mod piece_table;
mod pieces;
mod progress;
pub(crate) mod rounds;
pub(crate) mod run;
pub(crate) mod tally;
pub(crate) mod test_sets;

pub use matcher::{Leak, Matcher, Searcher};
pub use options::LeakOptions;
pub use tally::SetSummary;
