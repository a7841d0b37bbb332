-- A CRC-32 of `signed`. The hash leaves the signature out, and checking every signature would double the time to start.
ALTER TABLE revisions ADD COLUMN checksum INTEGER;

-- The blobs of datasets that are being made. Those that an interrupted import leaves behind are removed.
CREATE TABLE staged (hash BLOB NOT NULL UNIQUE) STRICT;
