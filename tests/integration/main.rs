//! Tests of the command and of the public library, in one binary.

mod actions;
mod dedup;
mod formats;
mod index;
mod joins;
mod memory;
mod miss_rate;
mod neighbors;
mod pairs;
mod records;
mod search;
mod support;
