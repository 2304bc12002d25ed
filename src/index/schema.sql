-- Format version 1. Every index starts so, and schema-2.sql takes it further. Never change this file.

CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE documents (
    -- The order of first arrival. Never reused, so a stale posting cannot name another document.
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    -- What makes a later document the same one: its file, its id, or its place in a file.
    identity TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    -- The file that it came from, from the root; empty if there was none.
    source TEXT NOT NULL,
    -- The batch that wrote its current postings.
    batch INTEGER NOT NULL,
    length INTEGER NOT NULL,
    digest BLOB NOT NULL,
    fingerprint BLOB NOT NULL
);
CREATE INDEX documents_by_name ON documents (name);
CREATE INDEX documents_by_batch ON documents (batch);

-- One zstd frame each, with a checksum.
CREATE TABLE texts (id INTEGER PRIMARY KEY REFERENCES documents ON DELETE CASCADE, packed BLOB NOT NULL);

-- A segment holds the postings of the batches from first_batch to last_batch.
CREATE TABLE segments (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    first_batch INTEGER NOT NULL,
    last_batch INTEGER NOT NULL,
    entries INTEGER NOT NULL,
    slot_bits INTEGER NOT NULL
);

-- place is segment << 32 | the top slot_bits of the key. entries is little-endian 64-bit values:
-- each key << 32 | document, rising, then their XXH3 checksum seeded with place.
CREATE TABLE postings (place INTEGER PRIMARY KEY, entries BLOB NOT NULL);
