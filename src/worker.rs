//! Long-lived helper processes in which risky parsers run.
//!
//! A parser that crashes or hangs on a file then costs only that file. Without a [`Worker`], the
//! library forks for each such file. That needs no helper program, but it is slow beside a large
//! heap, and it can hang a process in which another thread uses a library that watches for forks.
//!
//! A program can be its own worker:
//!
//! ```no_run
//! use nearcopy::ReadOptions;
//! use nearcopy::worker::{Worker, serve};
//!
//! if std::env::args().nth(1).as_deref() == Some("--parse") {
//!     serve();
//! }
//! let mut options = ReadOptions::default();
//! options.worker = Some(Worker::new(std::env::current_exe()?, ["--parse"]));
//! # Ok::<(), std::io::Error>(())
//! ```

pub use crate::extract::isolation::serve;
pub use crate::extract::workers::Worker;
