//! Tests of the command and of the public library, in one binary.

mod actions;
mod advice;
mod built_in_password;
mod bundles;
mod cache;
mod choosing;
mod closed_rule;
mod crowds;
mod decontaminate;
mod dedup;
mod deleted;
// It injects faults with strace, and mounts disks with unshare.
#[cfg(target_os = "linux")]
mod disks;
mod extraction;
mod fields;
mod fixtures;
mod folders;
mod formats;
mod groups;
mod index;
mod index_safety;
mod inside;
mod jobs;
mod joins;
mod library;
mod mail;
mod manual;
mod memory;
mod misreads;
mod miss_rate;
mod neighbors;
mod office;
mod office_fixtures;
mod pairs;
mod passages;
mod records;
mod review;
mod search;
mod search_folding;
mod support;
mod tables;
mod tidy;
mod tidy_moves;
mod trees;
mod unread;
#[cfg(windows)]
mod windows;
mod writers;
