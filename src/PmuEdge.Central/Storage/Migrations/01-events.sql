CREATE TABLE identity (client_id TEXT NOT NULL) STRICT;
sqlite: INSERT INTO identity VALUES ('pmuedge-central-' || lower(hex(randomblob(6))));
postgresql: INSERT INTO identity VALUES ('pmuedge-central-' || right(gen_random_uuid()::text, 12));

CREATE TABLE events (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    gateway TEXT NOT NULL, id TEXT NOT NULL, station TEXT NOT NULL, line TEXT NOT NULL,
    time INTEGER NOT NULL, received INTEGER NOT NULL,
    label TEXT NOT NULL, score REAL NOT NULL, threshold REAL NOT NULL,
    clock TEXT NOT NULL, voltage_change REAL, frequency_change_hz REAL, raised_by TEXT,
    mark TEXT, mark_note TEXT, marked_by TEXT, marked INTEGER,
    current_label TEXT GENERATED ALWAYS AS (coalesce(mark, label)) STORED,
    UNIQUE (id, gateway)
) STRICT;
CREATE INDEX events_by_time ON events (time, number, score);
CREATE INDEX events_by_gateway ON events (gateway, time);
CREATE INDEX events_by_label ON events (current_label, time, number, score);
CREATE INDEX events_by_receipt ON events (received) WHERE mark IS NULL;
CREATE INDEX events_marked ON events (time) WHERE mark IS NOT NULL;

-- Apart from the columns above, so that a search never pages through waveforms.
CREATE TABLE event_json (number INTEGER PRIMARY KEY REFERENCES events ON DELETE CASCADE, json TEXT NOT NULL) STRICT;

CREATE TABLE gateways (
    name TEXT PRIMARY KEY, first_seen INTEGER NOT NULL, last_contact INTEGER, station TEXT, link TEXT,
    state TEXT, problems TEXT, notes TEXT, version TEXT, tree TEXT, events_waiting INTEGER, certificate_expires INTEGER,
    health_interval_s REAL, health TEXT
) STRICT;

CREATE TABLE set_aside (
    number INTEGER PRIMARY KEY AUTOINCREMENT, received INTEGER NOT NULL, topic TEXT NOT NULL,
    reason TEXT NOT NULL, detail TEXT NOT NULL, bytes INTEGER NOT NULL, payload BLOB NOT NULL
) STRICT;

CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL) STRICT;
