//! Reads documents again, and keeps the sources of passages while memory allows.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use ahash::AHashMap;

use super::words::Words;
use crate::pipeline::sets::{CHANGED, Rereader};
use crate::store::Share;
use crate::support::parallel::lock;
use crate::text::units::WordSpace;
use crate::{Collection, Result};

#[derive(Default)]
struct Kept {
    by_number: AHashMap<u32, Arc<Words>>,
    oldest_first: VecDeque<u32>,
    bytes: usize,
}

/// One thread's means of reading.
#[derive(Default)]
pub(super) struct Reader {
    rereader: Rereader,
    space: Box<WordSpace>,
    /// A footer is the source of passage after passage, and this spares them the shelf's lock.
    last_source: Option<Arc<Words>>,
}

pub(super) struct Shelf<'c> {
    collection: &'c Collection<'c>,
    kept: Mutex<Kept>,
}

impl<'c> Shelf<'c> {
    pub(super) fn new(collection: &'c Collection<'c>) -> Self {
        Self { collection, kept: Mutex::default() }
    }

    /// `None` if the document can no longer be read, which is reported.
    pub(super) fn read(&self, reader: &mut Reader, document: u32) -> Result<Option<Arc<Words>>> {
        let row = self.collection.catalog.row(document)?;
        let count = self.collection.count_shingles(&[document]) as usize;
        let cause = match reader.rereader.text(self.collection, &row)? {
            Ok(text) if text.len() as u64 == row.text_len && u32::try_from(text.len()).is_ok() => {
                let words = Words::new(document, text.into_owned(), count, &mut reader.space);
                if words.hashes.len() == count {
                    return Ok(Some(Arc::new(words)));
                }
                CHANGED.to_owned()
            }
            Ok(_) => CHANGED.to_owned(),
            Err(refusal) => refusal.cause(),
        };
        self.collection.report_lost(document, cause)?;
        Ok(None)
    }

    /// Like [`Self::read`], for a document that others are likely to need too.
    pub(super) fn read_and_keep(
        &self,
        reader: &mut Reader,
        document: u32,
    ) -> Result<Option<Arc<Words>>> {
        if reader.last_source.as_ref().is_none_or(|last| last.document != document) {
            let kept = lock(&self.kept).by_number.get(&document).cloned();
            reader.last_source = match kept {
                Some(words) => Some(words),
                None => self.read(reader, document)?.inspect(|words| self.keep(words)),
            };
        }
        Ok(reader.last_source.clone())
    }

    fn keep(&self, words: &Arc<Words>) {
        let document = words.document;
        let kept = &mut *lock(&self.kept);
        if kept.by_number.insert(document, words.clone()).is_none() {
            kept.oldest_first.push_back(document);
            kept.bytes += words.memory();
        }
        while kept.bytes > self.collection.budget.bytes(Share::Sets) && kept.oldest_first.len() > 1
        {
            let oldest =
                kept.oldest_first.pop_front().and_then(|oldest| kept.by_number.remove(&oldest));
            kept.bytes -= oldest.map_or(0, |oldest| oldest.memory());
        }
    }
}
