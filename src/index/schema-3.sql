-- From format version 2 to 3. A change here needs a new version and a migration.

-- From this version on, all that is neither compared nor harmless is an unread part.
-- Comments and formulas count as often as they occur.
ALTER TABLE parts ADD COLUMN count INTEGER NOT NULL DEFAULT 1;

-- The documents that were stored before that, with only the kinds of part that version 2 knew.
CREATE TABLE older (id INTEGER PRIMARY KEY REFERENCES documents ON DELETE CASCADE);

-- The keys of the rows of a document's tables, as Tables::to_bytes writes them, and their XXH3.
CREATE TABLE tables (
    id INTEGER PRIMARY KEY REFERENCES documents ON DELETE CASCADE,
    digest BLOB NOT NULL,
    rows BLOB NOT NULL
);
CREATE INDEX tables_by_digest ON tables (digest);

-- The documents that lay in a recycle bin, or that their mailbox marked as deleted.
CREATE TABLE deleted (id INTEGER PRIMARY KEY REFERENCES documents ON DELETE CASCADE);

PRAGMA user_version = 3;
