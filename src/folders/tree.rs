//! Every folder and file below the arguments, numbered so that those of one folder lie together.

use std::ops::Range;
use std::path::PathBuf;

use crate::input::source::Source;

/// What is known of a file before it is read.
pub(super) enum Content {
    Bytes(Box<Source<'static>>),
    /// A symbolic link, with its target.
    Link(Vec<u8>),
    /// It may not or cannot be read, so nothing is a copy of it.
    Unknown,
}

pub(super) struct File {
    pub(super) content: Content,
    pub(super) size: u64,
    /// The folder or archive that it lies in.
    pub(super) folder: usize,
    pub(super) is_deleted: bool,
}

/// A folder or an archive.
#[derive(Default)]
pub(super) struct Folder {
    pub(super) path: PathBuf,
    pub(super) parent: usize,
    /// All that lie below it. An archive is one file of its folder; its members come after all files.
    pub(super) files: Range<usize>,
    /// Those of the archives below it.
    pub(super) members: Range<usize>,
    /// For an archive, the file that it is.
    pub(super) archive_file: Option<usize>,
    pub(super) is_deleted: bool,
    /// Whether it or a folder above it is named as a copy.
    pub(super) is_marked: bool,
    /// Its place among all, the likeliest original first.
    pub(super) rank: usize,
}

impl Folder {
    pub(super) fn is_archive(&self) -> bool {
        self.archive_file.is_some()
    }

    /// The files and the members that go with it.
    pub(super) fn extent(&self) -> [Range<usize>; 2] {
        match self.archive_file {
            Some(file) => [file..file + 1, self.files.clone()],
            None => [self.files.clone(), self.members.clone()],
        }
    }

    /// Whether a file or member goes with it.
    pub(super) fn takes_along(&self, file: usize) -> bool {
        self.extent().iter().any(|range| range.contains(&file))
    }
}

pub(super) struct Tree {
    /// Each comes after its parent. The first stands above the arguments, and is its own parent.
    pub(super) folders: Vec<Folder>,
    pub(super) files: Vec<File>,
}

impl Tree {
    /// A folder and those above it, up to an argument.
    pub(super) fn upwards(&self, folder: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(folder), |&at| Some(self.folders[at].parent))
            .take_while(|&at| at > 0)
    }

    /// How many of the files are no members.
    pub(super) fn real_files(&self) -> usize {
        self.folders[0].files.end
    }

    pub(super) fn rank_folders(&mut self) {
        let key = |&at: &usize| {
            let Folder { path, is_deleted, is_marked, archive_file, .. } = &self.folders[at];
            let whole = std::path::absolute(path).unwrap_or_default();
            let length = (whole.components().count(), whole.to_string_lossy().chars().count());
            (*is_deleted, archive_file.is_some(), *is_marked, length, at)
        };
        let mut order: Vec<usize> = (0..self.folders.len()).collect();
        order.sort_by_cached_key(key);
        for (rank, folder) in order.into_iter().enumerate() {
            self.folders[folder].rank = rank;
        }
    }
}
