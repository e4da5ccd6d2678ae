-- Kept by FetchStore and RecordAssembler. A record is being asked for until wanted_until, which is null once that is over.
CREATE TABLE records (
    event INTEGER PRIMARY KEY REFERENCES events ON DELETE CASCADE, gateway TEXT NOT NULL, id TEXT NOT NULL, state TEXT NOT NULL,
    asked INTEGER NOT NULL, asked_by TEXT, answered INTEGER, wanted_until INTEGER, restarts INTEGER NOT NULL DEFAULT 0,
    name TEXT, total_bytes INTEGER, checksum INTEGER, bytes INTEGER NOT NULL DEFAULT 0,
    UNIQUE (gateway, id)
) STRICT;
CREATE INDEX records_wanted ON records (wanted_until) WHERE wanted_until IS NOT NULL;
CREATE TABLE record_pieces (
    event INTEGER NOT NULL REFERENCES records ON DELETE CASCADE, start INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (event, start)
) STRICT;
