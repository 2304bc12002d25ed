//! Reads documents again for verification, and keeps their sets while memory allows.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::Read;
use std::sync::{Arc, Mutex};

use ahash::AHashMap;

use super::Collection;
use super::catalog::{Row, digest};
use crate::Result;
use crate::input::scan::{Buffers, Place};
use crate::input::source::{Body, Seekable};
use crate::input::{Refusal, document};
use crate::parallel::lock;
use crate::shingle::{ShingleSet, Shingler};
use crate::store::Share;

const CHANGED: &str = "changed while the run was reading it";

/// Reads texts again, keeping open the files of records it used last.
#[derive(Default)]
pub(crate) struct Rereader {
    buffers: Buffers,
    open: Vec<(u32, Seekable)>,
}

impl Rereader {
    const MOST_OPEN: usize = 8;

    /// The outer error ends the run; the inner one concerns this document alone.
    pub(crate) fn text<'r>(
        &'r mut self,
        collection: &'r Collection,
        row: &Row,
    ) -> Result<Result<Cow<'r, str>, Refusal>> {
        let source = &collection.listing.sources[row.source as usize];
        let options = collection.listing.options(source);
        Ok(match (row.place(), &source.body) {
            (Place::Memory(index), Body::Texts(texts)) => Ok(texts.text(index).into()),
            (Place::Transient, _) => {
                Ok(crate::input::decode::narrow_text(collection.catalog.kept_text(row, &mut self.buffers.bytes)?))
            }
            (Place::Line { offset, len }, _) => self
                .read_line(row.source, || source.open(), offset, len as usize)
                .map_err(Refusal::from)
                .and_then(|()| {
                    let Buffers { bytes, parser } = &mut self.buffers;
                    parser
                        .parse(source, options, &bytes[..len as usize])
                        .map(|(_, text)| text)
                        .map_err(|_| Refusal::Broken(CHANGED.into()))
                }),
            _ => document::read(
                source,
                options,
                collection.budget.longest_text(),
                collection.context.observer,
                &mut self.buffers.bytes,
            )
            .map(|read| read.text),
        })
    }

    fn read_line(
        &mut self,
        source: u32,
        open: impl FnOnce() -> std::io::Result<Seekable>,
        offset: u64,
        len: usize,
    ) -> std::io::Result<()> {
        let at = self.open.iter().position(|(known, _)| *known == source);
        let file = at.map_or_else(open, |at| Ok(self.open.remove(at).1))?;
        let bytes = &mut self.buffers.bytes;
        bytes.resize(bytes.len().max(len), 0);
        let outcome = file.reader_at(offset).read_exact(&mut bytes[..len]);
        self.open.truncate(Self::MOST_OPEN - 1);
        self.open.insert(0, (source, file));
        outcome
    }
}

/// One thread's means of comparing documents.
pub(crate) struct Loader<'c> {
    collection: &'c Collection<'c>,
    rereader: Rereader,
    shingler: Shingler,
    /// The document last asked about, its fingerprint, and room for another's.
    fingerprints: (Option<u32>, Vec<u8>, Vec<u8>),
}

impl<'c> Loader<'c> {
    pub(crate) fn new(collection: &'c Collection<'c>) -> Self {
        Self {
            collection,
            rereader: Rereader::default(),
            shingler: collection.matching.shingler(),
            fingerprints: Default::default(),
        }
    }

    /// Hands `work` the document's text and a shingler that has just cut it, unless it is no longer what was sketched.
    pub(crate) fn with_text<T>(
        &mut self,
        document: u32,
        work: impl FnOnce(&str, &mut Shingler) -> T,
    ) -> Result<Option<T>> {
        let row = self.collection.catalog.row(document)?;
        let outcome = match self.rereader.text(self.collection, &row)? {
            Ok(text) if digest(self.shingler.hashes(&text)) == row.digest => Ok(work(&text, &mut self.shingler)),
            Ok(_) => Err(CHANGED.to_owned()),
            Err(refusal) => Err(refusal.cause()),
        };
        self.rereader.buffers.release_if_large();
        self.shingler.release_if_large();
        outcome.map(Some).or_else(|cause| self.collection.report_lost(document, cause).map(|()| None))
    }

    /// The set of a class, from its first member that can still be read. Empty if none can.
    pub(crate) fn set(&mut self, head: u32) -> Result<ShingleSet> {
        for document in self.collection.classes.onwards(head) {
            if let Some(set) = self.with_text(document, |_, shingler| shingler.last_set())? {
                return Ok(set);
            }
        }
        Ok(ShingleSet::default())
    }

    /// Whether two documents' fingerprints leave it possible that they match.
    #[inline]
    pub(crate) fn may_match(&mut self, a: u32, b: u32) -> Result<bool> {
        let Collection { sketcher: Some(sketcher), catalog, .. } = self.collection else { return Ok(true) };
        let (known, first, buffer) = &mut self.fingerprints;
        if *known != Some(a) {
            catalog.fingerprint(a, buffer)?.clone_into(first);
            *known = Some(a);
        }
        Ok(sketcher.agree(first, catalog.fingerprint(b, buffer)?))
    }
}

const SHARDS: usize = 64;
const ENTRY_OVERHEAD: usize = 128;

/// The sets most recently built, shared by all threads.
pub(crate) struct SetCache {
    shards: [Mutex<AHashMap<u32, Arc<ShingleSet>>>; SHARDS],
    /// Oldest first, with their sizes; and their total size.
    queue: Mutex<(VecDeque<(u32, usize)>, usize)>,
    capacity: usize,
}

impl SetCache {
    pub(crate) fn new(collection: &Collection) -> Self {
        Self {
            shards: std::array::from_fn(|_| Mutex::default()),
            queue: Mutex::default(),
            capacity: collection.budget.bytes(Share::Sets),
        }
    }

    /// The set of a class. It is kept if `needed_again`.
    pub(crate) fn get(&self, loader: &mut Loader, head: u32, needed_again: bool) -> Result<Arc<ShingleSet>> {
        self.get_or(head, needed_again, || loader.set(head))
    }

    /// The set kept under `head`, or else the one that `load` builds.
    pub(crate) fn get_or(
        &self,
        head: u32,
        needed_again: bool,
        load: impl FnOnce() -> Result<ShingleSet>,
    ) -> Result<Arc<ShingleSet>> {
        let shard = |head: u32| lock(&self.shards[head as usize % SHARDS]);
        if let Some(set) = shard(head).get(&head) {
            return Ok(set.clone());
        }
        let set = Arc::new(load()?);
        let size = set.memory() + ENTRY_OVERHEAD;
        if needed_again && size <= self.capacity / 2 && shard(head).insert(head, set.clone()).is_none() {
            let (queue, total) = &mut *lock(&self.queue);
            queue.push_back((head, size));
            *total += size;
            while *total > self.capacity
                && let Some((oldest, size)) = queue.pop_front()
            {
                shard(oldest).remove(&oldest);
                *total -= size;
            }
        }
        Ok(set)
    }
}
