//! Storage that stays within a share of memory and overflows into unnamed temporary files,
//! which the system removes however the process ends.

mod budget;
mod partitions;
pub(crate) mod replace;
mod sorter;
mod spool;

pub(crate) use budget::{Budget, Gate, Share};
pub(crate) use partitions::Partitions;
pub(crate) use sorter::{Sorted, Sorter};
pub(crate) use spool::Spool;
