-- While a disturbance waits to be acknowledged, the number of the event that began it or made it worse. Those already here do not wait.
ALTER TABLE disturbances ADD COLUMN unacknowledged INTEGER;
ALTER TABLE disturbances ADD COLUMN acknowledged INTEGER;
ALTER TABLE disturbances ADD COLUMN acknowledged_by TEXT;
CREATE INDEX disturbances_unacknowledged ON disturbances (severity, depth_ppm, number) WHERE unacknowledged IS NOT NULL;
CREATE INDEX disturbances_acknowledged ON disturbances (number) WHERE acknowledged IS NOT NULL;
CREATE INDEX disturbances_worst ON disturbances (severity, depth_ppm, number, updated);

-- Kept by TextSearch.
CREATE TABLE stations (gateway TEXT NOT NULL, station TEXT NOT NULL, PRIMARY KEY (gateway, station)) STRICT, WITHOUT ROWID;
INSERT INTO stations SELECT DISTINCT gateway, substr(station, 1, 200) FROM events;

-- Kept by Roster and StateHistory. A state that health tells of was last confirmed when heard, and holds for the patience after that.
CREATE TABLE retired (gateway TEXT PRIMARY KEY) STRICT;
CREATE TABLE states (
    gateway TEXT NOT NULL, began INTEGER NOT NULL, ended INTEGER, state TEXT NOT NULL, heard INTEGER NOT NULL, patience_s REAL,
    PRIMARY KEY (gateway, began)
) STRICT, WITHOUT ROWID;
CREATE INDEX states_by_end ON states (ended, gateway, state, heard, patience_s);
CREATE TABLE listening (began INTEGER PRIMARY KEY, ended INTEGER NOT NULL) STRICT;
