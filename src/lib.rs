//! Finds near-duplicate documents, and never reports a false pair.
//!
//! Text is cut into [shingles](shingle), sketched with [MinHash](minhash) and bucketed by
//! [banded LSH](lsh); every candidate is then [verified](verify) exactly. Each stage can be used
//! alone, and [`Collection`] runs them all:
//!
//! ```
//! use nearcopy::{Collection, Context, Corpus, Matching};
//!
//! let mut matching = Matching::default();
//! matching.threshold = "0.7".parse()?;
//! let collection = Collection::read(&Corpus::paths(["corpora/sample"]), None, &matching, &Context::default())?;
//! for pair in collection.pairs()? {
//!     println!("{} ~ {}: {:.2}", collection.name(pair.a)?, collection.name(pair.b)?, pair.overlap.jaccard());
//! }
//! # Ok::<(), nearcopy::Error>(())
//! ```
//!
//! [`job`] does all that a command does, from plain options.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod context;
pub mod decontaminate;
pub mod dedup;
mod error;
mod extract;
mod folders;
pub mod index;
mod input;
pub mod job;
mod kernel;
pub mod lsh;
pub mod minhash;
mod moves;
pub mod neighbors;
pub mod passages;
mod pipeline;
#[doc(hidden)]
pub mod prefix;
pub mod report;
pub mod search;
pub mod shingle;
mod store;
mod support;
pub mod survey;
#[cfg(test)]
mod testing;
pub mod text;
mod tidy;
pub mod verify;
pub mod worker;
mod write;

pub use context::{Context, Observer, Stage, Warning};
pub use error::{Error, IndexFault, Result};
pub use extract::{Encoding, PartKind};
pub use input::{
    Corpus, Document, JsonRecords, ReadAs, ReadOptions, ReadSummary, Texts, UnreadParts,
};
pub use pipeline::{Collection, Common, Effort, Join, Matching, Pair, Preset};
