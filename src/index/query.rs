//! Finding the stored documents that a collection's match.

use std::ops::ControlFlow;

use rusqlite::{OptionalExtension, params};

use super::database::Fault;
use super::{Index, postings, settings};
use crate::dedup::{KeepOrder, Outsiders, Plan, Removal, SavedPlan};
use crate::name::path_name;
use crate::parallel::{ordered_each, pieces};
use crate::pipeline::identity::Identities;
use crate::pipeline::sets::{Loader, SetCache};
use crate::shingle::Shingler;
use crate::store::Gate;
use crate::verify::Overlap;
use crate::{Collection, Error, Result, Stage, Warning};

/// Documents whose keys are looked up together, so that each row of postings is read once for them all.
const BLOCK: usize = 1 << 14;

/// A document of a collection, and a stored one that it matches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// The number of the collection's document.
    pub document: usize,
    /// The stored document's name.
    pub name: String,
    /// What they share. The stored document is the second.
    pub overlap: Overlap,
    id: u32,
}

pub(super) fn unpack(packed: &[u8]) -> Result<String, Fault> {
    let text = zstd::decode_all(packed).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    text.ok_or_else(|| Fault::Damaged("a stored text is altered".into()))
}

impl Index {
    /// Hands each match to `visit`: by document, and then in the order in which the stored ones were first added.
    pub fn query(&self, collection: &Collection, mut visit: impl FnMut(Match) -> Result<()> + Send) -> Result<()> {
        self.accepts(&collection.matching)?;
        self.database.reading(|| self.matches(collection, ControlFlow::Continue(()), &mut visit))
    }

    /// Like [`Collection::dedup`], with the stored documents counting as kept before all others.
    /// A document that is itself stored is never dropped.
    pub fn dedup<'c>(&'c self, collection: &'c Collection, order: &KeepOrder) -> Result<Plan<'c>> {
        self.accepts(&collection.matching)?;
        self.database.reading(|| self.plan(collection, order))
    }

    /// Like [`Collection::verify_plan`], for a plan whose keepers may be stored documents.
    pub fn verify_plan<'c>(&'c self, collection: &'c Collection, saved: &SavedPlan) -> Result<Plan<'c>> {
        self.database.reading(|| collection.verify_plan_with(saved, Some(self)))
    }

    pub(super) fn plan<'c>(&'c self, collection: &'c Collection, order: &KeepOrder) -> Result<Plan<'c>> {
        let mut settled = Vec::new();
        self.matches(collection, ControlFlow::Break(()), &mut |found| {
            settled.push(Removal::new(
                found.document,
                collection.len() + found.id as usize,
                found.overlap,
                collection.matching.measure,
            ));
            Ok(())
        })?;
        collection.dedup_after(order, Some(self), settled)
    }

    /// With `after_match` at `Break`, gives only the first match of each class's head.
    fn matches(
        &self,
        collection: &Collection,
        after_match: ControlFlow<()>,
        visit: &mut (dyn FnMut(Match) -> Result<()> + Send),
    ) -> Result<()> {
        let Collection { catalog, context, matching, .. } = collection;
        if self.settings.unicode_version != settings::unicode_version() {
            let cause = format!(
                "made under Unicode {}; a text with characters that are newer may be missed",
                self.settings.unicode_version
            );
            context.observer.warn(&Warning::notice(path_name(&self.database.path), cause));
        }
        context.observer.stage(Stage::Verify, collection.len() as u64);
        let (bands, stored_sets, gate) =
            (self.settings.plan.bands(), SetCache::new(collection), Gate::new(&collection.budget));
        let is_asked = |document: u32| {
            if after_match.is_break() { collection.is_joined(document) } else { catalog.has_text(document) }
        };
        let of_document = |(loader, shingler): &mut (Loader, Shingler),
                           document: u32,
                           mut candidates: Vec<u32>,
                           found: &mut Vec<Match>| {
            candidates.sort_unstable();
            candidates.dedup();
            let (mut buffer, mut set) = (Vec::new(), None);
            let fingerprint = catalog.fingerprint(document, &mut buffer)?;
            let _pass = gate.enter(2 * collection.working_space(document));
            for id in candidates {
                let Some(name) = self.name_if_alike(id, fingerprint)? else { continue };
                let set = match &set {
                    Some(set) => set,
                    None => set.insert(loader.set(collection.classes.head(document))?),
                };
                let stored = stored_sets.get_or(id, true, || Ok(shingler.set(&self.text(id as usize)?)))?;
                if let Some(overlap) = Overlap::meeting(set, &stored, matching.measure, matching.threshold) {
                    found.push(Match { document: document as usize, name, overlap, id });
                    if after_match.is_break() {
                        break;
                    }
                }
            }
            Ok::<_, Error>(())
        };
        catalog.each_block_of_keys(BLOCK, |first, keys| {
            let mut wanted: Vec<u32> = (first..)
                .zip(keys.chunks(bands))
                .filter(|(document, _)| is_asked(*document))
                .flat_map(|(_, keys)| keys)
                .copied()
                .collect();
            wanted.sort_unstable();
            wanted.dedup();
            let entries = self.database.with(|connection| postings::lookup(connection, &wanted))?;
            ordered_each(
                pieces(0..keys.len() / bands, collection.documents_per_unit().min(16)),
                || (Loader::new(collection), Shingler::new(matching.shingling)),
                |tools, piece| {
                    let mut found = Vec::new();
                    for at in piece.clone().filter(|&at| is_asked(first + at as u32)) {
                        let candidates = keys[at * bands..][..bands]
                            .iter()
                            .flat_map(|&key| postings::under(&entries, key))
                            .map(|&entry| entry as u32);
                        of_document(tools, first + at as u32, candidates.collect(), &mut found)?;
                    }
                    context.advance(piece.len() as u64).map(|()| found)
                },
                |found| found.into_iter().try_for_each(&mut *visit),
            )
        })
    }

    /// A stored document's name, unless it is gone or its fingerprint rules it out.
    fn name_if_alike(&self, id: u32, fingerprint: &[u8]) -> Result<Option<String>> {
        self.database.with(|connection| {
            let name = |row: &rusqlite::Row| {
                let stored = row.get_ref(1)?.as_blob()?;
                (stored.len() != fingerprint.len() || self.settings.plan.agree(stored, fingerprint))
                    .then(|| row.get(0))
                    .transpose()
            };
            Ok(connection
                .prepare_cached("SELECT name, fingerprint FROM documents WHERE id = ?")?
                .query_row([id], name)
                .optional()?
                .flatten())
        })
    }

    fn column<T: rusqlite::types::FromSql>(&self, select: &str, id: usize) -> Result<T> {
        self.database.with(|connection| {
            let value = connection.prepare_cached(select)?.query_row([id as i64], |row| row.get(0)).optional()?;
            value.ok_or_else(|| Fault::Refused(format!("document {id} is no longer in the index")))
        })
    }
}

impl Outsiders for Index {
    fn name(&self, number: usize) -> Result<String> {
        self.column("SELECT name FROM documents WHERE id = ?", number)
    }

    fn text(&self, number: usize) -> Result<String> {
        unpack(&self.column::<Vec<u8>>("SELECT packed FROM texts WHERE id = ?", number)?)
            .map_err(|fault| fault.at(&self.database.path))
    }

    fn named(&self, name: &str) -> Result<Vec<usize>> {
        self.database.with(|connection| {
            let mut select = connection.prepare_cached("SELECT id FROM documents WHERE name = ?")?;
            Ok(select.query_map([name], |row| row.get::<_, u32>(0).map(|id| id as usize))?.collect::<Result<_, _>>()?)
        })
    }

    /// A record that comes again in another file is a copy like any other.
    fn include(&self, collection: &Collection, document: u32, identities: &mut Identities) -> Result<bool> {
        let identity = identities.of(collection, document, &collection.catalog.row(document)?)?;
        let stored = "SELECT 1 FROM documents WHERE identity = ? AND source = ? AND source != ''";
        self.database
            .with(|connection| Ok(connection.prepare_cached(stored)?.exists(params![identity.key, identity.source])?))
    }
}
