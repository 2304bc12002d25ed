//! What makes a document that arrives the same as one that is stored.

use std::path::{Path, PathBuf};

use crate::input::source::Source;
use crate::kernel::system::real_path;
use crate::pipeline::catalog::Row;
use crate::store::replace::folder_of;
use crate::support::name::path_name;
use crate::{Collection, Result};

/// A path from the root, with links resolved in its folders, as far as they still exist.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let by_folder = || Some(resolved(folder_of(path)).join(path.file_name()?));
    // Resolving the whole path also gives the name its own case, on a disk that ignores case.
    let whole = if path.is_dir() || !path.is_symlink() { real_path(path).ok() } else { None };
    whole.or_else(by_folder).unwrap_or_else(|| path.to_owned())
}

/// What follows the path of a file, as the source of its members.
pub(crate) const INSIDE: &str = "!/";

/// The file that a source is or lies in. Empty for a pipe, and for texts in memory.
pub(crate) fn origin(source: &Source) -> String {
    let file = source.outermost_path();
    if source.is_file() {
        path_name(&resolved(file))
    } else if source.is_member() && file.is_file() {
        path_name(&resolved(file)) + INSIDE
    } else {
        String::new()
    }
}

pub(crate) struct Identity {
    pub(crate) key: String,
    pub(crate) name: String,
    /// Empty unless it came from a file.
    pub(crate) source: String,
}

/// Remembers the last source's resolved path, which costs system calls.
#[derive(Default)]
pub(crate) struct Identities(Option<(u32, String)>);

impl Identities {
    pub(crate) fn of(
        &mut self,
        collection: &Collection,
        document: u32,
        row: &Row,
    ) -> Result<Identity> {
        let source = collection.source(row);
        let known = self.0.take().filter(|known| known.0 == row.source);
        let path = &self.0.insert(known.unwrap_or_else(|| (row.source, origin(source)))).1;
        let name = collection.name(document as usize)?;
        let key = match row.first_line {
            _ if row.has_id() => format!("id {name}"),
            line if source.is_member() && !path.is_empty() => {
                let outermost = path_name(source.outermost_path()).len();
                format!("member {line} {path}{}", source.name().get(outermost..).unwrap_or(&name))
            }
            // Line 1 of today's pipe is not line 1 of yesterday's.
            line if !source.is_file() => {
                let parts = collection
                    .file_digest(document)?
                    .unwrap_or(collection.catalog.parts(document).identity());
                format!("text {:016x}{:016x} {line}", row.digest[0] ^ parts as u64, row.digest[1])
            }
            0 => format!("file {path}"),
            line => format!("line {line} {path}"),
        };
        Ok(Identity { key, name, source: path.clone() })
    }
}
