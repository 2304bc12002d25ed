//! The buckets of the bands: classes that share a band key are candidates.

use std::ops::Range;
use std::sync::Mutex;

use super::collection::Collection;
use super::sketches::FIRST_BAND_COLUMN;
use crate::lsh::Buckets;
use crate::store::Gate;
use crate::support::parallel::{lock, ordered_each};
use crate::{Result, Stage};

/// A band's keys, entries and buckets.
const BYTES_PER_DOCUMENT: u64 = 18;

/// Visits these bands' buckets of two or more heads, on all cores and in no order.
pub(super) fn each_band<S>(
    collection: &Collection,
    bands: Range<usize>,
    scratch: impl Fn() -> S + Sync,
    visit: impl Fn(&mut S, &Buckets) -> Result<()> + Sync,
) -> Result<()> {
    let Collection { catalog, context, .. } = collection;
    let gate = Gate::new(&collection.budget);
    // Only as many buffers come to exist as the gate lets in at once.
    let spare: Mutex<Vec<(Vec<u32>, Buckets)>> = Mutex::default();
    let join_band = |scratch: &mut S, band: usize| {
        let _pass = gate.enter(catalog.len() as u64 * BYTES_PER_DOCUMENT);
        let (mut keys, mut buckets) = lock(&spare).pop().unwrap_or_default();
        catalog.sketches.column(FIRST_BAND_COLUMN + band, &mut keys)?;
        buckets.fill(&keys, |document| collection.is_joined(document));
        visit(scratch, &buckets)?;
        lock(&spare).push((keys, buckets));
        Ok(())
    };
    context.observer.stage(Stage::Join, bands.len() as u64);
    ordered_each(bands, scratch, join_band, |()| context.advance(1))
}
