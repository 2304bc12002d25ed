//! A document's unread parts: what it holds that is not in the text that is compared.
//!
//! Two documents with one text may still differ in an attachment or a photograph. Each such part is
//! known by a digest of its bytes, and a document is dropped only for one that has all of its
//! parts.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

/// What an unread part is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PartKind {
    /// A file attached to a message.
    Attachment,
    /// A file or object inside a document.
    EmbeddedFile,
    /// Ticked boxes, or other values of a form that are not words.
    FormData,
    /// A picture on a page with too little text to stand for it.
    Picture,
}

impl std::fmt::Display for PartKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Attachment => "an attachment",
            Self::EmbeddedFile => "an embedded file",
            Self::FormData => "form data",
            Self::Picture => "a picture",
        })
    }
}

/// The unread parts of one document. Indexes store the digests, so their bits must not change.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Parts {
    /// By rising digest, each once.
    parts: Vec<(u128, PartKind)>,
}

impl Parts {
    pub(crate) const NONE: Self = Self { parts: Vec::new() };

    pub(crate) fn add(&mut self, kind: PartKind, bytes: &[u8]) {
        self.add_digest(kind, xxh3_128(bytes));
    }

    pub(crate) fn add_digest(&mut self, kind: PartKind, digest: u128) {
        if let Err(at) = self.parts.binary_search_by_key(&digest, |part| part.0) {
            self.parts.insert(at, (digest, kind));
        }
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        for &(digest, kind) in &other.parts {
            self.add_digest(kind, digest);
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(self.parts.as_slice())
    }

    /// Rising.
    pub(crate) fn digests(&self) -> impl Iterator<Item = u128> {
        self.parts.iter().map(|part| part.0)
    }

    /// One value for all the parts together; 0 if there are none.
    pub(crate) fn combined(&self) -> u128 {
        self.digests().fold(0, |sum, digest| sum ^ digest)
    }

    /// The kind of a part that `keeper` lacks, if it lacks any.
    pub(crate) fn missing_from(&self, keeper: &Self) -> Option<PartKind> {
        let is_missing =
            |digest: &u128| keeper.parts.binary_search_by_key(digest, |part| part.0).is_err();
        self.parts.iter().filter(|part| is_missing(&part.0)).map(|part| part.1).min()
    }
}
