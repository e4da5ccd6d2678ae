-- See StoredSize. An event's are null until DisturbanceWriter.ReadOldEvents has read it.
ALTER TABLE events ADD COLUMN severity INTEGER;
ALTER TABLE events ADD COLUMN depth_ppm INTEGER;
ALTER TABLE events ADD COLUMN duration_us INTEGER;
ALTER TABLE disturbances DROP COLUMN duration_s;
ALTER TABLE disturbances ADD COLUMN severity INTEGER NOT NULL DEFAULT -1;
ALTER TABLE disturbances ADD COLUMN depth_ppm INTEGER NOT NULL DEFAULT -1;
ALTER TABLE disturbances ADD COLUMN duration_us INTEGER NOT NULL DEFAULT -1;

-- With the columns that are filtered on, so that a search for something rare reads one index and no rows.
DROP INDEX events_by_time;
DROP INDEX events_by_label;
CREATE INDEX events_by_time ON events (time, number, score, severity, depth_ppm, duration_us);
CREATE INDEX events_by_label ON events (current_label, time, number, score, severity, depth_ppm, duration_us);
CREATE INDEX events_by_severity ON events (severity, number, time, score, depth_ppm, duration_us, mark);
CREATE INDEX events_by_depth ON events (depth_ppm, number, time, score, severity, duration_us, mark);
CREATE INDEX events_by_duration ON events (duration_us, number, time, score, severity, depth_ppm, mark);
DROP INDEX disturbances_by_time;
DROP INDEX disturbances_by_label;
CREATE INDEX disturbances_by_time ON disturbances (time, number, score, severity, depth_ppm, duration_us);
CREATE INDEX disturbances_by_label ON disturbances (current_label, time, number, score, severity, depth_ppm, duration_us);
CREATE INDEX disturbances_by_severity ON disturbances (severity, number, time, score, depth_ppm, duration_us, mark);
CREATE INDEX disturbances_by_depth ON disturbances (depth_ppm, number, time, score, severity, duration_us, mark);
CREATE INDEX disturbances_by_duration ON disturbances (duration_us, number, time, score, severity, depth_ppm, mark);
