//! A stored index in one SQLite file, for documents that keep arriving.
//!
//! It holds each document's text, compressed, so matches are verified exactly after the originals
//! are gone.
//!
//! ```
//! use nearcopy::index::Index;
//! use nearcopy::{Collection, Context, Corpus, Matching};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("notices.index");
//! let index = Index::open_or_create(&path, &Matching::default())?;
//! let read = |corpus: Corpus<'static>| Collection::read(&corpus, None, &index.matching(), &Context::default());
//! index.add(&read(Corpus::paths(["corpora/sample/notices"]))?, &Default::default())?;
//!
//! let mut found = Vec::new();
//! index.query(&read(Corpus::paths(["corpora/sample/notices/water-shutoff.txt"]))?, |hit| Ok(found.push(hit.name)))?;
//! assert_eq!(found.len(), 2);
//! # Ok::<(), nearcopy::Error>(())
//! ```

mod add;
mod check;
mod crowd;
mod database;
mod fault;
mod fingerprints;
mod handle;
mod holdings;
mod id_set;
mod link;
mod matches;
mod postings;
mod query;
mod remove;
mod scans;
mod settings;
mod stored;

pub(crate) use link::looks_like_index;

pub use add::{AddOptions, Added};
pub use handle::{Index, Info};
pub use matches::Match;
