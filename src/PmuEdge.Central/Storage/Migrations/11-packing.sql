-- See PackedJson. Where this is set, json is empty.
ALTER TABLE event_json ADD COLUMN packed BLOB;
postgresql: ALTER TABLE event_json ALTER packed SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);

-- See MqttSession.
CREATE TABLE servers (place TEXT PRIMARY KEY, client_id TEXT NOT NULL) STRICT;

-- Disturbances by their current label, since counting a million takes too long.
CREATE TABLE labels (label TEXT PRIMARY KEY, disturbances INTEGER NOT NULL) STRICT;
INSERT INTO labels SELECT current_label, count(*) FROM disturbances GROUP BY 1;
sqlite: CREATE TRIGGER label_added AFTER INSERT ON disturbances BEGIN
sqlite:     INSERT INTO labels VALUES (new.current_label, 1) ON CONFLICT DO UPDATE SET disturbances = disturbances + 1; END;
sqlite: CREATE TRIGGER label_removed AFTER DELETE ON disturbances BEGIN
sqlite:     UPDATE labels SET disturbances = disturbances - 1 WHERE label = old.current_label; END;
sqlite: CREATE TRIGGER label_changed AFTER UPDATE ON disturbances WHEN old.current_label != new.current_label BEGIN
sqlite:     UPDATE labels SET disturbances = disturbances - 1 WHERE label = old.current_label;
sqlite:     INSERT INTO labels VALUES (new.current_label, 1) ON CONFLICT DO UPDATE SET disturbances = disturbances + 1; END;
postgresql: CREATE FUNCTION count_label() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
postgresql:     IF TG_OP != 'INSERT' THEN UPDATE labels SET disturbances = disturbances - 1 WHERE label = old.current_label; END IF;
postgresql:     IF TG_OP != 'DELETE' THEN
postgresql:         INSERT INTO labels VALUES (new.current_label, 1)
postgresql:         ON CONFLICT (label) DO UPDATE SET disturbances = labels.disturbances + 1;
postgresql:     END IF; RETURN NULL; END $$;
postgresql: CREATE TRIGGER label_added_or_removed AFTER INSERT OR DELETE ON disturbances FOR EACH ROW EXECUTE FUNCTION count_label();
postgresql: CREATE TRIGGER label_changed AFTER UPDATE ON disturbances FOR EACH ROW WHEN (old.current_label != new.current_label)
postgresql:     EXECUTE FUNCTION count_label();

-- A search reads one index and no rows only where a vacuum has been. Rows that change all the time need room beside them.
postgresql: ALTER TABLE events SET (autovacuum_vacuum_insert_scale_factor = 0.02, autovacuum_vacuum_scale_factor = 0.02);
postgresql: ALTER TABLE disturbances SET (autovacuum_vacuum_insert_scale_factor = 0.02, autovacuum_vacuum_scale_factor = 0.02);
postgresql: ALTER TABLE gateways SET (fillfactor = 60);
postgresql: ALTER TABLE accounts SET (fillfactor = 60);
