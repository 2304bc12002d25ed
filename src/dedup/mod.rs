//! Deciding which documents to drop, acting on that, and undoing it.
//!
//! A document is dropped only if it meets the threshold directly against one that is kept.
//! So nothing is dropped through a chain. The keeper must also have every [unread part](crate::PartKind),
//! such as an attachment or a comment; a document that matches on text alone is [held back](HeldBack).
//!
//! ```
//! use nearcopy::dedup::KeepOrder;
//! use nearcopy::{Collection, Context, Corpus, Matching};
//!
//! let texts = vec!["feed the hens", "pay the rent", "Feed the hens!"];
//! let collection = Collection::read(&Corpus::texts(&texts), None, &Matching::default(), &Context::default())?;
//! let plan = collection.dedup(&KeepOrder::default())?;
//! assert_eq!((plan.removals()[0].document, plan.removals()[0].kept), (2, 0));
//! # Ok::<(), nearcopy::Error>(())
//! ```

mod chains;
mod comparer;
mod copy_out;
mod field;
mod forms;
mod greedy;
mod groups;
mod holders;
mod moves;
mod numbers;
mod order;
mod plan;
pub(crate) mod saved;
mod sweep;
mod verify;

pub use groups::Member;
pub use order::{Keep, KeepOrder};
pub use plan::{HeldBack, Plan, Removal, Totals};
pub(crate) use plan::{Outsiders, Verdicts};
pub use saved::SavedPlan;

pub use crate::moves::undo::undo;
pub use crate::write::Outcome;
