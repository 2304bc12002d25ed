//! Which files in folders, and which members of archives, the options leave out.

use std::path::Path;

use ahash::AHashSet;
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::ReadOptions;
use super::inside::opener::is_named_as_archive;
use crate::kernel::system::{self, FileKey, Stamp};
use crate::{Error, Result};

/// A glob without a slash matches a name at any depth, as in `.gitignore`.
fn glob_set(option: &'static str, globs: &[String]) -> Result<GlobSet> {
    let bad = |error: globset::Error| Error::option(option, error.to_string());
    let mut set = GlobSetBuilder::new();
    for glob in globs {
        let glob = glob.replace(std::path::MAIN_SEPARATOR, "/");
        let glob = glob.trim_end_matches('/').trim_start_matches("./");
        let anywhere = if glob.contains('/') { glob.to_owned() } else { format!("**/{glob}") };
        set.add(
            GlobBuilder::new(&anywhere)
                .literal_separator(true)
                .case_insensitive(system::GLOBS_IGNORE_CASE)
                .build()
                .map_err(bad)?,
        );
    }
    set.build().map_err(bad)
}

/// A dot hides a name on Unix, and Office makes a `~$` file beside each document that is open.
pub(crate) fn is_hidden_name(name: &[u8]) -> bool {
    name.starts_with(b".") || name.starts_with(b"~$")
}

pub(crate) struct Filter<'o> {
    pub(super) options: &'o ReadOptions,
    include: GlobSet,
    exclude: GlobSet,
    never_read: AHashSet<FileKey>,
    pub(super) reference: bool,
}

fn matches(globs: &GlobSet, path: &Path, root: &Path) -> bool {
    !globs.is_empty()
        && (globs.is_match(path.strip_prefix(root).unwrap_or(path)) || globs.is_match(path))
}

impl<'o> Filter<'o> {
    pub(crate) fn new(options: &'o ReadOptions, reference: bool) -> Result<Self> {
        let outputs = options.never_read.iter().chain(&options.cache);
        Ok(Self {
            options,
            include: glob_set("--include", &options.include)?,
            exclude: glob_set("--exclude", &options.exclude)?,
            never_read: outputs
                .flat_map(|path| system::stamp(path))
                .map(|one| one.file_key())
                .collect(),
            reference,
        })
    }

    pub(crate) fn is_output(&self, path: &Path) -> bool {
        !self.never_read.is_empty()
            && system::stamp(path).is_ok_and(|stamp| self.is_output_file(&stamp))
    }

    pub(crate) fn is_output_file(&self, stamp: &Stamp) -> bool {
        self.never_read.contains(&stamp.file_key())
    }

    /// Of a file or a folder below `root`.
    pub(crate) fn excludes(&self, path: &Path, root: &Path) -> bool {
        matches(&self.exclude, path, root)
    }

    /// Of a file. An archive that is to be opened may hold what is wanted.
    pub(crate) fn includes(&self, path: &Path, root: &Path) -> bool {
        self.include.is_empty()
            || matches(&self.include, path, root)
            || (self.options.inside && is_named_as_archive(path))
    }
}
