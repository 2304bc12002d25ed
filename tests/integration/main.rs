//! Tests of the command and of the public library, in one binary.

mod actions;
mod bundles;
mod choosing;
mod crowds;
mod dedup;
// It injects faults with strace, and mounts disks with unshare.
#[cfg(target_os = "linux")]
mod disks;
mod extraction;
mod fixtures;
mod formats;
mod groups;
mod index;
mod index_safety;
mod joins;
mod library;
mod manual;
mod memory;
mod miss_rate;
mod neighbors;
mod office;
mod pairs;
mod passages;
mod records;
mod search;
mod search_folding;
mod support;
mod unread;
#[cfg(windows)]
mod windows;
mod writers;
