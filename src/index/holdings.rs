//! The unread parts of stored documents. In an index of version 1, no document has any.

use rusqlite::{Connection, params};

use super::database::{migrate, version};
use super::fault::Attempt;
use crate::PartKind;
use crate::input::parts::Parts;

pub(super) fn exist(connection: &Connection) -> Attempt<bool> {
    Ok(version(connection)? > 1)
}

/// Only their digests are stored, so their kinds mean nothing.
pub(super) fn of(connection: &Connection, id: u32) -> Attempt<Parts> {
    let mut parts = Parts::default();
    let mut select = connection.prepare_cached("SELECT digest FROM parts WHERE id = ?")?;
    for digest in select.query_map([id], |row| row.get(0))? {
        parts.add_digest(PartKind::EmbeddedFile, u128::from_le_bytes(digest?));
    }
    Ok(parts)
}

/// The documents that have this part, rising.
pub(super) fn holders(connection: &Connection, digest: u128) -> Attempt<Vec<u32>> {
    if !exist(connection)? {
        return Ok(Vec::new());
    }
    let mut select =
        connection.prepare_cached("SELECT id FROM parts WHERE digest = ? ORDER BY id")?;
    Ok(select.query_map([digest.to_le_bytes()], |row| row.get(0))?.collect::<Result<_, _>>()?)
}

pub(super) fn replace(connection: &Connection, id: u32, parts: &Parts) -> Attempt<()> {
    migrate(connection)?;
    connection.prepare_cached("DELETE FROM parts WHERE id = ?")?.execute([id])?;
    let mut insert = connection.prepare_cached("INSERT INTO parts VALUES (?, ?)")?;
    for digest in parts.digests() {
        insert.execute(params![id, digest.to_le_bytes()])?;
    }
    Ok(())
}
