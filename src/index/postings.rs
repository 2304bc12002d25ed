//! Band keys to documents, as sorted runs that merge as they accumulate.
//!
//! A row for each key would rewrite the whole B-tree at every batch. A batch instead appends one
//! segment of packed entries, and segments of like size merge, so there are only logarithmically
//! many.

use rusqlite::{Connection, OptionalExtension, params};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::fault::{Attempt, Fault};
use super::id_set::IdSet;

/// Entries in a row, at least on average. A few rows fit in a page.
const ROW: usize = 128;

pub(super) fn entry(key: u32, document: u32) -> u64 {
    u64::from(key) << 32 | u64::from(document)
}

#[derive(Clone, Copy)]
pub(super) struct Segment {
    id: i64,
    batches: (i64, i64),
    entries: usize,
    slot_bits: u32,
}

/// Oldest first.
pub(super) fn segments(connection: &Connection) -> Attempt<Vec<Segment>> {
    let mut select = connection.prepare_cached(
        "SELECT id, first_batch, last_batch, entries, slot_bits FROM segments ORDER BY first_batch",
    )?;
    let segment = |row: &rusqlite::Row| {
        Ok(Segment {
            id: row.get(0)?,
            batches: (row.get(1)?, row.get(2)?),
            entries: row.get::<_, i64>(3)? as usize,
            slot_bits: row.get::<_, u32>(4)?.min(31),
        })
    };
    Ok(select.query_map([], segment)?.collect::<Result<_, _>>()?)
}

pub(super) fn next_batch(connection: &Connection) -> Attempt<i64> {
    Ok(segments(connection)?.last().map_or(1, |last| last.batches.1 + 1))
}

impl Segment {
    fn create(connection: &Connection, batches: (i64, i64), most_entries: usize) -> Attempt<Self> {
        let slot_bits = (most_entries / ROW).max(1).ilog2().min(31);
        connection.execute(
            "INSERT INTO segments VALUES (NULL, ?, ?, 0, ?)",
            params![batches.0, batches.1, slot_bits],
        )?;
        Ok(Self { id: connection.last_insert_rowid(), batches, entries: 0, slot_bits })
    }

    fn place(&self, slot: u64) -> i64 {
        self.id << 32 | slot as i64
    }

    fn slot(&self, key: u32) -> u64 {
        u64::from(key) >> (32 - self.slot_bits)
    }

    fn read(&self, connection: &Connection, slot: u64, entries: &mut Vec<u64>) -> Attempt<()> {
        entries.clear();
        let decode = |row: &rusqlite::Row| {
            let bytes = row.get_ref(0)?.as_blob()?;
            let Some((body, checksum)) = bytes.split_last_chunk::<8>() else { return Ok(false) };
            entries.extend(body.as_chunks::<8>().0.iter().map(|&entry| u64::from_le_bytes(entry)));
            Ok(xxh3_64_with_seed(body, self.place(slot) as u64) == u64::from_le_bytes(*checksum))
        };
        match connection
            .prepare_cached("SELECT entries FROM postings WHERE place = ?")?
            .query_row([self.place(slot)], decode)
            .optional()?
        {
            Some(true) => Ok(()),
            _ => Err(Fault::Damaged("some of its band keys are missing or altered".into())),
        }
    }

    /// Writes every slot, empty ones too, from entries that rise.
    fn fill(
        &self,
        connection: &Connection,
        mut next: impl FnMut() -> Attempt<Option<u64>>,
    ) -> Attempt<()> {
        let mut insert = connection.prepare_cached("INSERT INTO postings VALUES (?, ?)")?;
        let mut pending = next()?;
        let mut count = 0i64;
        let mut bytes = Vec::new();
        for slot in 0..1 << self.slot_bits {
            bytes.clear();
            while let Some(entry) = pending.filter(|entry| self.slot((entry >> 32) as u32) == slot)
            {
                bytes.extend(entry.to_le_bytes());
                pending = next()?;
                count += 1;
            }
            bytes.extend(xxh3_64_with_seed(&bytes, self.place(slot) as u64).to_le_bytes());
            insert.execute(params![self.place(slot), bytes])?;
        }
        connection.execute("UPDATE segments SET entries = ? WHERE id = ?", [count, self.id])?;
        Ok(())
    }

    /// Its entries, rising, without those of documents that were since removed or replaced.
    pub(super) fn live_entries(
        self,
        connection: &Connection,
    ) -> Attempt<impl FnMut() -> Attempt<Option<u64>>> {
        let mut live = IdSet::default();
        let mut select =
            connection.prepare_cached("SELECT id FROM documents WHERE batch BETWEEN ? AND ?")?;
        for id in select.query_map([self.batches.0, self.batches.1], |row| row.get(0))? {
            live.insert(id?);
        }
        let mut slots = 0..1u64 << self.slot_bits;
        let mut row = Vec::new();
        let mut at = 0;
        Ok(move || {
            loop {
                match row.get(at) {
                    Some(&entry) => {
                        at += 1;
                        if live.contains(entry as u32) {
                            return Ok(Some(entry));
                        }
                    }
                    None => {
                        let Some(slot) = slots.next() else { return Ok(None) };
                        self.read(connection, slot, &mut row)?;
                        at = 0;
                    }
                }
            }
        })
    }
}

/// Stores one batch's entries, and merges what has become alike in size.
pub(super) fn append(connection: &Connection, batch: i64, entries: &mut Vec<u64>) -> Attempt<()> {
    entries.sort_unstable();
    entries.dedup();
    let segment = Segment::create(connection, (batch, batch), entries.len())?;
    let mut rising = entries.drain(..);
    segment.fill(connection, || Ok(rising.next()))?;
    while let [.., older, newer] = segments(connection)?[..]
        && older.entries <= newer.entries + newer.entries / 2 + ROW
    {
        merge(connection, older, newer)?;
    }
    Ok(())
}

fn merge(connection: &Connection, older: Segment, newer: Segment) -> Attempt<()> {
    let mut first = older.live_entries(connection)?;
    let mut second = newer.live_entries(connection)?;
    let mut a = first()?;
    let mut b = second()?;
    Segment::create(connection, (older.batches.0, newer.batches.1), older.entries + newer.entries)?
        .fill(connection, || {
            Ok(if b.is_none() || a.is_some_and(|a| Some(a) < b) {
                std::mem::replace(&mut a, first()?)
            } else {
                std::mem::replace(&mut b, second()?)
            })
        })?;
    for segment in [older, newer] {
        connection.execute(
            "DELETE FROM postings WHERE place BETWEEN ? AND ?",
            [segment.place(0), segment.place(u32::MAX.into())],
        )?;
        connection.execute("DELETE FROM segments WHERE id = ?", [segment.id])?;
    }
    Ok(())
}

/// The entries under any of `keys`, which rise. Each row is read once, however many keys it serves.
pub(super) fn lookup(connection: &Connection, keys: &[u32]) -> Attempt<Vec<u64>> {
    let mut found = Vec::new();
    let mut row = Vec::new();
    for segment in segments(connection)? {
        for in_slot in keys.chunk_by(|&a, &b| segment.slot(a) == segment.slot(b)) {
            segment.read(connection, segment.slot(in_slot[0]), &mut row)?;
            in_slot.iter().for_each(|&key| found.extend(under(&row, key)));
        }
    }
    found.sort_unstable();
    Ok(found)
}

/// The part of rising `entries` that has this key.
pub(super) fn under(entries: &[u64], key: u32) -> &[u64] {
    let from = &entries[entries.partition_point(|&found| found < entry(key, 0))..];
    // Most keys have few entries, so the end is looked for near the start first.
    let has_key = |found: &u64| found >> 32 == u64::from(key);
    let near = if from.get(8).is_some_and(has_key) { from } else { &from[..from.len().min(8)] };
    &from[..near.partition_point(has_key)]
}
