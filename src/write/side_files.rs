//! The files that describe the parts of a data set, and would be wrong once those have changed.

use std::path::{Path, PathBuf};

use ahash::AHashSet;

use crate::input::source::{Layout, Source};

/// Whether what becomes of it depends on other files, so that it must be written after them.
pub(crate) fn is_side_file(source: &Source) -> bool {
    match source.layout {
        _ if source.is_member() => false,
        Layout::Document => source.summarises_parquet_files() || checked_file(source).is_some(),
        layout => layout == Layout::SideFile,
    }
}

/// Hadoop keeps a checksum beside each file.
fn checked_file(source: &Source) -> Option<PathBuf> {
    let name = source.path.file_name()?.to_str()?;
    Some(source.path.with_file_name(name.strip_prefix('.')?.strip_suffix(".crc")?))
}

/// The files that are written with changes, and every folder above them.
pub(super) struct Changed<'p>(AHashSet<&'p Path>);

impl<'p> Changed<'p> {
    pub(super) fn new(files: impl Iterator<Item = &'p Path>) -> Self {
        Self(files.flat_map(Path::ancestors).collect())
    }

    /// Whether it gives the offsets, the columns or the checksum of a file that changes.
    pub(super) fn outdates(&self, source: &Source, adds_column: bool) -> bool {
        let name = source.path.file_name().unwrap_or_default().to_string_lossy();
        if source.summarises_parquet_files() {
            let has_changes = source.path.parent().is_some_and(|folder| self.0.contains(folder));
            return has_changes && (adds_column || name == "_metadata");
        }
        // What an earlier `map` left beside the data holds the rows as they were.
        let is_leftover = source.layout == Layout::SideFile && !name.ends_with(".json");
        is_leftover || checked_file(source).is_some_and(|file| self.0.contains(file.as_path()))
    }
}
