//! Finding the stored documents that a collection's match.

use std::sync::Arc;

use rusqlite::OptionalExtension;

use super::database::Database;
use super::handle::Index;
use super::stored::Stored;
use super::{parts, postings, settings};
use crate::dedup::{HeldBack, KeepOrder, Outsiders, Plan, Removal, SavedPlan, Verdicts};
use crate::name::path_name;
use crate::parallel::{ordered_each, pieces};
use crate::pipeline::sets::{Loader, SetCache};
use crate::shingle::Shingler;
use crate::store::Gate;
use crate::verify::Overlap;
use crate::{Collection, Error, PartKind, Result, Stage, Warning};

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
    /// Whether they differ in attachments, embedded files, form data or pictures.
    pub parts_differ: bool,
    id: u32,
    /// What the collection's document holds and the stored one lacks.
    missing: Option<PartKind>,
}

/// Which matches a search of the index gives.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    All,
    /// For the head of each class: the first match, and the first that has all its parts if that is another.
    Keepers,
}

impl Index {
    /// Hands each match to `visit`: by document, and then in the order in which the stored ones were first added.
    pub fn query(&self, collection: &Collection, mut visit: impl FnMut(Match) -> Result<()> + Send) -> Result<()> {
        self.accepts(&collection.matching)?;
        let stored = Stored { database: self.connect()?.into() };
        stored.database.reading(|| self.matches(&stored, collection, Wanted::All, &mut visit))
    }

    /// Like [`Collection::dedup`], with the stored documents counting as kept before all others.
    /// A document that is itself stored is never dropped.
    pub fn dedup<'c>(&'c self, collection: &'c Collection, order: &KeepOrder) -> Result<Plan<'c>> {
        self.accepts(&collection.matching)?;
        let database = Arc::new(self.connect()?);
        database.reading(|| self.plan(&database, collection, order))
    }

    /// Like [`Collection::verify_plan`], for a plan whose keepers may be stored documents.
    pub fn verify_plan<'c>(&'c self, collection: &'c Collection, saved: &SavedPlan) -> Result<Plan<'c>> {
        let database = Arc::new(self.connect()?);
        database.reading(|| collection.verify_plan_with(saved, Some(Box::new(Stored { database: database.clone() }))))
    }

    pub(super) fn plan<'c>(
        &self,
        database: &Arc<Database>,
        collection: &'c Collection,
        order: &KeepOrder,
    ) -> Result<Plan<'c>> {
        let (stored, mut verdicts) = (Stored { database: database.clone() }, Verdicts::default());
        self.matches(&stored, collection, Wanted::Keepers, &mut |found| {
            let kept = collection.len() + found.id as usize;
            let removal = Removal::new(found.document, kept, found.overlap, collection.matching.measure);
            match found.missing {
                Some(cause) => verdicts.held_back.push(HeldBack { removal, cause }),
                None => verdicts.removals.push(removal),
            }
            Ok(())
        })?;
        collection.dedup_after(order, Some(Box::new(stored)), verdicts)
    }

    fn matches(
        &self,
        stored: &Stored,
        collection: &Collection,
        wanted: Wanted,
        visit: &mut (dyn FnMut(Match) -> Result<()> + Send),
    ) -> Result<()> {
        let Collection { catalog, context, matching, .. } = collection;
        if self.settings.unicode_version != settings::unicode_version() {
            let cause = format!(
                "made under Unicode {}; a text with characters that are newer may be missed",
                self.settings.unicode_version
            );
            context.observer.warn(&Warning::notice(path_name(&stored.database.path), cause));
        }
        context.observer.stage(Stage::Verify, collection.len() as u64);
        let (bands, stored_sets, gate) =
            (self.settings.plan.bands(), SetCache::new(collection), Gate::new(&collection.budget));
        let is_asked = |document: u32| {
            let can_match = catalog.has_text(document) || (matching.identical && catalog.is_wordless_file(document));
            can_match && (wanted == Wanted::All || collection.classes.head(document) == document)
        };
        let of_document = |(loader, shingler): &mut (Loader, Shingler),
                           document: u32,
                           mut candidates: Vec<u32>,
                           found: &mut Vec<Match>| {
            if let Some(digest) = collection.file_digest(document)? {
                let copies = stored.database.with(|connection| parts::holders(connection, digest))?;
                for id in copies.into_iter().take(if wanted == Wanted::All { usize::MAX } else { 1 }) {
                    let (name, overlap) = (stored.name(id as usize)?, Overlap::whole(0));
                    found.push(Match {
                        document: document as usize,
                        name,
                        overlap,
                        parts_differ: false,
                        id,
                        missing: None,
                    });
                }
                return Ok(());
            }
            candidates.sort_unstable();
            candidates.dedup();
            // Once a match has lacked a part, only the holders of that part are worth comparing.
            let (own_parts, mut holders) = (catalog.parts(document), None::<Vec<u32>>);
            let (mut buffer, mut set) = (Vec::new(), None);
            let fingerprint = catalog.fingerprint(document, &mut buffer)?;
            let _pass = gate.enter(2 * collection.working_space(document));
            for id in candidates {
                if holders.as_ref().is_some_and(|holders| holders.binary_search(&id).is_err()) {
                    continue;
                }
                let Some(name) = self.name_if_alike(stored, id, fingerprint)? else { continue };
                let set = match &set {
                    Some(set) => set,
                    None => set.insert(loader.set(collection.classes.head(document))?),
                };
                let other = stored_sets.get_or(id, true, || Ok(shingler.set(&stored.text(id as usize)?)))?;
                let Some(overlap) = Overlap::meeting(set, &other, matching.measure, matching.threshold) else {
                    continue;
                };
                let parts = stored.parts(id as usize)?;
                let parts_differ = parts.combined() != own_parts.combined();
                let missing = own_parts.missing_from(&parts).filter(|_| !matching.text_only);
                found.push(Match { document: document as usize, name, overlap, parts_differ, id, missing });
                if wanted == Wanted::Keepers {
                    let lacked = own_parts.digests().find(|&own| parts.digests().all(|digest| digest != own));
                    let Some(lacked) = lacked.filter(|_| missing.is_some()) else { break };
                    holders = Some(stored.database.with(|connection| parts::holders(connection, lacked))?);
                }
            }
            Ok::<_, Error>(())
        };
        catalog.each_block_of_keys(BLOCK, |first, keys| {
            let mut sought: Vec<u32> = (first..)
                .zip(keys.chunks(bands))
                .filter(|(document, _)| is_asked(*document))
                .flat_map(|(_, keys)| keys)
                .copied()
                .collect();
            sought.sort_unstable();
            sought.dedup();
            let entries = stored.database.with(|connection| postings::lookup(connection, &sought))?;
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
    fn name_if_alike(&self, stored: &Stored, id: u32, fingerprint: &[u8]) -> Result<Option<String>> {
        stored.database.with(|connection| {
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
}
