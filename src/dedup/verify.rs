//! Finds the documents that a saved plan names, and verifies its rows again.

use ahash::{AHashMap, AHashSet};

use super::plan::{Outsiders, Plan, Removal};
use super::saved::{SavedPlan, SavedRow, spellings};
use crate::extract::holdings::Holdings;
use crate::extract::parts::Rule;
use crate::kernel::system::{self, FileKey};
use crate::pipeline::sets::Loader;
use crate::support::name::name_path;
use crate::support::parallel::ordered_each;
use crate::verify::Overlap;
use crate::{Collection, Error, Result, Stage, Warning};

/// Finds the documents that a plan's cells name.
struct Directory<'d> {
    by_name: AHashMap<&'d str, Vec<usize>>,
    /// So that `./a.txt` finds `a.txt`.
    by_identity: AHashMap<FileKey, usize>,
}

impl<'d> Directory<'d> {
    fn new(collection: &Collection, saved: &'d SavedPlan) -> Result<Self> {
        let cells =
            saved.rows.iter().flat_map(|row| spellings(&row.document).chain(spellings(&row.kept)));
        let mut directory = Self {
            by_name: cells.map(|name| (name, Vec::new())).collect(),
            by_identity: AHashMap::new(),
        };
        collection.catalog.each_row(|document, row| {
            if let Some(documents) =
                directory.by_name.get_mut(collection.name(document as usize)?.as_str())
            {
                documents.push(document as usize);
            }
            if row.first_line == 0 {
                directory
                    .by_identity
                    .insert(collection.source(row).stamp.file_key(), document as usize);
            }
            Ok(())
        })?;
        Ok(directory)
    }

    /// In input order. Each side may have a document of one name.
    fn find(&self, cell: &str) -> Vec<usize> {
        let by_file = |name: &str| {
            self.by_identity
                .get(&system::stamp(&name_path(name)).ok()?.file_key())
                .map(|&document| vec![document])
        };
        let by_name =
            spellings(cell).map(|name| &self.by_name[name]).find(|documents| !documents.is_empty());
        by_name.cloned().or_else(|| spellings(cell).find_map(by_file)).unwrap_or_default()
    }
}

impl Collection<'_> {
    /// The rows of a saved plan that still hold.
    ///
    /// A row that no longer meets the threshold, names no document, or would lose an unread part,
    /// is left out with a [`Warning`]. A plan that drops a keeper, or a document of the reference,
    /// is an error.
    ///
    /// # Errors
    /// If the plan drops a keeper or a document of the reference. A row that no longer matches is
    /// a warning.
    pub fn verify_plan(&self, saved: &SavedPlan) -> Result<Plan<'_>> {
        self.verify_plan_with(saved, None)
    }

    pub(crate) fn verify_plan_with<'c>(
        &'c self,
        saved: &SavedPlan,
        outsiders: Option<Box<dyn Outsiders + 'c>>,
    ) -> Result<Plan<'c>> {
        let directory = Directory::new(self, saved)?;
        let mut plan = Plan {
            collection: self,
            outsiders,
            removals: Vec::new(),
            held_back: Vec::new(),
            hold_reference: 0,
        };
        let outsiders = plan.outsiders.as_deref();
        let documents: Vec<Option<usize>> =
            saved.rows.iter().map(|row| directory.find(&row.document).first().copied()).collect();
        let listed: AHashSet<usize> = documents.iter().flatten().copied().collect();
        let mut claims = Vec::new();
        let mut identities = Default::default();
        for (row, document) in saved.rows.iter().zip(documents) {
            let refuse = |why: &str, name: &str| {
                Error::input(
                    saved.place(row),
                    format!("the plan drops {name}, {why}; nothing was done"),
                )
            };
            if let Some(document) = document
                && (self.source(&self.catalog.row(document as u32)?).protected
                    || outsiders.map_or(Ok(false), |stored| {
                        stored.include(self, document as u32, &mut identities)
                    })?)
            {
                return Err(refuse("which is under --against", &row.document));
            }
            let mut keepers = directory.find(&row.kept);
            if let Some(outsiders) = outsiders {
                spellings(&row.kept).try_for_each(|name| {
                    outsiders
                        .named(name)
                        .map(|found| keepers.extend(found.iter().map(|number| self.len() + number)))
                })?;
            }
            if !keepers.is_empty() && keepers.iter().all(|keeper| listed.contains(keeper)) {
                return Err(refuse("which this row keeps", &row.kept));
            }
            claims.push((
                row,
                document,
                keepers
                    .into_iter()
                    .rev()
                    .filter(|keeper| !listed.contains(keeper))
                    .collect::<Vec<_>>(),
            ));
        }
        self.context.observer.stage(Stage::Verify, claims.len() as u64);
        let mut removals = Vec::new();
        ordered_each(
            claims.into_iter(),
            || Loader::new(self),
            |loader, (row, document, keepers)| {
                Ok((row, plan.verify_row(loader, row, document, &keepers)?))
            },
            |(row, verdict)| {
                match verdict {
                    Ok(removal) => removals.push(removal),
                    Err(cause) => {
                        self.context.observer.warn(&Warning::failure(saved.place(row), cause))
                    }
                }
                self.context.advance(1)
            },
        )?;
        removals.sort_by_key(|removal| removal.document);
        removals.dedup_by_key(|removal| removal.document);
        plan.removals = removals;
        plan.without_members()
    }
}

impl Plan<'_> {
    fn verify_row(
        &self,
        loader: &mut Loader,
        row: &SavedRow,
        document: Option<usize>,
        keepers: &[usize],
    ) -> Result<Result<Removal, String>> {
        let Some(document) = document else {
            return Ok(Err(format!("no document {:?} was read", row.document)));
        };
        let matching = &self.collection.matching;
        let mut set_of = |document: usize| match self.outsider(document) {
            Some(_) => Ok(matching.shingler().set(&self.text(document)?)),
            None => loader
                .with_text(document as u32, |_, shingler| shingler.last_set())
                .map(Option::unwrap_or_default),
        };
        let set = set_of(document)?;
        let mut cause = format!("{} stays: no document {:?} was read", row.document, row.kept);
        let own = self.collection.holdings(document as u32)?;
        for &kept in keepers {
            let (holdings, rule) = self.holdings(kept)?;
            if holdings.is_deleted && !own.is_deleted {
                cause = format!("{} stays: {} is a deleted copy", row.document, row.kept);
                continue;
            }
            if self.has_same_bytes(document, kept)? {
                return Ok(Ok(Removal::new(document, kept, Overlap::whole(0), matching.measure)));
            }
            let other = set_of(kept)?;
            if let Some(overlap) =
                Overlap::covering(&set, &other, matching.measure, matching.threshold)
            {
                if self.outsider(kept).is_none()
                    && self.collection.catalog.numbers(document as u32)
                        != self.collection.catalog.numbers(kept as u32)
                {
                    cause = format!(
                        "{} stays: its numbers are not those of {}",
                        row.document, row.kept
                    );
                    continue;
                }
                let missing = own.missing_from(&holdings, rule, matching.threshold);
                let Some(part) = missing.filter(|_| !matching.text_only) else {
                    return Ok(Ok(Removal::new(document, kept, overlap, matching.measure)));
                };
                cause = format!(
                    "{} stays: it holds {part} that {} lacks; --text-only drops it",
                    row.document, row.kept
                );
                continue;
            }
            let score = Removal::new(document, kept, Overlap::of(&set, &other), matching.measure)
                .score
                .max(0.0);
            cause = format!(
                "{} stays: it scores {score:.6} against {}, below --threshold {}",
                row.document, row.kept, matching.threshold
            );
        }
        Ok(Err(cause))
    }

    fn holdings(&self, document: usize) -> Result<(Holdings, Rule)> {
        match self.outsider(document) {
            Some((outsiders, number)) => outsiders.holdings(number),
            None => Ok((self.collection.holdings(document as u32)?, Rule::Current)),
        }
    }

    /// Whether both are files without text, and copies of each other.
    fn has_same_bytes(&self, document: usize, kept: usize) -> Result<bool> {
        let Collection { catalog, classes, .. } = self.collection;
        if self.outsider(kept).is_none() {
            return Ok(!catalog.has_text(document as u32)
                && classes.head(document as u32) == classes.head(kept as u32));
        }
        let digest = self.collection.file_digest(document as u32)?;
        Ok(self
            .holdings(kept)?
            .0
            .parts
            .needed(Rule::Current)
            .any(|stored| Some(stored.digest) == digest))
    }
}
