//! The banded join: classes that share a band key are candidates.

use std::sync::Mutex;

use super::Collection;
use super::catalog::FIRST_BAND_COLUMN;
use super::links::Linker;
use crate::lsh::Buckets;
use crate::parallel::{lock, ordered_each};
use crate::store::Gate;
use crate::{Result, Stage};

/// A band's keys, entries and buckets.
const BYTES_PER_DOCUMENT: u64 = 18;

pub(super) fn join(collection: &Collection, bands: usize, linker: &mut Linker) -> Result<()> {
    let Collection { catalog, context, .. } = collection;
    context.observer.stage(Stage::Join, bands as u64);
    let (gate, linker) = (Gate::new(&collection.budget), Mutex::new(linker));
    // Only as many buffers come to exist as the gate lets in at once.
    let spare: Mutex<Vec<(Vec<u32>, Buckets)>> = Mutex::default();
    let join_band = |(): &mut (), band: usize| {
        let _pass = gate.enter(catalog.len() as u64 * BYTES_PER_DOCUMENT);
        let (mut keys, mut buckets) = lock(&spare).pop().unwrap_or_default();
        catalog.column(FIRST_BAND_COLUMN + band, &mut keys)?;
        buckets.fill(&keys, |document| collection.is_joined(document));
        // Links are sorted later, so the order in which bands arrive changes nothing.
        let mut linker = lock(&linker);
        buckets.iter().try_for_each(|heads| linker.link_all(heads))?;
        lock(&spare).push((keys, buckets));
        Ok(())
    };
    ordered_each(0..bands, || (), join_band, |()| context.advance(1))
}
