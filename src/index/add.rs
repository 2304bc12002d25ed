//! Storing documents, in batches that each commit whole.

use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, params};

use super::database::{Database, is_all_older, migrate};
use super::fault::{Attempt, Fault};
use super::handle::Index;
use super::id_set::IdSet;
use super::remove::prune;
use super::{holdings, postings, scans};
use crate::dedup::{KeepOrder, Plan};
use crate::error::AtPath;
use crate::extract::holdings::Holdings;
use crate::extract::ocr::Reading;
use crate::extract::parts::Rule;
use crate::pipeline::catalog::{Digest, Row};
use crate::pipeline::identity::{Identities, Identity};
use crate::pipeline::sets::Loader;
use crate::pipeline::sketcher::{SketchSpace, Sketcher};
use crate::store::{Gate, Share};
use crate::support::parallel::{lock, ordered_each, pieces};
use crate::{Collection, Result, Stage};

/// A batch commits at this many band keys, or bytes of packed text.
const BATCH_ENTRIES: usize = 1 << 19;
const BATCH_BYTES: usize = 64 << 20;

/// How [`Index::add`] treats what it is given. Each field is the command's flag of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AddOptions {
    /// Whether to forget stored documents that have vanished from under the collection's paths.
    pub prune: bool,
    /// Whether to add only documents that match nothing stored, nor one added before them.
    pub only_new: bool,
}

/// What [`Index::add`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Added<'c> {
    /// Documents that were not stored before.
    pub added: u64,
    /// Documents whose words or unread parts had changed.
    pub replaced: u64,
    /// Documents that were stored as they are.
    pub unchanged: u64,
    /// Of the replaced and unchanged documents, those that an older release had stored.
    pub brought_up_to_date: u64,
    /// Documents that were forgotten.
    pub pruned: u64,
    /// With [`AddOptions::only_new`]: the documents that were left out, each with what it matches.
    pub refused: Option<Plan<'c>>,
}

pub(super) fn digest_bytes(digest: Digest) -> [u8; 16] {
    (u128::from(digest[1]) << 64 | u128::from(digest[0])).to_le_bytes()
}

/// All that is stored of a text, besides the text.
#[derive(Default, PartialEq)]
pub(super) struct Sketched {
    pub(super) keys: Vec<u32>,
    pub(super) fingerprint: Vec<u8>,
}

impl Sketched {
    pub(super) fn new(sketcher: &Sketcher, shingles: &[u64], space: &mut SketchSpace) -> Self {
        let mut sketched = Self::default();
        if !shingles.is_empty() {
            sketcher.sketch(shingles, space, &mut sketched.keys, &mut sketched.fingerprint);
        }
        sketched.keys.sort_unstable();
        sketched.keys.dedup();
        sketched
    }
}

/// A document, and what the index has of it.
struct Newcomer {
    document: u32,
    row: Row,
    identity: Identity,
    own: Holdings,
    /// The stored document that it is; whether that has the same name and source; and the same words.
    stored: Option<(u32, bool, bool)>,
    /// The holdings of that document, and the rule of their day.
    before: Holdings,
    rule: Rule,
}

impl Newcomer {
    /// `None` for a document that was passed over.
    fn of(
        collection: &Collection,
        document: u32,
        identities: &mut Identities,
    ) -> Result<Option<Self>> {
        let row = collection.catalog.row(document)?;
        let mut own = collection.holdings(document)?;
        match collection.file_digest(document)? {
            Some(digest) => own.parts = own.parts.with_file(digest),
            None if row.is_stand_in() => return Ok(None),
            None => {}
        }
        let identity = identities.of(collection, document, &row)?;
        let before = Holdings::default();
        Ok(Some(Self { document, row, identity, own, stored: None, before, rule: Rule::Current }))
    }

    fn look_up(&mut self, connection: &Connection) -> Attempt<()> {
        let Identity { name, source, key, .. } = &self.identity;
        let mut select = connection.prepare_cached(
            "SELECT id, name = ? AND source = ?, digest = ? FROM documents WHERE identity = ?",
        )?;
        let values = params![name, source, digest_bytes(self.row.digest), key];
        self.stored = select.query_row(values, |row| row.try_into()).optional()?;
        if let Some((id, ..)) = self.stored {
            (self.before, self.rule) = holdings::of(connection, id)?;
        }
        Ok(())
    }
}

struct Arrival {
    identity: Identity,
    /// The stored document that it is, and whether that has the same name and source.
    stored: Option<(u32, bool)>,
    digest: [u8; 16],
    /// `None` if it is stored already as it is.
    content: Option<(Sketched, i64, Vec<u8>)>,
    /// `None` if they are stored already as they are.
    holdings: Option<Holdings>,
    /// Whether it is stored with other holdings, by the rule of its day.
    holdings_differ: bool,
    is_older: bool,
    /// Set if its text came from OCR.
    reading: Option<Reading>,
}

struct Worker<'c> {
    loader: Loader<'c>,
    space: SketchSpace,
    identities: Identities,
    packer: Option<zstd::bulk::Compressor<'static>>,
}

/// Threads run only a few units ahead of the one that stores, so large units keep them at work
/// while it commits.
fn documents_per_unit(collection: &Collection) -> usize {
    let threads = rayon::current_num_threads();
    let room = collection.budget.bytes(Share::InFlight).min(BATCH_BYTES * 4) / threads;
    let usual = collection.documents_per_unit();
    let large = usual * (room >> 22).clamp(1, 32);
    large.min(collection.len() / threads / 8).max(usual)
}

impl Index {
    /// Stores a collection's documents: new ones are added, changed ones replaced, the rest
    /// skipped.
    ///
    /// It commits as it goes. After a crash the index is whole, and adding again completes the
    /// work.
    ///
    /// # Errors
    /// If the index cannot be used, which [`Error::index_fault`](crate::Error::index_fault)
    /// explains, or the collection has other settings.
    pub fn add<'c>(
        &'c self,
        collection: &'c Collection,
        options: &AddOptions,
    ) -> Result<Added<'c>> {
        self.accepts(&collection.matching)?;
        let _turn = lock(&self.writers);
        let database = Arc::new(self.connect()?);
        database.writing(|| {
            let refused = options
                .only_new
                .then(|| self.plan(&database, collection, &KeepOrder::default())?.without_members())
                .transpose()?;
            // From here on, the index must tell its older documents from the others.
            database.with(
                |connection| if is_all_older(connection)? { migrate(connection) } else { Ok(()) },
            )?;
            let count = collection.catalog.references_from;
            collection.context.observer.stage(Stage::Write, count as u64);
            let sketcher = Sketcher::of_banding(&self.settings.matching, self.settings.banding);
            let gate = Gate::new(&collection.budget);
            let was_empty = database.with(|connection| {
                Ok(!connection.prepare("SELECT 1 FROM documents")?.exists([])?)
            })?;
            let mut writer =
                Writer { batch: database.with(postings::next_batch)?, ..Writer::default() };
            ordered_each(
                pieces(0..count, documents_per_unit(collection)),
                || Worker {
                    loader: Loader::new(collection),
                    space: SketchSpace::default(),
                    identities: Identities::default(),
                    packer: None,
                },
                |worker, piece| {
                    let mut newcomers = Vec::new();
                    for document in piece.clone() {
                        if !refused.as_ref().is_some_and(|plan| plan.drops(document)) {
                            let identities = &mut worker.identities;
                            newcomers.extend(Newcomer::of(
                                collection,
                                document as u32,
                                identities,
                            )?);
                        }
                    }
                    // A look-up waits for the other threads, so a whole unit takes one turn.
                    if !was_empty {
                        database.with(|connection| {
                            newcomers.iter_mut().try_for_each(|one| one.look_up(connection))
                        })?;
                    }
                    let mut arrivals = Vec::new();
                    for newcomer in newcomers {
                        let _pass = gate.enter(collection.working_space(newcomer.document));
                        arrivals.push(Self::prepare(
                            &database, collection, newcomer, &sketcher, worker,
                        )?);
                    }
                    collection.context.advance(piece.len() as u64).map(|()| arrivals)
                },
                |arrivals| {
                    database.with(|connection| {
                        arrivals
                            .into_iter()
                            .try_for_each(|arrival| writer.store(connection, arrival))
                    })?;
                    if writer.entries.len() >= BATCH_ENTRIES || writer.bytes >= BATCH_BYTES {
                        database.with(|connection| writer.end_batch(connection))?;
                        database.commit_so_far()?;
                    }
                    Ok(())
                },
            )?;
            database.with(|connection| writer.end_batch(connection))?;
            let pruned =
                if options.prune { prune(&database, collection, &writer.seen)? } else { 0 };
            Ok(Added {
                added: writer.added,
                replaced: writer.replaced,
                unchanged: writer.unchanged,
                brought_up_to_date: writer.brought_up_to_date,
                pruned,
                refused,
            })
        })
    }

    fn prepare(
        database: &Database,
        collection: &Collection,
        newcomer: Newcomer,
        sketcher: &Sketcher,
        worker: &mut Worker,
    ) -> Result<Arrival> {
        let Newcomer { document, row, identity, own, stored, before, rule } = newcomer;
        let mut content = None;
        if !stored.is_some_and(|(_, _, same_words)| same_words) {
            let packer = match &mut worker.packer {
                Some(packer) => packer,
                none => none.insert(
                    zstd::bulk::Compressor::new(1)
                        .and_then(|mut packer| packer.include_checksum(true).map(|()| packer))
                        .at(&database.path)?,
                ),
            };
            let pack = |text: &str, shingler: &mut crate::shingle::Shingler| {
                packer.compress(text.as_bytes()).map(|packed| {
                    (
                        Sketched::new(sketcher, shingler.last_hashes(), &mut worker.space),
                        text.len() as i64,
                        packed,
                    )
                })
            };
            content = worker.loader.with_text(document, pack)?.transpose().at(&database.path)?;
        }
        let is_older = rule == Rule::Former;
        let holdings_differ = if is_older {
            own.parts.combined(rule) != before.parts.combined(rule)
        } else {
            own.parts.identity() != before.parts.identity() || own.is_deleted != before.is_deleted
        };
        let is_lost = content.is_none() && !stored.is_some_and(|(_, _, same_words)| same_words);
        let source = collection.source(&row);
        let memory = collection.listing.options(source).scan_memory.as_ref();
        Ok(Arrival {
            identity,
            stored: stored.map(|(id, same_place, _)| (id, same_place)),
            digest: digest_bytes(row.digest),
            content,
            holdings: Some(own).filter(|_| !is_lost && (holdings_differ || is_older)),
            holdings_differ: holdings_differ && !is_lost,
            is_older: is_older && !is_lost,
            reading: memory.filter(|_| !is_lost).and_then(|memory| memory.reading_of(&source.path)),
        })
    }
}

#[derive(Default)]
struct Writer {
    batch: i64,
    entries: Vec<u64>,
    bytes: usize,
    seen: IdSet,
    added: u64,
    replaced: u64,
    unchanged: u64,
    brought_up_to_date: u64,
}

impl Writer {
    fn store(&mut self, connection: &Connection, arrival: Arrival) -> Attempt<()> {
        let scan = arrival.reading.map(|reading| (reading, arrival.identity.key.clone()));
        self.store_document(connection, arrival)?;
        scan.map_or(Ok(()), |(reading, identity)| scans::store(connection, reading, &identity))
    }

    fn store_document(
        &mut self,
        connection: &Connection,
        Arrival { identity, stored, digest, content, holdings, holdings_differ, is_older, .. }: Arrival,
    ) -> Attempt<()> {
        let Identity { key, name, source } = identity;
        if let Some((id, same_place)) = stored {
            self.seen.insert(id);
            if content.is_some() || holdings_differ {
                self.replaced += 1;
            } else {
                self.unchanged += 1;
            }
            self.brought_up_to_date += u64::from(is_older);
            if let Some(holdings) = &holdings {
                holdings::clear(connection, id)?;
                holdings::store(connection, id, holdings)?;
            }
            if !same_place {
                connection
                    .prepare_cached("UPDATE documents SET name = ?, source = ? WHERE id = ?")?
                    .execute(params![name, source, id])?;
            }
        }
        let Some((Sketched { keys, fingerprint }, length, packed)) = content else { return Ok(()) };
        let id = if let Some((id, _)) = stored {
            let mut update = connection.prepare_cached(
                "UPDATE documents SET batch = ?, length = ?, digest = ?, fingerprint = ? WHERE id = ?",
            )?;
            update.execute(params![self.batch, length, digest, fingerprint, id]).map(|_| id)?
        } else {
            let mut insert = connection
                .prepare_cached("INSERT INTO documents VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)")?;
            let id = insert.insert(params![
                key,
                name,
                source,
                self.batch,
                length,
                digest,
                fingerprint
            ])?;
            self.added += 1;
            u32::try_from(id).map_err(|_| {
                Fault::Refused(format!("the index has had its limit of {} documents", u32::MAX))
            })?
        };
        connection
            .prepare_cached("INSERT OR REPLACE INTO texts VALUES (?, ?)")?
            .execute(params![id, packed])?;
        if let (None, Some(holdings)) = (stored, &holdings) {
            holdings::store(connection, id, holdings)?;
        }
        self.seen.insert(id);
        self.entries.extend(keys.iter().map(|&key| postings::entry(key, id)));
        self.bytes += packed.len();
        Ok(())
    }

    fn end_batch(&mut self, connection: &Connection) -> Attempt<()> {
        if std::mem::take(&mut self.bytes) > 0 {
            postings::append(connection, self.batch, &mut self.entries)?;
            self.batch += 1;
        }
        Ok(())
    }
}
