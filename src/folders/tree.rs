//! Every folder and file below the arguments, numbered so that those of one folder lie together.

use std::ops::Range;
use std::path::{Path, PathBuf};

use ahash::AHashSet;

use crate::input::source::Source;

/// What is known of a file before it is read.
pub(crate) enum Content {
    Bytes(Box<Source<'static>>),
    /// A symbolic link.
    Link {
        path: PathBuf,
        target: Vec<u8>,
    },
    /// It may not or cannot be read, so nothing is a copy of it.
    Unknown,
}

pub(crate) struct File {
    pub(crate) content: Content,
    pub(crate) size: u64,
    /// The folder or archive that it lies in.
    pub(crate) folder: usize,
    pub(super) is_in_bin: bool,
    /// Whether it is a message that says so itself.
    pub(super) is_marked_deleted: bool,
}

impl File {
    pub(super) fn new(content: Content, size: u64, folder: usize, is_in_bin: bool) -> Self {
        Self { content, size, folder, is_in_bin, is_marked_deleted: false }
    }

    pub(crate) fn is_deleted(&self) -> bool {
        self.is_in_bin || self.is_marked_deleted
    }

    pub(crate) fn source(&self) -> Option<&Source<'static>> {
        if let Content::Bytes(source) = &self.content { Some(source) } else { None }
    }

    pub(crate) fn link_target(&self) -> Option<&[u8]> {
        if let Content::Link { target, .. } = &self.content { Some(target) } else { None }
    }

    /// `None` for a file that is not read.
    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.content {
            Content::Bytes(source) => Some(&source.path),
            Content::Link { path, .. } => Some(path),
            Content::Unknown => None,
        }
    }
}

/// A folder or an archive.
#[derive(Default)]
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    pub(crate) parent: usize,
    /// All that lie below it. An archive is one file of its folder; its members come after all files.
    pub(crate) files: Range<usize>,
    /// Those of the archives below it.
    pub(crate) members: Range<usize>,
    /// For an archive, the file that it is.
    pub(crate) archive_file: Option<usize>,
    pub(crate) is_deleted: bool,
    /// How many steps of its path are named as a copy.
    pub(crate) marks: usize,
    /// Its place among all, the likeliest original first.
    pub(crate) rank: usize,
}

impl Folder {
    pub(crate) fn is_archive(&self) -> bool {
        self.archive_file.is_some()
    }

    /// The files and the members that go with it.
    pub(crate) fn extent(&self) -> [Range<usize>; 2] {
        match self.archive_file {
            Some(file) => [file..file + 1, self.files.clone()],
            None => [self.files.clone(), self.members.clone()],
        }
    }

    /// Whether a file or member goes with it.
    pub(crate) fn takes_along(&self, file: usize) -> bool {
        self.extent().iter().any(|range| range.contains(&file))
    }
}

pub(crate) struct Tree {
    /// Each comes after its parent. The first stands above the arguments, and is its own parent.
    pub(crate) folders: Vec<Folder>,
    pub(crate) files: Vec<File>,
}

impl Tree {
    /// A folder and those above it, up to an argument.
    pub(crate) fn upwards(&self, folder: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(folder), |&at| Some(self.folders[at].parent))
            .take_while(|&at| at > 0)
    }

    /// How many of the files are no members.
    pub(crate) fn real_files(&self) -> usize {
        self.folders[0].files.end
    }

    /// What each file frees if it goes. One with several names counts once, and only if they all go.
    pub(crate) fn sizes_freed(&self, goes: impl Fn(usize) -> bool) -> Vec<u64> {
        let key = |file: usize| self.files[file].source().map(|source| source.stamp.file_key());
        let real = 0..self.real_files();
        let mut counted: AHashSet<_> = real.clone().filter(|&file| !goes(file)).map(key).collect();
        real.map(|file| if counted.insert(key(file)) { self.files[file].size } else { 0 }).collect()
    }

    pub(super) fn rank_folders(&mut self) {
        let key = |&at: &usize| {
            let Folder { path, is_deleted, marks, archive_file, .. } = &self.folders[at];
            let whole = std::path::absolute(path).unwrap_or_default();
            let length = (whole.components().count(), whole.to_string_lossy().chars().count());
            (*is_deleted, archive_file.is_some(), *marks, length, at)
        };
        let mut order: Vec<usize> = (0..self.folders.len()).collect();
        order.sort_by_cached_key(key);
        for (rank, folder) in order.into_iter().enumerate() {
            self.folders[folder].rank = rank;
        }
    }
}
