//! Walks a tree of folders, reading many of them at once.

use std::io;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};

use crate::Result;
use crate::kernel::system;

/// Folders whose entries are held at one time.
const FOLDERS_AT_ONCE: usize = 256;

/// What a walk meets.
pub(crate) enum Met {
    /// With the number of steps from the root: 1 for the root's own entries.
    Entry(DirEntry, u32),
    /// A link to a folder that it lies in.
    LinkBackUp,
    Failure(PathBuf, io::Error),
}

/// Hands `visit` all that lies below `root`, a level at a time and by name. It returns the path of
/// a folder that is to be entered.
pub(crate) fn walk(
    root: &Path,
    follows_links: bool,
    mut visit: impl FnMut(Met) -> Result<Option<PathBuf>>,
) -> Result<()> {
    let mut folders = vec![root.to_owned()];
    let mut depth = 0;
    while !folders.is_empty() {
        depth += 1;
        for some in std::mem::take(&mut folders).chunks(FOLDERS_AT_ONCE) {
            let lists: Vec<Vec<Met>> =
                some.par_iter().map(|folder| list(folder, depth, follows_links)).collect();
            for met in lists.into_iter().flatten() {
                folders.extend(visit(met)?);
            }
        }
    }
    Ok(())
}

fn list(folder: &Path, depth: u32, follows_links: bool) -> Vec<Met> {
    let entries =
        WalkDir::new(folder).min_depth(1).max_depth(1).follow_links(follows_links).into_iter();
    let meet = |entry: walkdir::Result<DirEntry>| match entry {
        Ok(entry) if leads_back_up(&entry, depth) => Met::LinkBackUp,
        Ok(entry) => Met::Entry(entry, depth),
        Err(error) => {
            let path = error.path().unwrap_or(folder).to_owned();
            error.into_io_error().map_or(Met::LinkBackUp, |cause| Met::Failure(path, cause))
        }
    };
    let mut all: Vec<Met> = entries.map(meet).collect();
    all.sort_unstable_by(|a, b| a.path_bytes().cmp(b.path_bytes()));
    all
}

impl Met {
    fn path_bytes(&self) -> &[u8] {
        match self {
            Self::Entry(entry, _) => entry.path().as_os_str().as_encoded_bytes(),
            Self::Failure(path, _) => path.as_os_str().as_encoded_bytes(),
            Self::LinkBackUp => &[],
        }
    }
}

fn leads_back_up(entry: &DirEntry, depth: u32) -> bool {
    if !entry.path_is_symlink() || !entry.file_type().is_dir() {
        return false;
    }
    let key = |path: &Path| system::stamp(path).ok().map(|stamp| stamp.file_key());
    let target = key(entry.path());
    let mut above = entry.path().ancestors().skip(1).take(depth as usize);
    target.is_some() && above.any(|folder| key(folder) == target)
}
