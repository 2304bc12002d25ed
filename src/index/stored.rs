//! Stored documents, by their numbers.

use std::cell::RefCell;
use std::sync::Arc;

use rayon::prelude::*;
use rusqlite::{OptionalExtension, params};
use zstd::zstd_safe::{DCtx, get_frame_content_size};

use super::database::Database;
use super::fault::Fault;
use super::holdings;
use crate::dedup::Outsiders;
use crate::extract::holdings::Holdings;
use crate::extract::parts::Rule;
use crate::pipeline::identity::Identities;
use crate::{Collection, Result};

pub(super) fn unpack(packed: &[u8]) -> Result<String, Fault> {
    // Making a context takes longer than unpacking a short text.
    thread_local!(static CONTEXT: RefCell<DCtx<'static>> = RefCell::new(DCtx::create()));
    let bytes = CONTEXT.with_borrow_mut(|context| {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(get_frame_content_size(packed).ok()?? as usize).ok()?;
        context.decompress(&mut bytes, packed).ok().map(|_| bytes)
    });
    let text = bytes.and_then(|bytes| String::from_utf8(bytes).ok());
    text.ok_or_else(|| Fault::Damaged("a stored text is altered".into()))
}

pub(super) struct Stored {
    pub(super) database: Arc<Database>,
}

impl Stored {
    /// Takes documents from the start of `ids` until their texts fill `room`. Those that are gone
    /// are left out.
    pub(super) fn texts(&self, ids: &mut &[u32], room: usize) -> Result<(Vec<u32>, Vec<String>)> {
        let mut found = Vec::new();
        let mut packed = Vec::<Vec<u8>>::new();
        let mut bytes = 0;
        self.database.with(|connection| {
            let mut select = connection.prepare_cached(
                "SELECT length, packed FROM documents JOIN texts USING (id) WHERE id = ?",
            )?;
            while bytes <= room
                && let Some(&id) = ids.split_off_first()
            {
                if let Some((length, text)) =
                    select.query_row([id], |row| <(i64, Vec<u8>)>::try_from(row)).optional()?
                {
                    bytes += length as usize + text.len();
                    found.push(id);
                    packed.push(text);
                }
            }
            Ok(())
        })?;
        let texts = packed.into_par_iter().map(|packed| unpack(&packed)).collect::<Result<_, _>>();
        Ok((found, texts.map_err(|fault| fault.at(&self.database.path))?))
    }

    fn column<T: rusqlite::types::FromSql>(&self, select: &str, id: usize) -> Result<T> {
        self.database.with(|connection| {
            let value = connection
                .prepare_cached(select)?
                .query_row([id as i64], |row| row.get(0))
                .optional()?;
            value.ok_or_else(|| Fault::Refused(format!("document {id} is no longer in the index")))
        })
    }
}

impl Outsiders for Stored {
    fn name(&self, number: usize) -> Result<String> {
        self.column("SELECT name FROM documents WHERE id = ?", number)
    }

    fn text(&self, number: usize) -> Result<String> {
        unpack(&self.column::<Vec<u8>>("SELECT packed FROM texts WHERE id = ?", number)?)
            .map_err(|fault| fault.at(&self.database.path))
    }

    fn holdings(&self, number: usize) -> Result<(Holdings, Rule)> {
        self.database.with(|connection| holdings::of(connection, number as u32))
    }

    fn named(&self, name: &str) -> Result<Vec<usize>> {
        self.database.with(|connection| {
            let mut select =
                connection.prepare_cached("SELECT id FROM documents WHERE name = ?")?;
            Ok(select
                .query_map([name], |row| row.get::<_, u32>(0).map(|id| id as usize))?
                .collect::<Result<_, _>>()?)
        })
    }

    /// A record that comes again in another file is a copy like any other.
    fn include(
        &self,
        collection: &Collection,
        document: u32,
        identities: &mut Identities,
    ) -> Result<bool> {
        let identity = identities.of(collection, document, &collection.catalog.row(document)?)?;
        let stored = "SELECT 1 FROM documents WHERE identity = ? AND source = ? AND source != ''";
        self.database.with(|connection| {
            Ok(connection.prepare_cached(stored)?.exists(params![identity.key, identity.source])?)
        })
    }
}
