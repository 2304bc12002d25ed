//! Patterns, and files of them.

use std::path::Path;

use super::sequences::{self, Sequences};
use super::symbols::{Folding, characters};
use crate::extract::Refusal;
use crate::extract::decode::decode_text;
use crate::input::listing::read_whole;
use crate::support::name::extension;
use crate::{Error, Result};

/// A text to look for, and the name that its hits carry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    text: String,
    name: Option<String>,
}

impl Pattern {
    /// A pattern that is its own name.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), name: None }
    }

    /// A pattern with a name.
    pub fn named(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { text: text.into(), name: Some(name.into()) }
    }

    /// Reads FASTA, FASTQ, or one pattern a line. Empty lines are passed over. `-` is standard
    /// input.
    ///
    /// # Errors
    /// If the file cannot be read, or is malformed.
    pub fn read_file(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let path = path.as_ref();
        let bytes = read_whole(path)?;
        let broken = |refusal: Refusal| Error::file(path, refusal.cause());
        let text = decode_text(&bytes, None, false).map_err(broken)?;
        let mut patterns = Vec::new();
        if sequences::looks_like(text.as_bytes(), &extension(path)) {
            let mut reader = Sequences::new(Box::new(text.as_bytes()));
            while let Some((name, _)) = reader.next_header().map_err(broken)? {
                let mut bases = Vec::new();
                reader.read_bases(&mut bases, usize::MAX).map_err(broken)?;
                patterns.push(Self::named(name, String::from_utf8_lossy(&bases)));
            }
        } else {
            patterns.extend(
                text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).map(Self::new),
            );
        }
        if patterns.is_empty() { Err(Error::file(path, "holds no pattern")) } else { Ok(patterns) }
    }

    /// The text to look for.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its name, or else its text.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.text)
    }

    pub(super) fn len(&self, fold_spaces: bool) -> usize {
        characters(&self.text, Folding { case: false, spaces: fold_spaces }).len()
    }
}
