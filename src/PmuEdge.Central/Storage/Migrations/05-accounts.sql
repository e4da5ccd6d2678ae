-- Kept by AccountWriter. An account covers the numbers above its base, and is closed once its gateway has another.
CREATE TABLE accounts (
    number INTEGER PRIMARY KEY, gateway TEXT NOT NULL, outbox TEXT,
    base INTEGER NOT NULL DEFAULT 0, issued INTEGER NOT NULL DEFAULT 0, named_after INTEGER NOT NULL DEFAULT 0,
    latest_time INTEGER, ledger_time INTEGER, confirmed INTEGER, complete INTEGER, closed INTEGER,
    takes_requests INTEGER NOT NULL DEFAULT 1,
    UNIQUE (gateway, outbox)
) STRICT;
CREATE TABLE holes (
    account INTEGER NOT NULL REFERENCES accounts ON DELETE CASCADE, first INTEGER NOT NULL, last INTEGER NOT NULL,
    began INTEGER, ended INTEGER, noticed INTEGER NOT NULL, cause TEXT,
    PRIMARY KEY (account, last)
) STRICT, WITHOUT ROWID;
CREATE INDEX holes_open ON holes (account, last) WHERE cause IS NULL;
