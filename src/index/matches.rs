//! Finds the stored documents that a collection's match, a block of documents at a time.

use ahash::AHashMap;

use super::crowd::{self, Crowd};
use super::fingerprints::Fingerprints;
use super::settings::{Settings, unicode_version};
use super::stored::Stored;
use super::{holdings, postings};
use crate::dedup::Outsiders;
use crate::extract::holdings::Holdings;
use crate::extract::parts::Rule;
use crate::pipeline::sets::{Loader, SetCache};
use crate::shingle::Shingler;
use crate::store::{Gate, Share};
use crate::support::name::path_name;
use crate::support::parallel::{ordered_each, pieces};
use crate::verify::Overlap;
use crate::{Collection, PartKind, Result, Stage, Warning};

/// Memory for each band key of a block: the key, and what is stored under it.
const BYTES_PER_KEY: usize = 32;
/// How many stored documents are tried where thousands have one text, and no part is rare.
const MOST_TRIED: usize = 64;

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
    /// Whether they differ in what was not read, such as attachments, comments or formulas.
    pub parts_differ: bool,
    pub(super) id: u32,
    /// What the collection's document holds and the stored one lacks.
    pub(super) missing: Option<PartKind>,
}

/// Which matches a search of the index gives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    All,
    /// For the head of each class: the first match, and the first that has all its parts if that is
    /// another.
    Keepers,
}

/// Documents whose keys are looked up together, so that each row of postings is read once for them
/// all.
struct Block<'b> {
    first: u32,
    /// Document by document.
    keys: &'b [u32],
    bands: usize,
    /// What is stored under those keys, rising.
    entries: Vec<u64>,
    fingerprints: Fingerprints,
    /// For the documents in large buckets: their matches among the stored ones there, by rising
    /// number.
    crowded: AHashMap<u32, Vec<(u32, Overlap)>>,
}

impl Block<'_> {
    fn buckets(&self, document: u32) -> impl Iterator<Item = &[u64]> {
        let keys = &self.keys[(document - self.first) as usize * self.bands..][..self.bands];
        keys.iter().map(|&key| postings::under(&self.entries, key))
    }

    fn shares_a_band(&self, document: u32, id: u32) -> bool {
        self.buckets(document)
            .any(|bucket| bucket.binary_search_by_key(&id, |&entry| entry as u32).is_ok())
    }
}

pub(super) struct Search<'s> {
    stored: &'s Stored,
    settings: &'s Settings,
    collection: &'s Collection<'s>,
    wanted: Wanted,
    stored_sets: SetCache,
    gate: Gate,
}

impl<'s> Search<'s> {
    pub(super) fn new(
        stored: &'s Stored,
        settings: &'s Settings,
        collection: &'s Collection,
        wanted: Wanted,
    ) -> Self {
        Self {
            stored,
            settings,
            collection,
            wanted,
            stored_sets: SetCache::new(collection),
            gate: Gate::new(&collection.budget),
        }
    }

    pub(super) fn run(&self, visit: &mut (dyn FnMut(Match) -> Result<()> + Send)) -> Result<()> {
        let Collection { catalog, context, matching, budget, .. } = self.collection;
        if self.settings.unicode_version != unicode_version() {
            let made = &self.settings.unicode_version;
            let cause = format!(
                "made under Unicode {made}; a text with characters that are newer may be missed"
            );
            context.observer.warn(&Warning::notice(path_name(&self.stored.database.path), cause));
        }
        context.observer.stage(Stage::Verify, self.collection.len() as u64);
        let bands = self.settings.banding.bands();
        catalog.sketches.each_block_of_keys(
            budget.bytes(Share::Partitions) / BYTES_PER_KEY / bands,
            |first, keys| {
                let block = self.look_up(first, keys)?;
                ordered_each(
                    pieces(
                        first as usize..first as usize + keys.len() / bands,
                        self.collection.documents_per_unit().min(16),
                    ),
                    || (Loader::new(self.collection), Shingler::new(matching.shingling)),
                    |(loader, shingler), piece| {
                        let mut found = Vec::new();
                        for document in piece
                            .clone()
                            .map(|document| document as u32)
                            .filter(|&document| self.is_asked(document))
                        {
                            self.of_document(&block, document, loader, shingler, &mut found)?;
                        }
                        context.advance(piece.len() as u64).map(|()| found)
                    },
                    |found| found.into_iter().try_for_each(&mut *visit),
                )
            },
        )
    }

    fn is_asked(&self, document: u32) -> bool {
        let Collection { catalog, classes, matching, .. } = self.collection;
        let can_match = catalog.has_text(document)
            || (matching.identical && catalog.is_wordless_file(document));
        can_match && (self.wanted == Wanted::All || classes.head(document) == document)
    }

    fn look_up<'b>(&self, first: u32, keys: &'b [u32]) -> Result<Block<'b>> {
        let bands = self.settings.banding.bands();
        let catalog = &self.collection.catalog;
        let asked = || {
            (first..)
                .zip(keys.chunks(bands))
                .filter(|&(document, _)| self.is_asked(document) && catalog.has_text(document))
        };
        let mut sought: Vec<u32> = asked().flat_map(|(_, keys)| keys).copied().collect();
        sought.sort_unstable();
        sought.dedup();
        let entries =
            self.stored.database.with(|connection| postings::lookup(connection, &sought))?;

        let only_first = self.wanted == Wanted::Keepers;
        let crowd = Crowd::new(asked(), &entries);
        let crowded = crowd.join(self.collection, self.stored, only_first)?;
        let buckets = entries
            .chunk_by(|a, b| a >> 32 == b >> 32)
            .filter(|bucket| crowded.is_empty() || !crowd::is_large(bucket));
        let fingerprints = Fingerprints::read(
            self.stored,
            buckets.flatten().map(|&entry| entry as u32).collect(),
            &self.collection.budget,
        )?;
        Ok(Block { first, keys, bands, entries, fingerprints, crowded })
    }

    /// The stored documents to try, rising, each with what it shares if that is known already.
    ///
    /// However the crowd was joined, only what the bands propose is tried, so that the answer is
    /// the same.
    fn candidates(
        &self,
        block: &Block,
        document: u32,
        own_print: &[u8],
    ) -> Result<Vec<(u32, Option<Overlap>)>> {
        let agrees =
            |id: u32| block.fingerprints.agrees(self.stored, id, own_print, &self.settings.banding);
        let mut candidates = Vec::new();
        let mut skips_large = block.crowded.contains_key(&document);
        for &(id, overlap) in block.crowded.get(&document).into_iter().flatten() {
            if block.shares_a_band(document, id) && agrees(id)? {
                candidates.push((id, Some(overlap)));
            } else if self.wanted == Wanted::Keepers {
                // Only the first match was looked for, and the bands do not propose it.
                skips_large = false;
            }
        }
        for bucket in
            block.buckets(document).filter(|bucket| !(skips_large && crowd::is_large(bucket)))
        {
            candidates.extend(bucket.iter().map(|&entry| (entry as u32, None)));
        }
        candidates.sort_by_key(|candidate| candidate.0);
        candidates.dedup_by_key(|candidate| candidate.0);
        Ok(candidates)
    }

    fn of_document(
        &self,
        block: &Block,
        document: u32,
        loader: &mut Loader,
        shingler: &mut Shingler,
        found: &mut Vec<Match>,
    ) -> Result<()> {
        let collection = self.collection;
        let stored = self.stored;
        let Collection { catalog, matching, .. } = collection;
        if !catalog.has_text(document) {
            return self.of_wordless_file(document, found);
        }
        let mut buffer = Vec::new();
        let mut set = None;
        let own_print = catalog.sketches.fingerprint(document, &mut buffer)?;
        let _pass = self.gate.enter(2 * collection.working_space(document));
        let mut own = None;
        let mut has_matched = false;
        let mut candidates = self.candidates(block, document, own_print)?.into_iter();
        while let Some((id, mut overlap)) = candidates.next() {
            loader.effort.candidates += 1;
            if overlap.is_none()
                && block.fingerprints.agrees(stored, id, own_print, &self.settings.banding)?
            {
                let set = match &set {
                    Some(set) => set,
                    None => set.insert(loader.set(collection.classes.head(document))?),
                };
                let other = self.stored_sets.get_or(id, true, || {
                    loader.effort.sets_built += 1;
                    Ok(shingler.set(&stored.text(id as usize)?))
                })?;
                loader.effort.comparisons += 1;
                overlap = Overlap::meeting(set, &other, matching.measure, matching.threshold);
            }
            let Some(overlap) = overlap else { continue };
            let own = match &own {
                Some(own) => own,
                None => own.insert(collection.holdings(document)?),
            };
            let (kept, rule) = stored.holdings(id as usize)?;
            let missing =
                own.missing_from(&kept, rule, matching.threshold).filter(|_| !matching.text_only);
            let is_passed_over = self.must_pass_over(document, &kept)?;
            if !is_passed_over {
                found.push(Match {
                    document: document as usize,
                    name: stored.name(id as usize)?,
                    overlap,
                    parts_differ: own.parts.combined(rule) != kept.parts.combined(rule),
                    id,
                    missing,
                });
            }
            if self.wanted == Wanted::Keepers {
                if missing.is_none() && !is_passed_over {
                    break;
                }
                if !std::mem::replace(&mut has_matched, true) {
                    let mut others = self.other_keepers(block, document, own, (&kept, rule))?;
                    others.retain(|&other| other > id);
                    candidates =
                        others.into_iter().map(|id| (id, None)).collect::<Vec<_>>().into_iter();
                }
            }
        }
        Ok(())
    }

    /// Whether a keeper is wanted for a class with a live member, and this one is a deleted copy.
    fn must_pass_over(&self, head: u32, kept: &Holdings) -> Result<bool> {
        if self.wanted == Wanted::Keepers && kept.is_deleted {
            for member in self.collection.classes.onwards(head) {
                if !self.collection.is_deleted(member, &self.collection.catalog.row(member)?) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The stored documents to try, rising, once the first match has proved no keeper.
    fn other_keepers(
        &self,
        block: &Block,
        document: u32,
        own: &Holdings,
        (first, rule): (&Holdings, Rule),
    ) -> Result<Vec<u32>> {
        let holders = |kind, digest, most: usize| {
            let most = u32::try_from(most).unwrap_or(u32::MAX);
            self.stored
                .database
                .with(|connection| holdings::holders(connection, kind, digest, most))
        };
        let earliest =
            block.buckets(document).flat_map(|bucket| bucket.iter().take(MOST_TRIED + 1));
        let mut ids: Vec<u32> = earliest.map(|&entry| entry as u32).collect();
        ids.sort_unstable();
        ids.dedup();
        if ids.len() <= MOST_TRIED {
            return Ok(ids);
        }
        // Among so many, only those that have what the first one lacks are worth comparing.
        let heeds_parts = !self.collection.matching.text_only;
        let lacked: Vec<_> =
            own.parts.needed(rule).filter(|part| heeds_parts && !first.parts.has(part)).collect();
        let mut rarest = None;
        for part in lacked.iter().take(MOST_TRIED) {
            rarest = Some(holders(part.kind, part.digest, MOST_TRIED + 1)?)
                .filter(|ids| ids.len() <= MOST_TRIED);
            if rarest.is_some() {
                break;
            }
        }
        match (rarest, own.parts.tables(), lacked.first()) {
            (Some(few), ..) => ids = few,
            (None, Some(tables), _) => {
                ids.truncate(MOST_TRIED / 16);
                ids.extend(holders(tables.kind, tables.digest, MOST_TRIED)?);
                ids.sort_unstable();
                ids.dedup();
            }
            (None, None, Some(part)) => ids = holders(part.kind, part.digest, usize::MAX)?,
            (None, None, None) => {}
        }
        ids.retain(|&id| block.shares_a_band(document, id));
        Ok(ids)
    }

    fn of_wordless_file(&self, document: u32, found: &mut Vec<Match>) -> Result<()> {
        let Some(digest) = self.collection.file_digest(document)? else { return Ok(()) };
        let holders = |connection: &_| {
            holdings::holders(connection, PartKind::EmbeddedFile, digest, u32::MAX)
        };
        for id in self.stored.database.with(holders)? {
            if self.must_pass_over(document, &self.stored.holdings(id as usize)?.0)? {
                continue;
            }
            found.push(Match {
                document: document as usize,
                name: self.stored.name(id as usize)?,
                overlap: Overlap::whole(0),
                parts_differ: false,
                id,
                missing: None,
            });
            if self.wanted == Wanted::Keepers {
                break;
            }
        }
        Ok(())
    }
}
