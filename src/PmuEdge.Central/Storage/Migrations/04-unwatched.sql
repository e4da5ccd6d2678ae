CREATE TABLE unwatched (
    gateway TEXT NOT NULL, station TEXT NOT NULL, line TEXT NOT NULL, began INTEGER NOT NULL, ended INTEGER NOT NULL,
    seconds REAL NOT NULL, cause TEXT NOT NULL, received INTEGER NOT NULL,
    PRIMARY KEY (gateway, station, line, began)
) STRICT;
CREATE INDEX unwatched_by_end ON unwatched (ended);
CREATE INDEX unwatched_by_receipt ON unwatched (received);
