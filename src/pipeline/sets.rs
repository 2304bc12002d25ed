//! Reads documents again for verification, and keeps their sets while memory allows.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::Read;
use std::sync::{Arc, Mutex, MutexGuard};

use ahash::AHashMap;

use super::catalog::{Row, digest};
use super::collection::Collection;
use super::effort::Effort;
use crate::extract::Refusal;
use crate::input::buffers::Buffers;
use crate::input::document;
use crate::input::record::Place;
use crate::input::seekable::Seekable;
use crate::input::source::Body;
use crate::shingle::{ShingleSet, Shingler};
use crate::store::{Gate, Share};
use crate::support::parallel::{lock, ordered_each};
use crate::{Error, Result};

pub(crate) const CHANGED: &str = "changed while the run was reading it";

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
            (Place::Transient, _) => Ok(crate::extract::decode::narrow_text(
                collection.catalog.kept_text(row, &mut self.buffers.bytes)?,
            )),
            (Place::Line { offset, len }, _) => self
                .read_line(row.source, || source.open(), offset, len as usize)
                .map_err(Refusal::from)
                .and_then(|()| {
                    let Buffers { bytes, parser } = &mut self.buffers;
                    parser
                        .parse(source, options, &bytes[..len as usize])
                        .map(|record| record.text)
                        .map_err(|_| Refusal::Broken(CHANGED.into()))
                }),
            _ => document::read(
                source,
                options,
                collection.budget.longest_text(),
                document::Purpose::Compare,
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

impl Collection<'_> {
    /// A document's text, read again.
    ///
    /// # Errors
    /// If there is no such document, or it can no longer be read.
    pub fn text(&self, document: usize) -> Result<String> {
        match Rereader::default().text(self, &self.checked_row(document)?)? {
            Ok(text) => Ok(text.into_owned()),
            Err(refusal) => Err(Error::input(self.name(document)?, refusal.cause())),
        }
    }
}

/// One thread's means of building sets.
pub(crate) struct Loader<'c> {
    collection: &'c Collection<'c>,
    rereader: Rereader,
    shingler: Shingler,
    /// What this thread has done. It is added to the collection's in the end.
    pub(crate) effort: Effort,
}

impl Drop for Loader<'_> {
    fn drop(&mut self) {
        lock(&self.collection.effort).add_counts(&self.effort);
    }
}

impl<'c> Loader<'c> {
    pub(crate) fn new(collection: &'c Collection<'c>) -> Self {
        Self {
            collection,
            rereader: Rereader::default(),
            shingler: collection.matching.shingler(),
            effort: Effort::default(),
        }
    }

    /// Hands `work` the document's text and a shingler that has just cut it and left out what is
    /// ignored, unless it is no longer what was sketched.
    pub(crate) fn with_text<T>(
        &mut self,
        document: u32,
        work: impl FnOnce(&str, &mut Shingler) -> T,
    ) -> Result<Option<T>> {
        let row = self.collection.catalog.row(document)?;
        let outcome = match self.rereader.text(self.collection, &row)? {
            Ok(text) if digest(self.shingler.hashes(&text)) == row.digest => {
                self.shingler.leave_out(&self.collection.ignored);
                Ok(work(&text, &mut self.shingler))
            }
            Ok(_) => Err(CHANGED.to_owned()),
            Err(refusal) => Err(refusal.cause()),
        };
        self.rereader.buffers.release_if_large();
        self.shingler.release_if_large();
        outcome
            .map(Some)
            .or_else(|cause| self.collection.report_lost(document, cause).map(|()| None))
    }

    /// Like [`Self::with_text`], for work that needs no text and so may be spared the reading.
    pub(crate) fn with_shingles<T>(
        &mut self,
        document: u32,
        work: impl FnOnce(&mut Shingler) -> T,
    ) -> Result<Option<T>> {
        let catalog = &self.collection.catalog;
        let is_kept = !catalog.kept.is_empty()
            && catalog.kept.read(catalog.row(document)?.digest, self.shingler.hashes_mut())?;
        if !is_kept {
            return self.with_text(document, |_, shingler| work(shingler));
        }
        self.shingler.leave_out(&self.collection.ignored);
        let done = work(&mut self.shingler);
        self.shingler.release_if_large();
        Ok(Some(done))
    }

    /// The set of a class, from its first member that can still be read. Empty if none can.
    pub(crate) fn set(&mut self, head: u32) -> Result<ShingleSet> {
        self.effort.sets_built += 1;
        for document in self.collection.classes.onwards(head) {
            if let Some(set) = self.with_shingles(document, Shingler::last_set)? {
                return Ok(set);
            }
        }
        Ok(ShingleSet::default())
    }
}

/// Builds the sets of `heads` on all cores. `visit` adds what it makes of each to a batch, and
/// `collect` gets the batches in order.
pub(crate) fn each_set<S: Default, B: Default + Send>(
    collection: &Collection,
    heads: &[u32],
    visit: impl Fn(&mut S, u32, ShingleSet, &mut B) + Sync,
    mut collect: impl FnMut(B) -> Result<()> + Send,
) -> Result<()> {
    let gate = Gate::new(&collection.budget);
    ordered_each(
        heads.chunks(collection.documents_per_unit()),
        || (Loader::new(collection), S::default()),
        |(loader, scratch), heads| {
            let mut batch = B::default();
            for &head in heads {
                let _pass = gate.enter(collection.working_space(head));
                visit(scratch, head, loader.set(head)?, &mut batch);
            }
            Ok(batch)
        },
        |batch| collect(batch).and_then(|()| collection.context.advance(0)),
    )
}

const SHARDS: usize = 64;
const ENTRY_OVERHEAD: usize = 128;

/// A set that is borrowed from the cache, or shared with it.
pub(crate) enum Cached<'c> {
    Pinned(&'c ShingleSet),
    Shared(Arc<ShingleSet>),
}

impl std::ops::Deref for Cached<'_> {
    type Target = ShingleSet;

    fn deref(&self) -> &ShingleSet {
        match self {
            Self::Pinned(set) => set,
            Self::Shared(set) => set,
        }
    }
}

/// Sets for all threads: some that stay and need no lock, and the ones most recently built.
pub(crate) struct SetCache {
    /// By head.
    pinned: Vec<Option<Arc<ShingleSet>>>,
    pinned_bytes: usize,
    shards: [Mutex<AHashMap<u32, Arc<ShingleSet>>>; SHARDS],
    /// Oldest first, with their sizes; and their total size.
    queue: Mutex<(VecDeque<(u32, usize)>, usize)>,
    pub(crate) capacity: usize,
}

impl SetCache {
    pub(crate) fn new(collection: &Collection) -> Self {
        Self {
            pinned: Vec::new(),
            pinned_bytes: 0,
            shards: std::array::from_fn(|_| Mutex::default()),
            queue: Mutex::default(),
            capacity: collection
                .budget
                .bytes(Share::Sets)
                .saturating_sub(collection.catalog.kept.memory()),
        }
    }

    /// Keeps a set for good, while that takes at most half the room. Heads must come in rising
    /// order.
    pub(super) fn pin(&mut self, head: u32, set: Arc<ShingleSet>) {
        let size = set.memory() + ENTRY_OVERHEAD + 8 * (head as usize - self.pinned.len());
        if self.pinned_bytes + 2 * size <= self.capacity {
            self.pinned.resize(head as usize, None);
            self.pinned.push(Some(set));
            self.pinned_bytes += size;
            self.capacity -= size;
        }
    }

    fn shard(&self, head: u32) -> MutexGuard<'_, AHashMap<u32, Arc<ShingleSet>>> {
        lock(&self.shards[head as usize % SHARDS])
    }

    /// Frees a set that will not be asked for again.
    pub(crate) fn forget(&self, head: u32) {
        self.shard(head).remove(&head);
    }

    /// The set of a class. It is kept if `needed_again`.
    #[inline]
    pub(crate) fn get(
        &self,
        loader: &mut Loader,
        head: u32,
        needed_again: bool,
    ) -> Result<Cached<'_>> {
        match self.pinned.get(head as usize) {
            Some(Some(set)) => Ok(Cached::Pinned(set)),
            _ => self.get_or(head, needed_again, || loader.set(head)).map(Cached::Shared),
        }
    }

    /// The set kept under `head`, or else the one that `load` builds.
    pub(crate) fn get_or(
        &self,
        head: u32,
        needed_again: bool,
        load: impl FnOnce() -> Result<ShingleSet>,
    ) -> Result<Arc<ShingleSet>> {
        if let Some(set) = self.shard(head).get(&head) {
            return Ok(set.clone());
        }
        let set = Arc::new(load()?);
        let size = set.memory() + ENTRY_OVERHEAD;
        if needed_again
            && size <= self.capacity / 2
            && self.shard(head).insert(head, set.clone()).is_none()
        {
            let (queue, total) = &mut *lock(&self.queue);
            queue.push_back((head, size));
            *total += size;
            while *total > self.capacity
                && let Some((oldest, size)) = queue.pop_front()
            {
                self.forget(oldest);
                *total -= size;
            }
        }
        Ok(set)
    }
}
