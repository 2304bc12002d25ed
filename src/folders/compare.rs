//! The two uses of all steps together: the rows of `folders`, and the order of `--keep original`.

use std::path::PathBuf;

use ahash::AHashMap;

use super::drive::{Drive, Reading};
use super::original::Originals;
use super::rows::{FolderRow, MIN_SHARE, Verdicts};
use crate::context::{Passes, Relay};
use crate::kernel::system::FileKey;
use crate::verify::Threshold;
use crate::{Context, ReadOptions, ReadSummary, Result};

pub(crate) struct Comparison {
    /// The most `found_bytes` first.
    pub(crate) rows: Vec<FolderRow>,
    pub(crate) read: ReadSummary,
    pub(crate) folders: u64,
    pub(crate) files: u64,
    /// What removing the folders that are the same or inside would free.
    pub(crate) redundant_bytes: u64,
}

pub(crate) fn compare(
    paths: &[PathBuf],
    options: &ReadOptions,
    threshold: Option<Threshold>,
    min_share: Threshold,
    context: &Context,
) -> Result<Comparison> {
    let lenient = &Relay::lenient(context.observer);
    let mut drive =
        Drive::read(paths, Reading { options, context, lenient, threshold, reads_members: true })?;
    drive.count_near_copies()?;
    let verdicts = Verdicts::new(&drive, min_share, context)?;
    let tree = &drive.tree;
    let freed = tree.sizes_freed(|file| verdicts.is_gone[file]);
    Ok(Comparison {
        rows: verdicts.rows.into_iter().map(|verdict| verdict.row).collect(),
        folders: tree.folders.len() as u64 - 1,
        files: tree.real_files() as u64,
        redundant_bytes: freed.iter().sum(),
        read: drive.read,
    })
}

/// The rank of each file below `paths`, the likeliest original first.
pub(crate) fn rank_originals(
    paths: &[PathBuf],
    options: &ReadOptions,
    context: &Context,
) -> Result<AHashMap<FileKey, usize>> {
    let quiet = &Relay::new(context.observer, Passes::Stages);
    let context = &Context { observer: quiet, ..context.clone() };
    let how = Reading { options, context, lenient: quiet, threshold: None, reads_members: false };
    let drive = Drive::read(paths, how)?;
    let originals = Originals::new(&drive, &Verdicts::new(&drive, MIN_SHARE, context)?);
    let mut ranks = AHashMap::new();
    for (file, rank) in drive.tree.files.iter().zip(originals.ranks) {
        if let Some(source) = file.source() {
            ranks.entry(source.stamp.file_key()).or_insert(rank);
        }
    }
    Ok(ranks)
}
