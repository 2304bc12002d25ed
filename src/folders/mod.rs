//! Finds the folders and archives whose files all have a copy in another folder.
//!
//! [`survey`] lists every file, and [`drive`] learns which are copies of which. [`holders`] finds
//! the other folder that holds the most of one, and [`rows`] decides which folders can all go.

mod classes;
pub(crate) mod compare;
pub(crate) mod drive;
mod holders;
pub(crate) mod identity;
pub(crate) mod likeness;
pub(crate) mod original;
pub(crate) mod rows;
pub(crate) mod survey;
pub(crate) mod tree;
