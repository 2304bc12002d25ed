//! Which files and folders of a drive may go, by what holds them in their place.

use std::fs;
use std::path::{Path, PathBuf};

use super::places::Places;
use super::wholes::{Binding, Wholes};
use crate::folders::tree::{File, Folder, Tree};
use crate::kernel::system::real_path;

pub(super) struct Freedom<'f> {
    places: &'f mut Places,
    wholes: Wholes,
    /// What each symbolic link leads to, at once and in the end, with that link. In order.
    targets: Vec<(PathBuf, PathBuf)>,
}

impl<'f> Freedom<'f> {
    pub(super) fn new(tree: &Tree, places: &'f mut Places) -> Self {
        let mut targets = Vec::new();
        let links =
            tree.files[..tree.real_files()].iter().filter(|file| file.link_target().is_some());
        for link in links.filter_map(File::path) {
            let (Some(link), Ok(step)) = (places.absolute(link), fs::read_link(link)) else {
                continue;
            };
            let next = places.absolute(&link.with_file_name(step));
            targets.extend(
                next.into_iter().chain(real_path(&link)).map(|target| (target, link.clone())),
            );
        }
        targets.sort_unstable();
        Self { places, wholes: Wholes::default(), targets }
    }

    /// Whether a link from outside leads to it, or into it.
    fn is_linked_to(&self, path: &Path) -> bool {
        let from = self.targets.partition_point(|(target, _)| target.as_path() < path);
        let mut inside =
            self.targets[from..].iter().take_while(|(target, _)| target.starts_with(path));
        inside.any(|(_, link)| !link.starts_with(path))
    }

    pub(super) fn binding(&mut self, file: &File) -> Option<Binding> {
        let path = self.places.absolute(file.path()?)?;
        Some(self.wholes.binding(&path, self.places))
    }

    pub(super) fn is_visible(&mut self, file: &File) -> bool {
        self.binding(file).is_some_and(|binding| !binding.is_hidden)
    }

    pub(super) fn may_go_singly(&mut self, file: &File) -> bool {
        let path = file.source().and_then(|source| self.places.absolute(&source.path));
        path.is_some_and(|path| self.is_free(&path))
    }

    pub(super) fn may_go_whole(&mut self, folder: &Folder) -> bool {
        real_path(&folder.path).is_ok_and(|path| self.is_free(&path))
    }

    fn is_free(&mut self, path: &Path) -> bool {
        self.wholes.binding(path, self.places).whole.is_none() && !self.is_linked_to(path)
    }
}
