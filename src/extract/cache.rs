//! Keeps what was extracted or read by OCR in a folder, a file for each entry.
//!
//! An entry is named by all that it was made from, and appears whole, so runs can share the folder
//! without a lock. One that is missing or damaged is made again.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::{Xxh3, xxh3_128_with_seed};

/// Changes with the source of the readers, and with the versions of their crates.
const READERS: &str = concat!(env!("CARGO_PKG_VERSION"), " ", env!("NEARCOPY_READERS"));

pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

pub(super) struct Entry {
    key: u128,
    path: PathBuf,
}

impl Entry {
    /// `how` says all that decides the result, besides the `bytes` that are read.
    pub(super) fn new(cache: &Path, how: &str, bytes: &[u8]) -> Self {
        let mut hasher = Xxh3::new();
        hasher.update(format!("{READERS} {how}\n").as_bytes());
        hasher.update(bytes);
        let key = hasher.digest128();
        let name = format!("{key:032x}");
        Self { key, path: cache.join(&name[..2]).join(&name[2..]) }
    }

    fn checksum(&self, content: &[u8]) -> [u8; 16] {
        xxh3_128_with_seed(content, self.key as u64).to_le_bytes()
    }

    pub(super) fn read(&self) -> Option<Vec<u8>> {
        let mut content = fs::read(&self.path).ok()?;
        let checksum = content.split_off(content.len().checked_sub(16)?);
        (checksum == self.checksum(&content)).then_some(content)
    }

    /// A cache that cannot be written only costs time, so nothing is said of that.
    pub(super) fn write(&self, content: &[u8]) {
        let write = || -> io::Result<()> {
            let folder = self.path.parent().ok_or(io::ErrorKind::NotFound)?;
            create_private_folder(folder)?;
            // Only its owner can read a temporary file.
            let mut file = tempfile::NamedTempFile::new_in(folder)?;
            file.write_all(content)?;
            file.write_all(&self.checksum(content))?;
            file.persist(&self.path).map(drop).map_err(|failed| failed.error)
        };
        let _ = write();
    }
}
