//! Tests of the command and of the public library, in one binary.

mod formats;
mod joins;
mod miss_rate;
mod pairs;
mod records;
mod support;
