//! The fingerprints of stored documents, read in one batch as far as memory allows.

use rusqlite::{Connection, OptionalExtension};

use super::fault::Attempt;
use super::stored::Stored;
use crate::Result;
use crate::lsh::Banding;
use crate::store::{Budget, Share};

pub(super) struct Fingerprints {
    /// Rising, each with where its fingerprint ends in `bytes`.
    ids: Vec<(u32, usize)>,
    bytes: Vec<u8>,
}

/// Appends a document's fingerprint. False if the document is gone.
fn append(connection: &Connection, id: u32, bytes: &mut Vec<u8>) -> Attempt<bool> {
    let mut select = connection.prepare_cached("SELECT fingerprint FROM documents WHERE id = ?")?;
    let copy = |row: &rusqlite::Row| {
        bytes.extend_from_slice(row.get_ref(0)?.as_blob()?);
        Ok(())
    };
    Ok(select.query_row([id], copy).optional()?.is_some())
}

impl Fingerprints {
    /// Reads those of the `wanted` documents that are named more than once. Any other is asked for
    /// only once.
    pub(super) fn read(stored: &Stored, mut wanted: Vec<u32>, budget: &Budget) -> Result<Self> {
        wanted.sort_unstable();
        let mut batch = Self { ids: Vec::new(), bytes: Vec::new() };
        stored.database.with(|connection| {
            for id in wanted.chunk_by(|a, b| a == b).filter(|run| run.len() > 1).map(|run| run[0]) {
                if batch.bytes.len() + size_of_val(batch.ids.as_slice())
                    > budget.bytes(Share::Outlines)
                {
                    break;
                }
                if append(connection, id, &mut batch.bytes)? {
                    batch.ids.push((id, batch.bytes.len()));
                }
            }
            Ok(())
        })?;
        Ok(batch)
    }

    /// Whether a document is still stored, and its fingerprint does not rule it out.
    pub(super) fn agrees(
        &self,
        stored: &Stored,
        id: u32,
        own: &[u8],
        banding: &Banding,
    ) -> Result<bool> {
        let agree = |other: &[u8]| other.len() != own.len() || banding.agree(other, own);
        if let Ok(at) = self.ids.binary_search_by_key(&id, |entry| entry.0) {
            let start = if at == 0 { 0 } else { self.ids[at - 1].1 };
            return Ok(agree(&self.bytes[start..self.ids[at].1]));
        }
        let mut other = Vec::new();
        Ok(stored.database.with(|connection| append(connection, id, &mut other))? && agree(&other))
    }
}
