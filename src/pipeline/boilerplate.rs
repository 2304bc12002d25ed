//! Leaves a template's shingles, and common ones, out of every set, and sketches what remains.

use std::collections::BTreeMap;

use ahash::{AHashMap, AHashSet};

use super::catalog::digest;
use super::collection::Collection;
use super::matching::Common;
use super::sets::{Loader, each_set};
use super::sketcher::SketchSpace;
use super::sketches::{FIRST_BAND_COLUMN, Sketches};
use crate::shingle::{ShingleSet, Shingler};
use crate::store::{Gate, Partitions};
use crate::support::parallel::{ordered_each, pieces};
use crate::{Result, Stage, Warning};

/// Memory for each shingle that is ignored, at the peak.
const BYTES_PER_SHINGLE: u64 = 32;

#[derive(Default)]
struct Batch {
    shingle_counts: Vec<u32>,
    keys: Vec<u32>,
    fingerprints: Vec<u8>,
    /// The classes with nothing left, each with the digest of the set that it had.
    emptied: Vec<(u32, [u64; 2])>,
}

impl Collection<'_> {
    pub(super) fn leave_out_boilerplate(&mut self) -> Result<()> {
        let mut ignored = self
            .matching
            .ignore_common
            .map_or(Ok(AHashSet::new()), |common| self.common_shingles(common))?;
        let mut shingler = Shingler::new(self.matching.shingling);
        self.matching
            .templates
            .iter()
            .for_each(|template| ignored.extend(shingler.hashes(template)));
        self.ignored = ignored;
        self.sketch_again()
    }

    /// Counts exactly, in parts that each fit in memory.
    fn common_shingles(&self, common: Common) -> Result<AHashSet<u64>> {
        let heads: Vec<u32> = (0..self.len() as u32).filter(|&head| self.is_joined(head)).collect();
        self.context.observer.stage(Stage::Join, heads.len() as u64);
        let mut shingles = Partitions::new(&self.budget, self.count_shingles(&heads));
        let mut seen = AHashSet::new();
        let name = |(): &mut (), _, set: ShingleSet, batch: &mut Vec<_>| {
            batch.push((digest(set.hashes())[0], set))
        };
        each_set(self, &heads, name, |batch| {
            for (_, set) in batch.iter().filter(|(digest, _)| seen.insert(*digest)) {
                shingles.extend(set.hashes())?;
            }
            self.context.advance(batch.len() as u64)
        })?;
        let most = match common {
            Common::Count(count) => count,
            Common::Share(share) => share.greatest_part(seen.len()) as u64,
        };
        if most < 2 {
            let cause = format!(
                "among {} different documents, it leaves out all that any two share; give a count such as 5",
                seen.len()
            );
            self.context.observer.warn(&Warning::notice("--ignore-common", cause));
        }
        drop(seen);
        let count_part = |(part, counts): &mut (Vec<u64>, AHashMap<u64, u32>), number: usize| {
            shingles.read(number, part)?;
            part.iter().for_each(|&shingle| *counts.entry(shingle).or_default() += 1);
            Ok(counts
                .drain()
                .filter(|&(_, count)| u64::from(count) > most)
                .map(|(shingle, _)| shingle)
                .collect::<Vec<_>>())
        };
        let mut found = AHashSet::new();
        ordered_each(0..shingles.len(), Default::default, count_part, |some| {
            found.extend(some);
            self.budget.admit(found.len() as u64 * BYTES_PER_SHINGLE, || {
                format!("a list of {} common shingles or more", found.len())
            })?;
            self.context.advance(0)
        })?;
        Ok(found)
    }

    fn sketch_again(&mut self) -> Result<()> {
        self.context.observer.stage(Stage::Join, self.len() as u64);
        let mut sketches = Sketches::new(self.sketcher.as_ref(), &self.budget);
        let gate = Gate::new(&self.budget);
        let mut counts = Vec::with_capacity(self.len());
        let mut emptied = BTreeMap::<_, Vec<u32>>::new();
        ordered_each(
            pieces(0..self.len(), self.documents_per_unit()),
            || (Loader::new(self), SketchSpace::default()),
            |(loader, space), piece| {
                let mut batch = Batch::default();
                for document in piece.map(|document| document as u32) {
                    let _pass = gate.enter(self.working_space(document));
                    self.sketch_one(document, loader, space, &mut batch)?;
                }
                Ok(batch)
            },
            |batch| {
                for (head, digest) in batch.emptied {
                    let identity =
                        (digest, self.catalog.parts(head).identity(), self.catalog.numbers(head));
                    emptied.entry(identity).or_default().extend(self.classes.onwards(head));
                }
                counts.extend(&batch.shingle_counts);
                sketches.append(&batch.keys, &batch.fingerprints)?;
                self.context.advance(batch.shingle_counts.len() as u64)
            },
        )?;
        for document in 0..counts.len() {
            counts[document] = counts[self.classes.head(document as u32) as usize];
        }
        self.catalog.sketches = sketches;
        self.catalog.shingle_counts = counts;
        for mut members in emptied.into_values() {
            members.sort_unstable();
            self.classes.unite(&members);
        }
        Ok(())
    }

    /// Only a class's head is read. Any other document gets the sketch of nothing.
    fn sketch_one(
        &self,
        document: u32,
        loader: &mut Loader,
        space: &mut SketchSpace,
        batch: &mut Batch,
    ) -> Result<()> {
        let mut add = |shingles: &[u64], batch: &mut Batch| {
            batch.shingle_counts.push(shingles.len().min(u32::MAX as usize) as u32);
            batch.keys.extend([0; FIRST_BAND_COLUMN]);
            if let Some(sketcher) = &self.sketcher {
                sketcher.sketch_apart(
                    shingles,
                    self.catalog.numbers(document),
                    space,
                    &mut batch.keys,
                    &mut batch.fingerprints,
                );
            }
        };
        let add_remains = |text: &str, shingler: &mut Shingler| {
            add(shingler.last_hashes(), batch);
            if shingler.last_hashes().is_empty() {
                batch.emptied.push((document, digest(shingler.set(text).hashes())));
            }
        };
        if !self.is_joined(document) || loader.with_text(document, add_remains)?.is_none() {
            add(&[], batch);
        }
        Ok(())
    }
}
