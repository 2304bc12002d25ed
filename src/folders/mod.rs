//! Finds the folders and archives whose files all have a copy in another folder.
//!
//! [`tree`] lists every file, and [`classes`] learns which are copies of which. [`holders`] finds
//! the other folder that holds the most of one, and [`rows`] decides which folders can all go.

mod classes;
mod holders;
mod identity;
pub(crate) mod rows;
mod survey;
mod tree;
