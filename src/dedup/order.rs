//! The order in which documents get their chance to be kept.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use ahash::AHashMap;
use rayon::slice::ParallelSliceMut;

use super::field;
use crate::error::AtPath;
use crate::folders::compare::rank_originals;
use crate::kernel::system::{FileKey, real_path};
use crate::{Collection, Error, Result};

/// Which of two matching documents stays. Ties go by input order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keep {
    /// The first in input order.
    First,
    /// The one with the most bytes of text.
    Longest,
    /// The one with the fewest.
    Shortest,
    /// The one whose file was modified last.
    Newest,
    /// The one whose file was modified first.
    Oldest,
    /// The one whose file lies the fewest folders deep, and then has the shortest name.
    ShortestPath,
    /// The record with the greatest value in [`KeepOrder::field`]. One without a value comes last.
    Max,
    /// The record with the least.
    Min,
    /// The file that `tidy` keeps: not named as a copy, not in a redundant folder, editable, and the
    /// newest. The files are read once more for that.
    Original,
}

/// The order in which documents are visited. Those of the reference come first, and deleted ones
/// and members of archives last.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct KeepOrder {
    /// Default: [`Keep::First`], or [`Keep::Longest`] under containment.
    pub keep: Option<Keep>,
    /// The field for [`Keep::Max`] and [`Keep::Min`]. Numbers go by value, dates by time, and other
    /// text by its bytes.
    pub field: Option<String>,
    /// Documents under these paths come before the rest.
    pub prefer: Vec<PathBuf>,
    /// Whether to drop only what matches the reference, and not compare the input with itself.
    pub against_only: bool,
    /// By document, in place of `keep`.
    pub(crate) ranks: Option<Vec<i64>>,
}

/// A document's rank is its place in keep order, and a class's is that of its first member there.
pub(super) struct Ranking {
    /// By rank.
    pub(super) documents: Vec<u32>,
    pub(super) rank_of_head: Vec<u32>,
    /// The ranks below this are never dropped.
    pub(super) protected: usize,
    /// Nor are these: deleted documents of the reference, which must come after all live ones.
    pub(super) protected_deleted: Range<usize>,
    /// Only the ranks below this can be kept in place of another.
    pub(super) keepers: usize,
}

impl Ranking {
    pub(super) fn is_protected(&self, rank: usize) -> bool {
        rank < self.protected || self.protected_deleted.contains(&rank)
    }

    /// The documents that may be dropped.
    pub(super) fn unprotected(&self) -> impl Iterator<Item = u32> {
        let ranks = (self.protected..self.documents.len()).filter(|&rank| !self.is_protected(rank));
        ranks.map(|rank| self.documents[rank])
    }
}

/// What comes before any order that the user chooses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    Protected,
    Preferred,
    Ordinary,
    ProtectedDeleted,
    Deleted,
    /// Of an archive or a message.
    Member,
}

/// Reads what `--keep` takes, such as `newest` or `max:crawled_at`.
impl std::str::FromStr for KeepOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, field) =
            text.split_once(':').map_or((text, None), |(name, field)| (name, Some(field)));
        let keep = match (name, field) {
            ("first", None) => Keep::First,
            ("longest", None) => Keep::Longest,
            ("shortest", None) => Keep::Shortest,
            ("newest", None) => Keep::Newest,
            ("oldest", None) => Keep::Oldest,
            ("shortest-path", None) => Keep::ShortestPath,
            ("original", None) => Keep::Original,
            ("max", Some(field)) if !field.is_empty() => Keep::Max,
            ("min", Some(field)) if !field.is_empty() => Keep::Min,
            _ => {
                let known = "first, longest, shortest, newest, oldest, shortest-path, original, max:FIELD or min:FIELD";
                return Err(Error::option("--keep", format!("expected {known}, not {text:?}")));
            }
        };
        Ok(Self { keep: Some(keep), field: field.map(str::to_owned), ..Self::default() })
    }
}

impl KeepOrder {
    pub(super) fn arrange(&self, collection: &Collection) -> Result<Ranking> {
        let keep = self.keep.unwrap_or(if collection.matching.measure.has_direction() {
            Keep::Longest
        } else {
            Keep::First
        });
        let prefer =
            self.prefer.iter().map(|path| real_path(path).at(path)).collect::<Result<Vec<_>>>()?;
        let is_preferred = |path: &PathBuf| {
            !prefer.is_empty()
                && real_path(path)
                    .is_ok_and(|path| prefer.iter().any(|folder| path.starts_with(folder)))
        };
        let sources = &collection.listing.sources;
        let preferred: Vec<bool> =
            sources.iter().map(|source| is_preferred(&source.path)).collect();
        // In a run that lies wholly in a recycle bin, the reference still comes first.
        let has_live = sources.iter().any(|source| !source.is_deleted);
        let places = match (keep, &self.field) {
            (Keep::Max | Keep::Min, Some(field)) => field::places(collection, field)?,
            (Keep::Max | Keep::Min, None) => {
                return Err(Error::option("--keep", "max and min need a field"));
            }
            _ => Vec::new(),
        };
        let originals =
            if keep == Keep::Original { originals_of(collection)? } else { AHashMap::new() };
        let mut keys: Vec<(Tier, i64, u32)> = Vec::with_capacity(collection.len());
        collection.catalog.each_row(|document, row| {
            let (seconds, nanoseconds) = collection.source(row).stamp.modified;
            let modified = seconds.saturating_mul(1_000_000_000).saturating_add(nanoseconds);
            let key = match keep {
                _ if let Some(ranks) = &self.ranks => ranks[document as usize],
                Keep::Original => originals
                    .get(&collection.source(row).stamp.file_key())
                    .map_or(i64::MAX, |&rank| rank as i64),
                Keep::First => 0,
                Keep::Longest => -(row.text_len as i64),
                Keep::Shortest => row.text_len as i64,
                Keep::Newest => modified.saturating_neg(),
                Keep::Oldest => modified,
                Keep::ShortestPath => path_length(&collection.source(row).path),
                Keep::Max => places[document as usize].map_or(i64::MAX, |place| -i64::from(place)),
                Keep::Min => places[document as usize].map_or(i64::MAX, i64::from),
            };
            let is_deleted = (has_live && collection.is_deleted(document, row))
                || collection.catalog.is_marked_deleted(document);
            let is_member = collection.source(row).is_member();
            let tier = match (collection.source(row).protected, is_deleted) {
                (true, false) if !is_member => Tier::Protected,
                (true, _) => Tier::ProtectedDeleted,
                (false, _) if is_member => Tier::Member,
                (false, true) => Tier::Deleted,
                (false, false) if preferred[row.source as usize] => Tier::Preferred,
                (false, false) => Tier::Ordinary,
            };
            keys.push((tier, key, document));
            Ok(())
        })?;
        keys.par_sort_unstable();
        let documents: Vec<u32> = keys.iter().map(|key| key.2).collect();
        let start_of = |tier: Tier| keys.partition_point(|key| key.0 < tier);
        let protected = start_of(Tier::Preferred);
        let protected_deleted = start_of(Tier::ProtectedDeleted)..start_of(Tier::Deleted);
        drop(keys);
        let mut rank_of_head = vec![0; collection.len()];
        for (rank, &document) in documents.iter().enumerate().rev() {
            rank_of_head[collection.classes.head(document) as usize] = rank as u32;
        }
        let keepers = if self.against_only { protected } else { collection.len() };
        Ok(Ranking { documents, rank_of_head, protected, protected_deleted, keepers })
    }
}

fn originals_of(collection: &Collection) -> Result<AHashMap<FileKey, usize>> {
    let listing = &collection.listing;
    let Some(first) = listing.sources.first() else { return Ok(AHashMap::new()) };
    let roots = listing.roots.iter().chain(&listing.reference_roots);
    let paths: Vec<PathBuf> =
        roots.filter(|path| path.is_dir() || path.is_file()).cloned().collect();
    rank_originals(&paths, listing.options(first), &collection.context)
}

/// The folders above a file, and then the characters of its name. It counts from the root, since
/// arguments may be spelt in any way.
fn path_length(path: &Path) -> i64 {
    let step = |part: Component| if part == Component::ParentDir { -1 } else { 1 };
    let depth: i64 = std::path::absolute(path).map_or(0, |path| path.components().map(step).sum());
    (depth << 32) + path.file_name().unwrap_or_default().to_string_lossy().chars().count() as i64
}
