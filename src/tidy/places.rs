//! Where the files of a run really lie, however their paths are spelt.

use std::path::{Component, Path, PathBuf};

use ahash::{AHashMap, AHashSet};

use crate::Result;
use crate::dedup::saved::{SavedPlan, spellings};
use crate::error::AtPath;
use crate::kernel::system::{expand_wildcards, real_path};
use crate::store::replace::folder_of;
use crate::support::name::name_path;

pub(crate) struct Places {
    /// The folders that the arguments are or lie in. None lies in another.
    roots: AHashSet<PathBuf>,
    /// The bytes in the longest of their paths.
    longest_root: usize,
    /// The deepest folder that holds them all.
    common: PathBuf,
    /// Folders that stay even if they are emptied: the working one, and those that a link leads to.
    pub(super) in_use: Vec<PathBuf>,
    real_folders: AHashMap<PathBuf, Option<PathBuf>>,
}

/// The file or link that a plan's cell names.
pub(super) fn path_in(cell: &str) -> Option<PathBuf> {
    spellings(cell).map(name_path).find(|path| path.is_file() || path.is_symlink())
}

fn common_folder<'f>(mut folders: impl Iterator<Item = &'f PathBuf>) -> Option<PathBuf> {
    let first = folders.next()?.as_path();
    let around = |common: &'f Path, folder: &PathBuf| {
        common.ancestors().find(|above| folder.starts_with(above))
    };
    folders.try_fold(first, around).map(Path::to_owned)
}

impl Places {
    fn new(folders: AHashSet<PathBuf>) -> Self {
        let is_outermost =
            |folder: &&PathBuf| !folder.ancestors().skip(1).any(|above| folders.contains(above));
        Self {
            roots: folders.iter().filter(is_outermost).cloned().collect(),
            longest_root: folders.iter().map(|folder| folder.as_os_str().len()).max().unwrap_or(0),
            common: common_folder(folders.iter()).unwrap_or_default(),
            in_use: real_path(Path::new(".")).into_iter().collect(),
            real_folders: AHashMap::new(),
        }
    }

    pub(crate) fn of_arguments(paths: &[PathBuf]) -> Result<Self> {
        let mut folders = AHashSet::new();
        let mut linked = Vec::new();
        for path in paths.iter().flat_map(|path| expand_wildcards(path)) {
            let is_folder = path.metadata().at(&path)?.is_dir();
            let folder = real_path(if is_folder { &path } else { folder_of(&path) }).at(&path)?;
            linked.extend(path.components().as_path().is_symlink().then(|| folder.clone()));
            folders.insert(folder);
        }
        let mut places = Self::new(folders);
        places.in_use.extend(linked);
        Ok(places)
    }

    /// As if the argument had been the deepest folder that holds all its files.
    pub(crate) fn of_plan(saved: &SavedPlan) -> Self {
        let cells = saved.rows.iter().flat_map(|row| [&row.document, &row.kept]);
        let spelt: AHashSet<PathBuf> =
            cells.filter_map(|cell| Some(folder_of(&path_in(cell)?).to_owned())).collect();
        let folders: Vec<PathBuf> =
            spelt.iter().filter_map(|folder| real_path(folder).ok()).collect();
        Self::new(match common_folder(folders.iter()) {
            Some(common) => [common].into_iter().collect(),
            None => folders
                .iter()
                .filter_map(|folder| folder.ancestors().last())
                .map(Path::to_owned)
                .collect(),
        })
    }

    /// From the root, through no link. A link itself is not followed.
    pub(super) fn absolute(&mut self, path: &Path) -> Option<PathBuf> {
        let folder = folder_of(path);
        if !self.real_folders.contains_key(folder) {
            self.real_folders.insert(folder.to_owned(), real_path(folder).ok());
        }
        Some(self.real_folders[folder].as_ref()?.join(path.file_name()?))
    }

    /// Of an absolute path.
    pub(super) fn covers(&self, path: &Path) -> bool {
        let may_be_root = |above: &&Path| above.as_os_str().len() <= self.longest_root;
        path.ancestors().filter(may_be_root).any(|above| self.roots.contains(above))
    }

    /// Where an absolute path goes inside the folder of `--move-to`.
    pub(super) fn relative(&self, path: &Path) -> PathBuf {
        let below = path.strip_prefix(&self.common).unwrap_or(path);
        below.components().filter(|step| matches!(step, Component::Normal(_))).collect()
    }
}
