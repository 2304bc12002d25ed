//! Wires the stages together. Nothing else knows their order.
//!
//! ```text
//! scan -> catalog -> classes -> join -> links -> screen -> verify -> pairs
//! ```

mod banded;
mod boilerplate;
pub(crate) mod catalog;
pub(crate) mod census;
mod classes;
mod collection;
mod costs;
mod counting;
mod effort;
mod entries;
mod identical;
pub(crate) mod identity;
pub(crate) mod join;
mod kept;
pub(crate) mod links;
mod lists;
mod matching;
pub(crate) mod outlines;
mod pairs;
mod preset;
mod rare;
mod sample;
pub(crate) mod screen;
pub(crate) mod sets;
mod sieve;
pub(crate) mod sketcher;
mod sketches;

pub use collection::Collection;
pub use effort::{Effort, Join};
pub use matching::{Common, Matching};
pub use pairs::Pair;
pub use preset::Preset;
