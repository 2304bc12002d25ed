//! Decides which folders can all be removed together, and which only overlap.
//!
//! The least likely originals are tried first. One is removed if another that stays holds all of
//! it, and each folder that was removed before still has such a holder.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use ahash::AHashMap;

use super::classes::Classes;
use super::drive::Drive;
use super::holders::{Copies, Holders};
use super::tree::{Folder, Tree};
use crate::support::name::path_name;
use crate::support::named::name_values;
use crate::verify::Threshold;
use crate::{Context, Result};

/// How a folder stands to the other one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// Each holds all of the other, and this one can go.
    Same,
    /// The other holds all of it, and it can go.
    Inside,
    /// The other holds much of it. It must stay.
    Overlaps,
}

name_values!(Relation { Same: "same", Inside: "inside", Overlaps: "overlaps" });

/// A folder or archive whose files have copies below another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FolderRow {
    /// Its path.
    pub folder: String,
    /// The one that holds the most of it.
    pub other: String,
    /// How the two stand.
    pub relation: Relation,
    /// All its files but litter.
    pub files: u64,
    /// Their size.
    pub bytes: u64,
    /// Those with a copy below `other`.
    pub found: u64,
    /// Their size.
    pub found_bytes: u64,
}

/// The least share for a row, unless the user says otherwise.
pub(crate) const MIN_SHARE: Threshold = Threshold::percent(80);

pub(crate) struct Verdict {
    /// Its number in the tree.
    pub(crate) folder: usize,
    pub(crate) row: FolderRow,
    /// If it can go, for each class of its files a copy in the other folder that stays.
    pub(crate) copies: AHashMap<usize, usize>,
}

pub(crate) struct Verdicts {
    /// The most `found_bytes` first.
    pub(crate) rows: Vec<Verdict>,
    /// By file, whether it goes with a folder or is an archive that can go.
    pub(super) is_gone: Vec<bool>,
}

impl Verdicts {
    pub(crate) fn new(drive: &Drive, min_share: Threshold, context: &Context) -> Result<Self> {
        let Drive { tree, classes, .. } = drive;
        let holders = Holders::new(tree, classes);
        let mut judge =
            Judge { tree, classes, holders, removed: BTreeMap::new(), pins: BTreeSet::new() };
        let with_copies = judge.count_with_copy_outside(|_| true);
        for folder in judge.order_of_removal() {
            if with_copies[folder] == tree.folders[folder].files.len() && !judge.goes(folder) {
                judge.try_to_remove(folder);
                context.advance(0)?;
            }
        }
        let mut is_gone = vec![false; tree.files.len()];
        for &folder in judge.removed.keys() {
            tree.folders[folder].extent().into_iter().for_each(|files| is_gone[files].fill(true));
        }
        let with_copies_that_go = judge.count_with_copy_outside(|file| is_gone[file]);
        let mut rows = Vec::new();
        for (number, folder) in tree.folders.iter().enumerate().skip(1) {
            let least = min_share.least_part(folder.files.len());
            // A folder whose copies go is the original.
            let is_original =
                !folder.is_archive() && with_copies_that_go[number] == folder.files.len();
            if judge.removed.contains_key(&number) {
                rows.extend(judge.verdict_on_removed(number));
            } else if folder.files.len() >= 2
                && with_copies[number] >= least
                && !is_original
                && !judge.goes(number)
            {
                let row = judge.row_of_overlap(number, least as u64);
                rows.extend(row.map(|row| Verdict {
                    folder: number,
                    row,
                    copies: AHashMap::new(),
                }));
                context.advance(0)?;
            }
        }
        rows.sort_by_cached_key(|one| (Reverse(one.row.found_bytes), one.row.folder.clone()));
        Ok(Self { rows, is_gone })
    }
}

/// Why a folder can go: another holds it, and has these copies.
#[derive(Clone)]
struct Cover {
    other: usize,
    /// By class.
    copies: AHashMap<usize, usize>,
}

struct Judge<'j> {
    tree: &'j Tree,
    classes: &'j Classes,
    holders: Holders<'j>,
    /// None lies below another.
    removed: BTreeMap<usize, Cover>,
    /// Each copy of a cover, with the removed folder that relies on it.
    pins: BTreeSet<(usize, usize)>,
}

impl Judge<'_> {
    /// For each folder, how many of its files have a copy outside it that `counts`. For an archive,
    /// all of them may.
    fn count_with_copy_outside(&self, counts: impl Fn(usize) -> bool) -> Vec<usize> {
        let Self { tree, classes, .. } = self;
        let real = 0..tree.real_files();
        // The first and the last file of each class.
        let mut spans = vec![(usize::MAX, 0); tree.files.len()];
        for file in real.clone().filter(|&file| counts(file)) {
            let span = &mut spans[classes.of_file[file]];
            *span = (span.0.min(file), file);
        }
        let mut enclosed = vec![0; tree.folders.len()];
        for file in real {
            let spans = classes.copies_of(classes.of_file[file]).map(|class| spans[class]);
            let (first, last) =
                spans.fold((file, file), |all, one| (all.0.min(one.0), all.1.max(one.1)));
            let has_all = |&folder: &usize| {
                let files = &tree.folders[folder].files;
                files.contains(&first) && files.contains(&last)
            };
            enclosed[tree.upwards(tree.files[file].folder).find(has_all).unwrap_or(0)] += 1;
        }
        for folder in (1..enclosed.len()).rev() {
            enclosed[tree.folders[folder].parent] += enclosed[folder];
        }
        tree.folders.iter().zip(enclosed).map(|(folder, own)| folder.files.len() - own).collect()
    }

    /// Deleted folders, those named as copies, the others, and last the archives. Within each kind
    /// the larger come first, and so a folder before those in it.
    fn order_of_removal(&self) -> Vec<usize> {
        let folders = &self.tree.folders;
        // A folder that holds only another stands or falls with that.
        let mut ranks: Vec<usize> = folders.iter().map(|folder| folder.rank).collect();
        for (number, folder) in folders.iter().enumerate() {
            if folder.parent > 0 && folders[folder.parent].files == folder.files {
                ranks[number] = ranks[folder.parent];
            }
        }
        let mut order: Vec<usize> =
            (1..folders.len()).filter(|&at| folders[at].files.len() >= 2).collect();
        order.sort_by_key(|&at| {
            let Folder { is_deleted, marks, files, .. } = &folders[at];
            (folders[at].is_archive(), Reverse((is_deleted, marks, files.len(), ranks[at])))
        });
        order
    }

    /// Whether it is removed, or lies in a folder that is.
    fn goes(&self, folder: usize) -> bool {
        self.tree.upwards(folder).any(|above| self.removed.contains_key(&above))
    }

    fn cover(&self, folder: usize, going: usize) -> Option<Cover> {
        let copies = Copies::Staying(&self.tree.folders[going]);
        let wants = self.holders.wants(folder);
        let files = self.tree.folders[folder].files.len() as u64;
        let other = self.holders.best(folder, &wants, files, copies)?;
        let found = wants
            .iter()
            .map(|want| Some((want.class, self.holders.copy_in(want.class, other, copies)?)));
        Some(Cover { other, copies: found.collect::<Option<_>>()? })
    }

    fn try_to_remove(&mut self, folder: usize) -> Option<()> {
        let tree = self.tree;
        let own = &tree.folders[folder];
        let is_within = |other: usize| tree.upwards(other).any(|above| above == folder);
        let mut covers = vec![(folder, self.cover(folder, folder)?)];
        let pins = own
            .extent()
            .into_iter()
            .flat_map(|files| self.pins.range((files.start, 0)..(files.end, 0)));
        let relying: BTreeSet<usize> = pins.map(|pin| pin.1).collect();
        for other in relying.into_iter().filter(|&other| !is_within(other)) {
            covers.push((other, self.cover(other, folder)?));
        }

        let later = self.removed.range(folder..).map(|(&other, _)| other);
        let within: Vec<usize> = later.take_while(|&other| is_within(other)).collect();
        for other in within.into_iter().chain(covers.iter().map(|cover| cover.0)) {
            for copy in
                self.removed.remove(&other).into_iter().flat_map(|cover| cover.copies.into_values())
            {
                self.pins.remove(&(copy, other));
            }
        }
        for (other, cover) in covers {
            self.pins.extend(cover.copies.values().map(|&copy| (copy, other)));
            self.removed.insert(other, cover);
        }
        self.holders.remove(own);
        Some(())
    }

    fn row(&self, folder: usize, other: usize, relation: Relation) -> FolderRow {
        let name = |folder: usize| path_name(&self.tree.folders[folder].path);
        let mut row = FolderRow {
            folder: name(folder),
            other: name(other),
            relation,
            files: 0,
            bytes: 0,
            found: 0,
            found_bytes: 0,
        };
        for want in self.holders.wants(folder) {
            row.files += want.files;
            row.bytes = row.bytes.saturating_add(want.bytes);
            if self.holders.copy_in(want.class, other, Copies::All).is_some() {
                row.found += want.files;
                row.found_bytes = row.found_bytes.saturating_add(want.bytes);
            }
        }
        row
    }

    fn verdict_on_removed(&self, folder: usize) -> Option<Verdict> {
        // What was removed later may have made another folder the best.
        let Cover { other, copies } =
            self.cover(folder, folder).or_else(|| self.removed.get(&folder).cloned())?;
        let has_copy = |file: usize| {
            self.holders.copy_in(self.classes.of_file[file], folder, Copies::All).is_some()
        };
        let is_same = self.tree.folders[other].files.clone().all(has_copy);
        let row = self.row(folder, other, if is_same { Relation::Same } else { Relation::Inside });
        Some(Verdict { folder, row, copies })
    }

    fn row_of_overlap(&self, folder: usize, least: u64) -> Option<FolderRow> {
        let other = self.holders.best(folder, &self.holders.wants(folder), least, Copies::All)?;
        let row = self.row(folder, other, Relation::Overlaps);
        (row.found < row.files || !self.goes(other)).then_some(row)
    }
}
