//! Where the bytes of a member lie.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::input::seekable::Seekable;

/// The bytes of an archive. A file is opened for each reading, since there may be thousands.
#[derive(Clone)]
pub(super) enum Holder {
    File(Arc<Path>),
    Open(Seekable),
}

impl Holder {
    pub(super) fn open(&self) -> io::Result<Seekable> {
        match self {
            Self::File(path) => Ok(Seekable::File(Arc::new(File::open(path)?))),
            Self::Open(bytes) => Ok(bytes.clone()),
        }
    }
}

#[derive(Clone)]
pub(super) enum Storage {
    /// As they are, in a tar file or a temporary one.
    Plain(Holder, Range<u64>),
    /// Of a picture or a film, which is known by its start and its digest.
    Abridged(Holder, Range<u64>, u128),
    Zipped(Seekable),
    /// A symbolic link, with its target.
    Link(Vec<u8>),
    /// With the cause.
    Unreadable(String),
}

/// A member as its archive lists it.
#[derive(Clone)]
pub(super) struct Entry {
    /// What stands between the container's name and `!/`: a message's line in its mailbox.
    pub(super) line: Option<u64>,
    /// Not yet decoded.
    pub(super) name: Vec<u8>,
    pub(super) size: u64,
    pub(super) storage: Storage,
}

impl Entry {
    pub(super) fn new(name: &[u8], size: u64, storage: Storage) -> Self {
        Self { line: None, name: name.to_vec(), size, storage }
    }
}

pub(crate) struct Member {
    /// The file or pipe that it lies in, however deep.
    pub(crate) outermost: Arc<Path>,
    pub(super) storage: Storage,
}

impl Member {
    pub(crate) fn open(&self) -> io::Result<Seekable> {
        match &self.storage {
            Storage::Plain(holder, range) | Storage::Abridged(holder, range, _) => {
                Ok(holder.open()?.part(range.clone()))
            }
            Storage::Zipped(bytes) => Ok(bytes.clone()),
            Storage::Link(_) => Err(io::Error::other("it is a symbolic link")),
            Storage::Unreadable(cause) => Err(io::Error::other(cause.clone())),
        }
    }

    /// Set if not all of its bytes were kept.
    pub(crate) fn known_digest(&self) -> Option<u128> {
        if let Storage::Abridged(.., digest) = self.storage { Some(digest) } else { None }
    }

    pub(crate) fn link_target(&self) -> Option<&[u8]> {
        if let Storage::Link(target) = &self.storage { Some(target) } else { None }
    }
}
