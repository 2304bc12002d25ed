//! Which stored documents came from OCR, so that an unchanged scan is not read again.
//!
//! The table is made when the first scan is stored. It is only a cache: a row counts while its
//! document has the same words, so a release that does not know the table can still change the
//! index.

use rusqlite::{Connection, OptionalExtension, params};

use super::fault::Attempt;
use super::holdings;
use super::stored::unpack;
use crate::extract::ocr::Reading;
use crate::extract::parts::Rule;

pub(super) fn store(connection: &Connection, reading: Reading, identity: &str) -> Attempt<()> {
    connection.execute_batch(
        "CREATE TABLE IF NOT EXISTS scans (id INTEGER PRIMARY KEY, reading BLOB NOT NULL, digest BLOB NOT NULL);
         CREATE INDEX IF NOT EXISTS scans_by_reading ON scans (reading);
         CREATE TRIGGER IF NOT EXISTS forget_scan AFTER DELETE ON documents BEGIN DELETE FROM scans WHERE id = old.id; END",
    )?;
    let insert =
        "INSERT OR REPLACE INTO scans SELECT id, ?, digest FROM documents WHERE identity = ?";
    connection.prepare_cached(insert)?.execute(params![reading.to_le_bytes(), identity])?;
    Ok(())
}

pub(super) fn recall(
    connection: &Connection,
    reading: Reading,
) -> Attempt<Option<(String, Vec<u128>)>> {
    if !connection.table_exists(None, "scans")? {
        return Ok(None);
    }
    let select = "SELECT id, packed FROM scans JOIN documents USING (id, digest) JOIN texts USING (id) WHERE reading = ?";
    let found = connection
        .query_row(select, [reading.to_le_bytes()], |row| <(u32, Vec<u8>)>::try_from(row));
    let Some((id, packed)) = found.optional()? else { return Ok(None) };
    let parts = holdings::of(connection, id)?.0.parts;
    Ok(Some((unpack(&packed)?, parts.needed(Rule::Current).map(|part| part.digest).collect())))
}
