//! What the user hands in: paths, or texts already in memory.

use std::path::{Path, PathBuf};

use super::ReadOptions;
use crate::extract::parts::Unread;

/// What a record holds besides its text, such as the images of a chat. See
/// [`JsonRecords`](crate::JsonRecords).
#[derive(Debug, Default)]
pub struct UnreadParts(pub(crate) Unread);

/// Texts in memory, read in place.
pub trait Texts: Sync {
    /// How many there are.
    fn count(&self) -> usize;
    /// The text at `index`, which is below [`Self::count`].
    fn text(&self, index: usize) -> &str;
    /// Its id, if it has one. A text without one is named by its index.
    fn id(&self, _index: usize) -> Option<&str> {
        None
    }
    /// The value of one of its other fields, for a keep order that goes by one.
    fn field(&self, _index: usize, _name: &str) -> Option<&str> {
        None
    }
    /// What it holds besides its text. It is dropped only for a document that has those too.
    fn unread_parts(&self, _index: usize) -> Option<&UnreadParts> {
        None
    }
}

impl<S: AsRef<str> + Sync> Texts for Vec<S> {
    fn count(&self) -> usize {
        self.len()
    }

    fn text(&self, index: usize) -> &str {
        self[index].as_ref()
    }
}

/// A slice is handed in by reference, as in `Corpus::texts(&slice)`.
impl<S: AsRef<str> + Sync> Texts for &[S] {
    fn count(&self) -> usize {
        self.len()
    }

    fn text(&self, index: usize) -> &str {
        self[index].as_ref()
    }
}

impl<S: AsRef<str> + Sync, const N: usize> Texts for [S; N] {
    fn count(&self) -> usize {
        N
    }

    fn text(&self, index: usize) -> &str {
        self[index].as_ref()
    }
}

#[derive(Clone)]
pub(crate) enum Origin<'a> {
    Paths(Vec<PathBuf>),
    Texts(&'a dyn Texts),
}

/// The documents to work on.
#[derive(Clone)]
pub struct Corpus<'a> {
    pub(crate) origin: Origin<'a>,
    pub(crate) options: ReadOptions,
}

impl std::fmt::Debug for Corpus<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Corpus").field("options", &self.options).finish_non_exhaustive()
    }
}

impl<'a> Corpus<'a> {
    /// Files and folders. `-` is standard input.
    pub fn paths(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            origin: Origin::Paths(paths.into_iter().map(Into::into).collect()),
            options: ReadOptions::default(),
        }
    }

    /// Texts in memory.
    pub fn texts(texts: &'a dyn Texts) -> Self {
        Self { origin: Origin::Texts(texts), options: ReadOptions::default() }
    }

    /// Empty for texts in memory.
    pub(crate) fn given_paths(&self) -> &[PathBuf] {
        match &self.origin {
            Origin::Paths(paths) => paths,
            Origin::Texts(_) => &[],
        }
    }

    /// Whether it is a list of paths, and that is empty.
    pub(crate) fn has_no_paths(&self) -> bool {
        matches!(&self.origin, Origin::Paths(paths) if paths.is_empty())
    }

    pub(crate) fn take_paths(&mut self, is_wanted: fn(&Path) -> bool) -> Vec<PathBuf> {
        match &mut self.origin {
            Origin::Paths(paths) => paths.extract_if(.., |path| is_wanted(path)).collect(),
            Origin::Texts(_) => Vec::new(),
        }
    }

    /// A corpus for each path. Texts in memory stay together.
    pub(crate) fn one_by_one(self) -> Vec<Self> {
        let alone = |path| Self::paths([path]).with_options(self.options.clone());
        match &self.origin {
            Origin::Paths(paths) => paths.iter().map(alone).collect(),
            Origin::Texts(_) => vec![self],
        }
    }

    /// Sets how the paths are read.
    #[must_use]
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }
}
