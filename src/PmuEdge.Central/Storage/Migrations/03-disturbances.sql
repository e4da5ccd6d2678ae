-- Worked out from the events, by DisturbanceWriter. The number is that of the event that arrived first.
CREATE TABLE disturbances (
    number INTEGER PRIMARY KEY, gateway TEXT NOT NULL, id TEXT NOT NULL,
    time INTEGER NOT NULL, received INTEGER NOT NULL, updated INTEGER NOT NULL, messages INTEGER NOT NULL,
    label TEXT NOT NULL, score REAL NOT NULL, follow_up_ratio REAL NOT NULL,
    first_event INTEGER, latest_event INTEGER NOT NULL, marked_event INTEGER, mark TEXT,
    current_label TEXT GENERATED ALWAYS AS (coalesce(mark, label)) STORED,
    promised_end INTEGER NOT NULL DEFAULT 0, open_until INTEGER,
    ended INTEGER NOT NULL DEFAULT 0, ending TEXT, duration_s REAL,
    UNIQUE (id, gateway)
) STRICT;
CREATE INDEX disturbances_by_time ON disturbances (time, number, score);
CREATE INDEX disturbances_by_gateway ON disturbances (gateway, time);
CREATE INDEX disturbances_by_label ON disturbances (current_label, time, number, score);
CREATE INDEX disturbances_by_update ON disturbances (updated) WHERE mark IS NULL;
CREATE INDEX disturbances_marked ON disturbances (time) WHERE mark IS NOT NULL;
CREATE INDEX disturbances_open ON disturbances (gateway, open_until) WHERE open_until IS NOT NULL;

-- Null until DisturbanceWriter.ReadOldEvents has read the event.
ALTER TABLE events ADD COLUMN disturbance INTEGER;
ALTER TABLE events ADD COLUMN stage INTEGER;
CREATE INDEX events_by_disturbance ON events (disturbance, stage, time);
DROP INDEX events_by_receipt;

ALTER TABLE gateways ADD COLUMN storms TEXT;
ALTER TABLE gateways ADD COLUMN events_summed INTEGER;
ALTER TABLE gateways ADD COLUMN open_disturbances INTEGER;
