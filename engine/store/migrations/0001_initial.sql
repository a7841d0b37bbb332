-- A migration that has been released never changes: sqlx checks its hash.

CREATE TABLE documents (
    name   TEXT PRIMARY KEY,
    access TEXT NOT NULL CHECK (access IN ('subscribed', 'unsubscribed', 'private')),
    -- The published revision that the agent reads, beneath its local ones.
    base   BLOB NOT NULL
) STRICT;

CREATE TABLE revisions (
    -- The order of arrival, in which parents come before their children.
    arrival  INTEGER PRIMARY KEY,
    hash     BLOB NOT NULL UNIQUE,
    document TEXT NOT NULL REFERENCES documents (name),
    standing TEXT NOT NULL CHECK (standing IN ('local', 'published', 'replaced')),
    -- Author's key, time, parents, delta and signature, as they are sent.
    signed   BLOB NOT NULL
) STRICT;

-- Manifests and patches, each named by its SHA-256 hash.
CREATE TABLE blobs (
    hash  BLOB NOT NULL UNIQUE,
    bytes BLOB NOT NULL
) STRICT;
