//! Turns candidates away before their sets are loaded: by size, by fingerprint and by outline.

use super::collection::Collection;
use super::outlines::Outlines;
use super::sets::Loader;
use crate::Result;
use crate::kernel::Cpu;

/// One thread's means of comparing documents.
pub(crate) struct Screen<'c> {
    collection: &'c Collection<'c>,
    outlines: &'c Outlines,
    pub(crate) loader: Loader<'c>,
    /// For what lies on disk: two fingerprints and two bitmaps.
    buffers: [Vec<u8>; 4],
}

impl<'c> Screen<'c> {
    pub(crate) fn new(collection: &'c Collection<'c>, outlines: &'c Outlines) -> Self {
        Self { collection, outlines, loader: Loader::new(collection), buffers: Default::default() }
    }

    /// Keeps the `candidates` that may match the class at `head`. `head_of` gives each one's head.
    pub(crate) fn retain_likely(
        &mut self,
        head: u32,
        candidates: &mut Vec<u32>,
        head_of: impl Fn(u32) -> u32,
    ) -> Result<()> {
        if candidates.is_empty() {
            return Ok(());
        }
        self.loader.effort.candidates += candidates.len() as u64;
        let Collection { sketcher, catalog, .. } = self.collection;
        let outlines = self.outlines;
        let [own_print, other_print, own_bitmap, other_bitmap] = &mut self.buffers;
        if self.collection.matching.same_numbers {
            candidates.retain(|&other| catalog.numbers(head_of(other)) == catalog.numbers(head));
        }
        let own = outlines.of(head);
        let need = outlines.need.filter(|_| own.size > 0);
        if let Some(need) = need {
            // Whether a size fits is a coin toss, so this pass has no branch.
            let mut kept = 0;
            for at in 0..candidates.len() {
                let other = outlines.of(head_of(candidates[at]));
                candidates[kept] = candidates[at];
                kept += usize::from((other.size == 0) | (need.spare(own.size, other.size) >= 0.0));
            }
            candidates.truncate(kept);
        }
        let own_print = catalog.sketches.fingerprint(head, own_print)?;
        let own_bitmap = if need.is_some() { outlines.bitmap(own, own_bitmap)? } else { &[] };
        Cpu::best().run(
            #[inline(always)]
            |_| {
                let mut kept = 0;
                for at in 0..candidates.len() {
                    let other_head = head_of(candidates[at]);
                    let other = outlines.of(other_head);
                    let need = need.filter(|_| other.size > 0);
                    if let Some(sketcher) = sketcher.as_ref().filter(|_| {
                        need.is_none() || outlines.prints_first(own.size.min(other.size))
                    }) && !sketcher
                        .agree(own_print, catalog.sketches.fingerprint(other_head, other_print)?)
                    {
                        continue;
                    }
                    if let Some(need) = need {
                        let bitmap = outlines.bitmap(other, other_bitmap)?;
                        if need.rules_out((own.size, own_bitmap), (other.size, bitmap)) {
                            continue;
                        }
                    }
                    candidates[kept] = candidates[at];
                    kept += 1;
                }
                candidates.truncate(kept);
                Ok(())
            },
        )
    }
}
