//! Wires the stages together. Nothing else knows their order.
//!
//! ```text
//! scan -> catalog -> classes -> banded or prefix join -> links -> verify -> pairs
//! ```

mod banded;
pub(crate) mod catalog;
pub(crate) mod classes;
mod collection;
mod identical;
pub(crate) mod identity;
pub(crate) mod links;
mod matching;
mod pairs;
mod prefix;
pub(crate) mod sets;
pub(crate) mod sketcher;

pub use collection::Collection;
pub use matching::Matching;
pub use pairs::Pair;
