//! The files that describe the parts of a data set, and would be wrong once those have changed.

use std::path::Path;

use ahash::AHashSet;

use crate::input::source::Source;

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
        // Hadoop keeps a checksum beside each file.
        let checked = name.strip_prefix('.').and_then(|name| name.strip_suffix(".crc"));
        checked.is_some_and(|name| self.0.contains(source.path.with_file_name(name).as_path()))
    }
}
