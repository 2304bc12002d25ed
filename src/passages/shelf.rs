//! Reads documents again, and keeps the sources of passages while memory allows.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use ahash::AHashMap;

use super::words::Words;
use crate::pipeline::sets::{CHANGED, Rereader};
use crate::store::Share;
use crate::support::parallel::lock;
use crate::{Collection, Result};

#[derive(Default)]
struct Kept {
    by_number: AHashMap<u32, Arc<Words>>,
    oldest_first: VecDeque<u32>,
    bytes: usize,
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
    pub(super) fn read(
        &self,
        rereader: &mut Rereader,
        document: u32,
    ) -> Result<Option<Arc<Words>>> {
        if let Some(words) = lock(&self.kept).by_number.get(&document) {
            return Ok(Some(words.clone()));
        }
        let row = self.collection.catalog.row(document)?;
        let count = self.collection.count_shingles(&[document]) as usize;
        let cause = match rereader.text(self.collection, &row)? {
            Ok(text) if text.len() as u64 == row.text_len && u32::try_from(text.len()).is_ok() => {
                let words = Words::new(document, text.into_owned(), count);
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
        rereader: &mut Rereader,
        document: u32,
    ) -> Result<Option<Arc<Words>>> {
        let Some(words) = self.read(rereader, document)? else { return Ok(None) };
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
        Ok(Some(words))
    }
}
