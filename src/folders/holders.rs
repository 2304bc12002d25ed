//! Finds the folder, neither above nor below a given one, that holds the most of its files.
//!
//! A folder that holds enough must hold one of the rarest, so only the folders around their copies
//! are tried, the likeliest originals first.

use std::collections::BTreeSet;
use std::ops::Range;

use ahash::{AHashMap, AHashSet};

use super::classes::Classes;
use super::tree::{Folder, Tree};
use crate::support::random::mix;

/// Of the copies of one file, so many are looked at, and the folders of so many tried. A licence
/// may lie in every folder there is.
const MOST_LOOKED_AT: usize = 4096;
const MOST_TRIED: usize = 256;
/// Once no folder can hold more, so many are still tried for a likelier original.
const MOST_TIES: usize = 16;

/// Which copies count.
#[derive(Clone, Copy)]
pub(super) enum Copies<'c> {
    All,
    /// Those that are not deleted, and stay if this folder is removed too.
    Staying(&'c Folder),
}

/// The files of one class in a folder.
pub(super) struct Want {
    pub(super) class: usize,
    pub(super) files: u64,
    pub(super) bytes: u64,
}

pub(super) struct Holders<'h> {
    tree: &'h Tree,
    classes: &'h Classes,
    /// Each file with its class, in order.
    all: Vec<(usize, usize)>,
    /// The same, but within a class by the rank of its folder.
    by_rank: Vec<(usize, usize)>,
    /// Where each class starts in those two.
    starts: Vec<usize>,
    staying: BTreeSet<(usize, usize)>,
    /// Sums from which a folder's signature comes: one value for the classes of its files.
    sums: Vec<u64>,
    /// The folders of each signature, by rank.
    twins: AHashMap<u64, Vec<usize>>,
}

impl<'h> Holders<'h> {
    pub(super) fn new(tree: &'h Tree, classes: &'h Classes) -> Self {
        let mut all: Vec<(usize, usize)> = classes.of_file.iter().copied().zip(0..).collect();
        all.sort_unstable();
        let mut by_rank = all.clone();
        by_rank.sort_by_key(|&(class, file)| (class, tree.folders[tree.files[file].folder].rank));
        let staying =
            all.iter().copied().filter(|&(_, file)| !tree.files[file].is_deleted()).collect();
        let starts =
            (0..=all.len()).map(|class| all.partition_point(|entry| entry.0 < class)).collect();
        let mut sums = vec![0_u64];
        for &class in &classes.of_file {
            sums.push(sums[sums.len() - 1].wrapping_add(mix(class as u64 + 1)));
        }
        let mut holders =
            Self { tree, classes, all, by_rank, starts, staying, sums, twins: AHashMap::new() };
        let mut folders: Vec<usize> = (1..tree.folders.len()).collect();
        folders.sort_unstable_by_key(|&folder| tree.folders[folder].rank);
        for folder in folders {
            let signature = holders.signature(folder);
            holders.twins.entry(signature).or_default().push(folder);
        }
        holders
    }

    fn signature(&self, folder: usize) -> u64 {
        let files = &self.tree.folders[folder].files;
        self.sums[files.end].wrapping_sub(self.sums[files.start])
    }

    pub(super) fn remove(&mut self, folder: &Folder) {
        for file in folder.extent().into_iter().flatten() {
            self.staying.remove(&(self.classes.of_file[file], file));
        }
    }

    fn files_of(&self, class: usize) -> &[(usize, usize)] {
        &self.by_rank[self.starts[class]..self.starts[class + 1]]
    }

    fn counts(&self, entry: (usize, usize), copies: Copies) -> bool {
        match copies {
            Copies::All => true,
            Copies::Staying(going) => !going.takes_along(entry.1) && self.staying.contains(&entry),
        }
    }

    /// The first of the `files` that is of this very class.
    fn first_in(&self, class: usize, files: Range<usize>, copies: Copies) -> Option<usize> {
        let first = match copies {
            _ if files.is_empty() => None,
            Copies::All => {
                let own = &self.all[self.starts[class]..self.starts[class + 1]];
                own.get(own.partition_point(|entry| entry.1 < files.start))
            }
            Copies::Staying(_) => self.staying.range((class, files.start)..).next(),
        };
        let file = first.filter(|entry| entry.0 == class && entry.1 < files.end)?.1;
        if let Copies::Staying(going) = copies
            && let Some(gone) = going.extent().iter().find(|range| range.contains(&file))
        {
            return self.first_in(class, gone.end..files.end, copies);
        }
        Some(file)
    }

    /// A copy in this folder of the files of a class.
    pub(super) fn copy_in(&self, class: usize, folder: usize, copies: Copies) -> Option<usize> {
        let files = &self.tree.folders[folder].files;
        self.classes.copies_of(class).find_map(|class| self.first_in(class, files.clone(), copies))
    }

    /// The classes of a folder's files, the rarest first.
    pub(super) fn wants(&self, folder: usize) -> Vec<Want> {
        let files = self.tree.folders[folder].files.clone();
        let mut all: Vec<(usize, u64)> =
            files.map(|file| (self.classes.of_file[file], self.tree.files[file].size)).collect();
        all.sort_unstable();
        let want = |same: &[(usize, u64)]| Want {
            class: same[0].0,
            files: same.len() as u64,
            bytes: same.iter().fold(0, |sum, file| file.1.saturating_add(sum)),
        };
        let mut wants: Vec<Want> = all.chunk_by(|a, b| a.0 == b.0).map(want).collect();
        wants.sort_by_cached_key(|want| {
            let copies = self.classes.copies_of(want.class).map(|class| self.files_of(class).len());
            copies.sum::<usize>() as u64 - want.files
        });
        wants
    }

    /// The folder that holds the most of `wants`, if that is at least `least` files. Among equals it
    /// is one with no folder in it that holds as many, and of those the likeliest original.
    pub(super) fn best(
        &self,
        folder: usize,
        wants: &[Want],
        least: u64,
        copies: Copies,
    ) -> Option<usize> {
        let total = wants.iter().map(|want| want.files).sum();
        let mut search = Search {
            holders: self,
            folder,
            wants,
            copies,
            total,
            least,
            best: None,
            tried: AHashSet::new(),
        };
        let own = &self.tree.folders[folder];
        // Those of the files that a folder which has not been tried may hold.
        let mut left = total;
        for want in wants {
            if left < search.least {
                break;
            }
            let is_outside = |entry: &&(usize, usize)| {
                !own.files.contains(&entry.1) && self.counts(**entry, copies)
            };
            for class in self.classes.copies_of(want.class) {
                let outside = self.files_of(class).iter().take(MOST_LOOKED_AT).filter(is_outside);
                for (tried, &(_, file)) in outside.take(MOST_TRIED).enumerate() {
                    if tried >= MOST_TIES && search.best.is_some() && search.least >= left {
                        break;
                    }
                    search.try_around(self.tree.files[file].folder, want.class);
                }
            }
            left -= want.files;
        }
        // However common its files are, a folder with the very same ones is not missed.
        if search.best.is_none() || search.least < total {
            for &twin in self.twins[&self.signature(folder)].iter().take(MOST_TIES) {
                search.try_around(twin, wants[0].class);
            }
        }
        search.best
    }
}

struct Search<'s> {
    holders: &'s Holders<'s>,
    folder: usize,
    wants: &'s [Want],
    copies: Copies<'s>,
    total: u64,
    /// What a folder must hold to be better than the best, or as good.
    least: u64,
    best: Option<usize>,
    tried: AHashSet<usize>,
}

impl Search<'_> {
    /// How many of the files it holds, unless they are too few.
    fn count(&self, other: usize) -> Option<u64> {
        let mut count = self.total;
        for want in self.wants {
            if self.holders.copy_in(want.class, other, self.copies).is_none() {
                count = Some(count - want.files).filter(|&count| count >= self.least)?;
            }
        }
        Some(count)
    }

    /// Tries `start` and the folders above it. `class` is that of a file which it has.
    fn try_around(&mut self, start: usize, class: usize) {
        let tree = self.holders.tree;
        let own = &tree.folders[self.folder];
        let anchor = own.archive_file.unwrap_or(own.files.start);
        let is_apart = |&other: &usize| {
            let files = &tree.folders[other].files;
            !files.contains(&anchor) && !own.files.contains(&files.start)
        };
        // A member is no safe place for the only copy of a file, and its archive's folder lacks it.
        let levels = match tree.folders[start].is_archive() {
            true => usize::from(own.is_archive()),
            false => usize::MAX,
        };
        if !self.tried.insert(start) {
            return;
        }
        let chain: Vec<usize> = tree.upwards(start).take(levels).take_while(is_apart).collect();
        let Some(count) = chain.last().and_then(|&top| self.count(top)) else { return };
        if count > self.least {
            self.least = count;
            self.best = None;
        }
        let lowest = chain[chain.partition_point(|&other| self.count(other).is_none())];
        let is_likelier =
            self.best.is_none_or(|best| tree.folders[lowest].rank < tree.folders[best].rank);
        if is_likelier {
            let deepest = self.deepest_in(lowest, class);
            let rivals = self.best.into_iter().chain([deepest]);
            self.best = rivals.min_by_key(|&other| tree.folders[other].rank);
        }
    }

    /// A folder in this one that holds as many, and has no such folder in it; or else this one.
    fn deepest_in(&self, mut outer: usize, class: usize) -> usize {
        let tree = self.holders.tree;
        'down: loop {
            for class in self.holders.classes.copies_of(class) {
                let mut files = tree.folders[outer].files.clone();
                for _ in 0..MOST_TRIED {
                    let Some(file) = self.holders.first_in(class, files.clone(), self.copies)
                    else {
                        break;
                    };
                    let inner = tree
                        .upwards(tree.files[file].folder)
                        .take_while(|&one| one != outer)
                        .last();
                    if let Some(inner) = inner.filter(|&inner| self.count(inner).is_some()) {
                        outer = inner;
                        continue 'down;
                    }
                    files.start = inner.map_or(file + 1, |inner| tree.folders[inner].files.end);
                }
            }
            return outer;
        }
    }
}
