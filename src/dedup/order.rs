//! The order in which documents get their chance to be kept.

use std::fs;
use std::path::PathBuf;

use rayon::slice::ParallelSliceMut;

use crate::error::AtPath;
use crate::verify::Measure;
use crate::{Collection, Result};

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
}

/// The order in which documents are visited. Those of the reference always come first.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct KeepOrder {
    /// Default: [`Keep::First`], or [`Keep::Longest`] under containment.
    pub keep: Option<Keep>,
    /// Documents under these paths come before the rest.
    pub prefer: Vec<PathBuf>,
    /// Whether to drop only what matches the reference, and not compare the input with itself.
    pub against_only: bool,
}

impl KeepOrder {
    /// The documents in keep order, and how many of the first are protected.
    pub(super) fn arrange(&self, collection: &Collection) -> Result<(Vec<u32>, usize)> {
        let keep = self.keep.unwrap_or(if collection.matching.measure == Measure::Containment {
            Keep::Longest
        } else {
            Keep::First
        });
        let prefer = self.prefer.iter().map(|path| fs::canonicalize(path).at(path)).collect::<Result<Vec<_>>>()?;
        let is_preferred = |path: &PathBuf| {
            !prefer.is_empty()
                && fs::canonicalize(path).is_ok_and(|path| prefer.iter().any(|folder| path.starts_with(folder)))
        };
        let tier = |source: &crate::input::source::Source| {
            if source.protected { 0 } else { 2 - u8::from(is_preferred(&source.path)) }
        };
        let tiers: Vec<u8> = collection.listing.sources.iter().map(tier).collect();
        let mut keys: Vec<(u8, i64, u32)> = Vec::with_capacity(collection.len());
        collection.catalog.each_row(|document, row| {
            let (seconds, nanoseconds) = collection.source(row).stamp.modified;
            let modified = seconds.saturating_mul(1_000_000_000).saturating_add(nanoseconds);
            let key = match keep {
                Keep::First => 0,
                Keep::Longest => -(row.text_len as i64),
                Keep::Shortest => row.text_len as i64,
                Keep::Newest => modified.saturating_neg(),
                Keep::Oldest => modified,
            };
            keys.push((tiers[row.source as usize], key, document));
            Ok(())
        })?;
        keys.par_sort_unstable();
        Ok((keys.iter().map(|key| key.2).collect(), keys.partition_point(|key| key.0 == 0)))
    }
}
