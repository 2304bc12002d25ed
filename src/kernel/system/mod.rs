//! All that differs between operating systems. Each system's file offers the same functions.

#[cfg(unix)]
mod fork;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(all(unix, not(any(target_os = "linux", target_os = "macos"))), path = "other_unix.rs")]
mod own;
mod types;
#[cfg(unix)]
mod unix;

pub(crate) use own::*;
pub(crate) use types::{Failure, FileKey, Lock, Stamp, Stream};
