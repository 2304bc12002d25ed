//! Lists all that the folders hold. Nothing is passed over but litter, since `inside` is a promise.

use std::fs;
use std::path::{Path, PathBuf};

use ahash::{AHashMap, AHashSet};
use rayon::prelude::*;
use walkdir::DirEntry;

use super::tree::{Content, File, Folder, Tree};
use crate::error::{AtPath, describe};
use crate::input::bins::{self, JOURNAL_NAME};
use crate::input::copy_marks::count_marks;
use crate::input::filter::Filter;
use crate::input::inside::opener::{BYTES_PER_MEMBER, Opener, is_named_as_archive};
use crate::input::listing::is_database_lock;
use crate::input::source::{Body, Layout, Source};
use crate::input::walk::{Met, walk};
use crate::kernel::system::{self, FileKey, path_bytes};
use crate::store::Budget;
use crate::support::name::path_name;
use crate::{Context, Error, ReadOptions, ReadSummary, Result, Warning};

/// What systems leave in the folders that they show.
const LITTER: [&str; 7] =
    [".ds_store", "thumbs.db", "ehthumbs.db", "desktop.ini", ".directory", ".localized", "icon\r"];

pub(crate) fn is_litter(path: &Path, size: u64) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    // Finder's own notes on each file of a zip archive.
    let is_note = name.starts_with("._") && path.iter().any(|step| step == "__MACOSX");
    size == 0 || is_note || LITTER.iter().any(|litter| name.eq_ignore_ascii_case(litter))
}

/// Of an entry in the folder `parent`.
fn marks_of(tree: &Tree, parent: usize, path: &Path) -> usize {
    match path.file_name().filter(|_| parent > 0) {
        Some(name) => tree.folders[parent].marks + count_marks(name.as_ref()),
        None => std::path::absolute(path).map_or(0, |whole| count_marks(&whole)),
    }
}

fn link_content(path: &Path) -> Option<Content> {
    let target = path_bytes(&fs::read_link(path).ok()?).into_owned();
    Some(Content::Link { path: path.to_owned(), target })
}

/// A folder as the walk finds it.
#[derive(Default)]
struct Draft {
    path: PathBuf,
    is_excluded: bool,
    folders: Vec<usize>,
    files: Vec<Found>,
}

struct Found {
    path: PathBuf,
    content: Content,
    size: u64,
    /// Of an archive.
    members: Vec<Source<'static>>,
}

pub(super) struct Survey<'s> {
    filter: Filter<'s>,
    options: &'s ReadOptions,
    context: &'s Context<'s>,
    budget: &'s Budget,
    summary: &'s mut ReadSummary,
    drafts: Vec<Draft>,
    /// One folder that is reached twice must not pass for its own copy.
    seen: AHashSet<FileKey>,
    memory: u64,
}

impl<'s> Survey<'s> {
    pub(super) fn new(
        options: &'s ReadOptions,
        context: &'s Context<'s>,
        budget: &'s Budget,
        summary: &'s mut ReadSummary,
    ) -> Result<Self> {
        let filter = Filter::new(options, false)?;
        let drafts = vec![Draft::default()];
        Ok(Self {
            filter,
            options,
            context,
            budget,
            summary,
            drafts,
            seen: AHashSet::new(),
            memory: 0,
        })
    }

    pub(super) fn list(mut self, paths: &[PathBuf]) -> Result<Tree> {
        for root in outermost(paths)? {
            if root.is_dir() {
                self.add_root(&root)?;
            } else if root.is_file() {
                let content = link_content(&root);
                self.add_file(0, root, content)?;
            } else {
                return Err(Error::file(&root, "is neither a folder nor a file"));
            }
        }
        self.look_at_files()?;
        Ok(number(self.drafts))
    }

    fn add_root(&mut self, root: &Path) -> Result<()> {
        let mut numbers = AHashMap::new();
        numbers.extend(self.add_folder(0, root, false).map(|number| (root.to_owned(), number)));
        if numbers.is_empty() {
            return Ok(());
        }
        let above = |numbers: &AHashMap<PathBuf, usize>, path: &Path| {
            path.ancestors().find_map(|above| numbers.get(above)).copied().unwrap_or(0)
        };
        walk(root, false, |met| {
            match met {
                Met::LinkBackUp => {}
                Met::Failure(path, cause) => {
                    self.summary
                        .warn(self.context, &Warning::failure(path_name(&path), describe(&cause)));
                    self.add_file(above(&numbers, &path), path, Some(Content::Unknown))?;
                }
                Met::Entry(entry, _) => {
                    let parent = above(&numbers, entry.path().parent().unwrap_or(root));
                    let is_excluded =
                        self.drafts[parent].is_excluded || self.filter.excludes(entry.path(), root);
                    if !entry.file_type().is_dir() {
                        let content = self.unread_content(&entry, root, is_excluded);
                        self.add_file(parent, entry.into_path(), content)?;
                    } else if let Some(number) = self.add_folder(parent, entry.path(), is_excluded)
                    {
                        numbers.insert(entry.path().to_owned(), number);
                        return self.context.advance(0).map(|()| Some(entry.into_path()));
                    } else {
                        self.add_file(parent, entry.into_path(), Some(Content::Unknown))?;
                    }
                }
            }
            Ok(None)
        })
    }

    /// `None` for a folder that is not to be entered.
    fn add_folder(&mut self, parent: usize, path: &Path, is_excluded: bool) -> Option<usize> {
        // What an earlier run moved away is about to be deleted, so it is nobody's copy.
        if self.filter.is_output(path) || (parent > 0 && path.join(JOURNAL_NAME).exists()) {
            return None;
        }
        if system::stamp(path).is_ok_and(|stamp| !self.seen.insert(stamp.file_key())) {
            self.summary.repeated += 1;
            return None;
        }
        let number = self.drafts.len();
        self.drafts[parent].folders.push(number);
        self.drafts.push(Draft { path: path.to_owned(), is_excluded, ..Draft::default() });
        Some(number)
    }

    /// `None` for a file that may be read.
    fn unread_content(
        &mut self,
        entry: &DirEntry,
        root: &Path,
        is_excluded: bool,
    ) -> Option<Content> {
        if is_excluded || !self.filter.includes(entry.path(), root) {
            self.summary.excluded += 1;
        } else if system::marks(entry).is_in_cloud {
            self.summary.in_cloud += 1;
        } else if entry.path_is_symlink() {
            return link_content(entry.path()).or(Some(Content::Unknown));
        } else if !entry.file_type().is_file() || is_database_lock(entry.path()) {
            self.summary.special += 1;
        } else {
            return None;
        }
        Some(Content::Unknown)
    }

    fn add_file(&mut self, folder: usize, path: PathBuf, content: Option<Content>) -> Result<()> {
        self.memory += BYTES_PER_MEMBER + 2 * path.capacity() as u64;
        let source = || Source::new(path.clone(), Body::File, Default::default(), 1, false);
        let content = content.unwrap_or_else(|| Content::Bytes(Box::new(source())));
        self.drafts[folder].files.push(Found { path, content, size: 0, members: Vec::new() });
        self.budget.admit(self.memory, || "the list of all files".into())
    }

    /// Learns their sizes, opens the archives, and leaves out the litter.
    fn look_at_files(&mut self) -> Result<()> {
        let mut opener = Opener::new(self.options, self.context, self.budget);
        opener.goes_deeper = false;
        let look_at = |file: &mut Found| -> Result<bool> {
            let Content::Bytes(source) = &mut file.content else {
                let own = file.path.symlink_metadata().ok().filter(fs::Metadata::is_file);
                file.size = own.as_ref().map_or(0, fs::Metadata::len);
                return Ok(own.is_none() || !is_litter(&file.path, file.size));
            };
            // One that has vanished is named when it is read.
            let Ok(stamp) = system::stamp(&file.path) else { return Ok(true) };
            if self.filter.is_output_file(&stamp) {
                return Ok(false);
            }
            source.stamp = stamp;
            file.size = stamp.size;
            if stamp.size > 0 && is_named_as_archive(&file.path) {
                file.members = opener.members_of(source)?;
                source.layout = Layout::Document;
            }
            Ok(!is_litter(&file.path, stamp.size))
        };
        self.drafts.par_iter_mut().try_for_each(|draft| {
            let counts: Result<Vec<bool>> = draft.files.par_iter_mut().map(look_at).collect();
            let mut counts = counts?.into_iter();
            draft.files.retain(|_| counts.next() == Some(true));
            self.context.advance(0)
        })?;
        let members =
            self.drafts.iter().flat_map(|draft| &draft.files).map(|file| file.members.len());
        let memory = self.memory + BYTES_PER_MEMBER * members.sum::<usize>() as u64;
        self.budget.admit(memory, || "the list of all files and members".into())
    }
}

/// The arguments that lie in no other, each once.
fn outermost(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let paths: Vec<PathBuf> =
        paths.iter().flat_map(|path| system::expand_wildcards(path)).collect();
    let real: Vec<PathBuf> =
        paths.iter().map(|path| system::real_path(path).at(path)).collect::<Result<_>>()?;
    let all: AHashSet<&Path> = real.iter().map(PathBuf::as_path).collect();
    let mut met = AHashSet::new();
    let is_outermost = |real: &Path| !real.ancestors().skip(1).any(|above| all.contains(above));
    let kept =
        paths.into_iter().zip(&real).filter(|(_, real)| is_outermost(real) && met.insert(*real));
    Ok(kept.map(|(path, _)| path).collect())
}

/// Numbers the files of each folder in a row, and then the members of each archive.
fn number(mut drafts: Vec<Draft>) -> Tree {
    let working_folder = std::env::current_dir().unwrap_or_default();
    let mut tree = Tree { folders: Vec::new(), files: Vec::new() };
    let mut members = Vec::new();
    let mut waiting = vec![(0, 0)];
    while let Some((draft, parent)) = waiting.pop() {
        let Draft { path, folders, files, .. } = std::mem::take(&mut drafts[draft]);
        let own = tree.folders.len();
        tree.folders.push(Folder {
            is_deleted: own > 0 && bins::is_deleted(&path, &working_folder),
            marks: marks_of(&tree, parent, &path),
            files: tree.files.len()..tree.files.len() + files.len(),
            members: members.len()..members.len(),
            path,
            parent,
            ..Folder::default()
        });
        for found in files {
            let is_deleted = bins::is_deleted(&found.path, &working_folder);
            if !found.members.is_empty() {
                let first = members.len();
                let archive = tree.folders.len();
                members.extend(
                    found.members.into_iter().filter_map(|one| member(one, archive, is_deleted)),
                );
                tree.folders.push(Folder {
                    marks: marks_of(&tree, own, &found.path),
                    files: first..members.len(),
                    archive_file: Some(tree.files.len()),
                    path: found.path,
                    parent: own,
                    is_deleted,
                    ..Folder::default()
                });
            }
            tree.files.push(File::new(found.content, found.size, own, is_deleted));
        }
        tree.folders[own].members.end = members.len();
        waiting.extend(folders.into_iter().rev().map(|folder| (folder, own)));
    }
    for number in (1..tree.folders.len()).rev() {
        let Folder { parent, ref files, ref members, archive_file, .. } = tree.folders[number];
        let ends = (files.end, members.end);
        if archive_file.is_none() {
            let parent = &mut tree.folders[parent];
            parent.files.end = parent.files.end.max(ends.0);
            parent.members.end = parent.members.end.max(ends.1);
        }
    }
    let shift = tree.files.len();
    for folder in &mut tree.folders {
        let range = if folder.is_archive() { &mut folder.files } else { &mut folder.members };
        *range = range.start + shift..range.end + shift;
    }
    tree.files.extend(members);
    tree.rank_folders();
    tree
}

fn member(source: Source<'static>, folder: usize, is_deleted: bool) -> Option<File> {
    let size = source.stamp.size;
    if let Some(target) = source.member()?.link_target() {
        let link = Content::Link { path: source.path.clone(), target: target.to_vec() };
        return Some(File::new(link, 0, folder, is_deleted));
    }
    let counts = !is_litter(&source.path, size);
    counts.then(|| File::new(Content::Bytes(Box::new(source)), size, folder, is_deleted))
}
