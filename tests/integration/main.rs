//! Tests of the command and of the public library, in one binary.

mod actions;
mod choosing;
mod crowds;
mod dedup;
mod disks;
mod extraction;
mod fixtures;
mod formats;
mod groups;
mod index;
mod index_safety;
mod joins;
mod memory;
mod miss_rate;
mod neighbors;
mod pairs;
mod passages;
mod records;
mod search;
mod search_folding;
mod support;
mod unread;
mod writers;
