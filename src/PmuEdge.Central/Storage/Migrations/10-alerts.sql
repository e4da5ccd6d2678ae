-- One row while alerts are on: the last event that has been looked at, and when a server last watched for trouble.
CREATE TABLE alert_cursor (event INTEGER NOT NULL, watched INTEGER NOT NULL) STRICT;

-- Kept by AlertQueue. A receiver is a hash of its address. Content is an AlertContent, which kind, title and body put into words.
CREATE TABLE alerts (
    number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL, receiver TEXT NOT NULL, receiver_name TEXT NOT NULL, lane TEXT NOT NULL,
    created INTEGER NOT NULL, due INTEGER NOT NULL, state TEXT NOT NULL, tries INTEGER NOT NULL DEFAULT 0, finished INTEGER, problem TEXT,
    folded INTEGER NOT NULL DEFAULT 0, kind TEXT NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL, content TEXT NOT NULL
) STRICT;
CREATE INDEX alerts_by_receiver ON alerts (receiver, lane, due);
CREATE INDEX alerts_waiting ON alerts (receiver) WHERE finished IS NULL;

CREATE TABLE alert_receivers (receiver TEXT PRIMARY KEY, last_sent INTEGER, failing_since INTEGER, problem TEXT) STRICT;

-- Kept by TroubleWatch. Causes and told are words with spaces between.
CREATE TABLE alert_troubles (
    receiver TEXT NOT NULL, gateway TEXT NOT NULL, subject TEXT NOT NULL,
    since INTEGER NOT NULL, causes TEXT NOT NULL, changed INTEGER NOT NULL, told TEXT NOT NULL,
    PRIMARY KEY (receiver, gateway, subject)
) STRICT;
