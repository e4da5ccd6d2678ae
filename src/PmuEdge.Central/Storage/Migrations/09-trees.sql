-- Kept by TreeStore. A tree is known by the serial that it was signed with.
CREATE TABLE trees (
    serial INTEGER PRIMARY KEY, version TEXT NOT NULL, key_id TEXT NOT NULL, signed TEXT NOT NULL,
    uploaded INTEGER NOT NULL, uploaded_by TEXT
) STRICT;

-- An offer, or its withdrawal, is pending until the gateway's report shows that it has come.
CREATE TABLE tree_offers (
    gateway TEXT NOT NULL, serial INTEGER NOT NULL REFERENCES trees, changed INTEGER NOT NULL, changed_by TEXT,
    withdrawn INTEGER NOT NULL, pending INTEGER NOT NULL, refused TEXT, reason TEXT,
    PRIMARY KEY (gateway, serial)
) STRICT;
CREATE INDEX tree_offers_by_serial ON tree_offers (serial, withdrawn, pending, refused);
CREATE INDEX tree_offers_pending ON tree_offers (gateway, serial) WHERE pending = 1;

-- Each gateway's latest report.
CREATE TABLE tree_reports (
    gateway TEXT PRIMARY KEY, running TEXT, serial INTEGER, latest INTEGER NOT NULL, back_to TEXT, key_ids TEXT NOT NULL,
    set_aside TEXT, refusal TEXT, takes_requests INTEGER NOT NULL
) STRICT;
CREATE INDEX tree_reports_by_serial ON tree_reports (serial);
