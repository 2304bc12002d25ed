-- From format version 1 to 2. A change here needs a new version and a migration.

-- The unread parts of a document, each by the little-endian 128-bit XXH3 of its bytes.
-- A file without text that was added under --identical has one: that of the whole file, with seed 1.
CREATE TABLE parts (
    id INTEGER NOT NULL REFERENCES documents ON DELETE CASCADE,
    digest BLOB NOT NULL,
    PRIMARY KEY (id, digest)
) WITHOUT ROWID;
CREATE INDEX parts_by_digest ON parts (digest);

PRAGMA user_version = 2;
