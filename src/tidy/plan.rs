//! What `tidy` could take, each file with its keeper.

use std::path::{Path, PathBuf};

use ahash::AHashMap;

use crate::folders::likeness::Match;
use crate::folders::rows::FolderRow;
use crate::input::source::{Body, Source};
use crate::kernel::system::Stamp;
use crate::{PartKind, ReadSummary};

/// A file that a row names.
pub(crate) struct Entry {
    pub(crate) source: Source<'static>,
    pub(crate) may_go_singly: bool,
}

/// A symbolic link has no size, and a time of its own.
pub(super) fn source_of_link(path: &Path) -> Source<'static> {
    let time =
        path.symlink_metadata().map(|own| filetime::FileTime::from_last_modification_time(&own));
    let modified = time.map_or((0, 0), |time| (time.unix_seconds(), time.nanoseconds().into()));
    Source::new(path.to_owned(), Body::File, Stamp { modified, ..Stamp::default() }, 1, false)
}

/// A file that could go for another.
#[derive(Clone, Copy)]
pub(crate) struct Offer {
    /// This and the keeper are numbers of entries.
    pub(crate) file: usize,
    pub(crate) keeper: usize,
    pub(crate) kind: Match,
    pub(crate) jaccard: f64,
    pub(crate) frees: u64,
    /// What the keeper lacks, if the file must stay for that.
    pub(crate) held_back: Option<PartKind>,
    /// Whether the file would do as the keeper of its keeper.
    pub(crate) is_reversible: bool,
    /// The files of a folder that goes whole share a number.
    pub(crate) folder: Option<usize>,
}

impl Offer {
    pub(super) fn new(file: usize, keeper: usize, kind: Match, jaccard: f64) -> Self {
        Self {
            file,
            keeper,
            kind,
            jaccard,
            frees: 0,
            held_back: None,
            is_reversible: false,
            folder: None,
        }
    }
}

/// Some files, and their size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Amount {
    /// How many.
    pub files: u64,
    /// Their size together.
    pub bytes: u64,
}

impl Amount {
    pub(crate) fn add(&mut self, bytes: u64) {
        self.files += 1;
        self.bytes = self.bytes.saturating_add(bytes);
    }
}

#[derive(Default)]
pub(crate) struct TidyPlan {
    pub(crate) entries: Vec<Entry>,
    /// In input order, at most one for each file. Of those that lead from a file to the one which
    /// stays in the end, at most one is not exact.
    pub(crate) offers: Vec<Offer>,
    /// The kinds that are taken.
    pub(crate) taken: Vec<Match>,
    /// The folders that go whole.
    pub(crate) folders: Vec<FolderRow>,
    /// Those whose members all lie elsewhere too.
    pub(crate) archives: Vec<FolderRow>,
    /// The copies that stay since they cannot be taken singly.
    pub(crate) bound: Amount,
    /// What the most of those belong to, and where that is.
    pub(crate) largest_whole: Option<(&'static str, PathBuf)>,
    pub(crate) all: Amount,
    pub(crate) read: ReadSummary,
    /// The symbolic links that lead somewhere.
    pub(crate) working_links: Vec<PathBuf>,
}

impl TidyPlan {
    pub(crate) fn takes(&self, offer: &Offer) -> bool {
        offer.held_back.is_none() && self.taken.contains(&offer.kind)
    }

    pub(crate) fn amount(&self, counts: impl Fn(&Offer) -> bool) -> Amount {
        let mut amount = Amount::default();
        for offer in self.offers.iter().filter(|offer| offer.held_back.is_none() && counts(offer)) {
            amount.add(offer.frees);
        }
        amount
    }

    /// The offers that are taken, each with the keeper that stays in the end.
    pub(crate) fn rows(&self) -> Vec<Offer> {
        let mut rows: Vec<Offer> =
            self.offers.iter().copied().filter(|offer| self.takes(offer)).collect();
        let of_file: AHashMap<usize, Offer> =
            rows.iter().map(|&offer| (offer.file, offer)).collect();
        for row in &mut rows {
            while let Some(next) = of_file.get(&row.keeper) {
                row.keeper = next.keeper;
                row.kind = row.kind.max(next.kind);
                row.jaccard = row.jaccard.min(next.jaccard);
            }
        }
        rows
    }
}
