//! What stored documents hold besides their text. In an index of version 1, none holds anything.

use rusqlite::{Connection, OptionalExtension, params};

use super::database::{is_all_older, migrate, version};
use super::fault::{Attempt, Fault};
use crate::PartKind;
use crate::extract::holdings::Holdings;
use crate::extract::parts::{Part, Rule, Unread};
use crate::extract::tables::Tables;
use crate::input::bins;
use crate::support::name::name_path;

fn is_listed(connection: &Connection, select: &str, id: u32) -> Attempt<bool> {
    Ok(connection.prepare_cached(select)?.exists([id])?)
}

/// What a document holds, and the rule under which it was stored. Only the digests of its parts are
/// stored, so their kinds mean nothing.
pub(super) fn of(connection: &Connection, id: u32) -> Attempt<(Holdings, Rule)> {
    let version = version(connection)?;
    let mut unread = Unread::default();
    if version > 1 {
        let select = if version == 2 {
            "SELECT digest, 1 FROM parts WHERE id = ?"
        } else {
            "SELECT digest, count FROM parts WHERE id = ?"
        };
        for row in connection.prepare_cached(select)?.query_map([id], |row| row.try_into())? {
            let (digest, count) = row?;
            let digest = u128::from_le_bytes(digest);
            unread.add_part(Part { digest, count, kind: PartKind::EmbeddedFile, rule: Rule::Both });
        }
    }
    let is_older = match version {
        3 => is_listed(connection, "SELECT 1 FROM older WHERE id = ?", id)?,
        _ => is_all_older(connection)?,
    };
    if is_older {
        let mut select = connection.prepare_cached("SELECT source FROM documents WHERE id = ?")?;
        let source: String =
            select.query_row([id], |row| row.get(0)).optional()?.unwrap_or_default();
        let is_deleted = bins::is_deleted(&name_path(&source), "".as_ref());
        return Ok((
            Holdings { is_deleted, ..Holdings::new(unread, Tables::default()) },
            Rule::Former,
        ));
    }
    if version < 3 {
        return Ok((Holdings::default(), Rule::Current));
    }
    let mut select = connection.prepare_cached("SELECT rows FROM tables WHERE id = ?")?;
    let tables = match select.query_row([id], |row| row.get::<_, Vec<u8>>(0)).optional()? {
        Some(rows) => Tables::from_bytes(&rows)
            .ok_or_else(|| Fault::Damaged("a stored table is altered".into()))?,
        None => Tables::default(),
    };
    let is_deleted = is_listed(connection, "SELECT 1 FROM deleted WHERE id = ?", id)?;
    Ok((Holdings { is_deleted, ..Holdings::new(unread, tables) }, Rule::Current))
}

/// How many documents were stored under the former rule.
pub(super) fn count_older(connection: &Connection) -> Attempt<u64> {
    let select = match version(connection)? {
        3 => "SELECT count(*) FROM older",
        _ if is_all_older(connection)? => "SELECT count(*) FROM documents",
        _ => return Ok(0),
    };
    Ok(connection.query_row(select, [], |row| row.get::<_, i64>(0))? as u64)
}

/// The first `most` documents that have the part of this kind and digest, rising.
pub(super) fn holders(
    connection: &Connection,
    kind: PartKind,
    digest: u128,
    most: u32,
) -> Attempt<Vec<u32>> {
    let select = match (version(connection)?, kind) {
        (3, PartKind::Table) => "SELECT id FROM tables WHERE digest = ? ORDER BY id LIMIT ?",
        (1, _) | (_, PartKind::Table) => return Ok(Vec::new()),
        _ => "SELECT id FROM parts WHERE digest = ? ORDER BY id LIMIT ?",
    };
    let mut select = connection.prepare_cached(select)?;
    let ids = select.query_map(params![digest.to_le_bytes(), most], |row| row.get(0))?;
    Ok(ids.collect::<Result<_, _>>()?)
}

/// Forgets what a document held, and that it was stored under the former rule.
pub(super) fn clear(connection: &Connection, id: u32) -> Attempt<()> {
    migrate(connection)?;
    for table in ["parts", "tables", "deleted", "older"] {
        connection.prepare_cached(&format!("DELETE FROM {table} WHERE id = ?"))?.execute([id])?;
    }
    Ok(())
}

pub(super) fn store(connection: &Connection, id: u32, holdings: &Holdings) -> Attempt<()> {
    migrate(connection)?;
    let mut insert = connection.prepare_cached("INSERT INTO parts VALUES (?, ?, ?)")?;
    for part in holdings.parts.needed(Rule::Current) {
        insert.execute(params![id, part.digest.to_le_bytes(), part.count])?;
    }
    if let Some(part) = holdings.parts.tables() {
        let row = params![id, part.digest.to_le_bytes(), holdings.tables.to_bytes()];
        connection.prepare_cached("INSERT INTO tables VALUES (?, ?, ?)")?.execute(row)?;
    }
    if holdings.is_deleted {
        connection.prepare_cached("INSERT INTO deleted VALUES (?)")?.execute([id])?;
    }
    Ok(())
}
