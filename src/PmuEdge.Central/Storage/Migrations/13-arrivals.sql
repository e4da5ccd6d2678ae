-- For a list by arrival that is narrowed to earlier onsets, which would otherwise read every row since.
postgresql: CREATE INDEX events_by_arrival ON events (number, time, score, severity, depth_ppm, duration_us);
postgresql: CREATE INDEX disturbances_by_arrival ON disturbances (number, time, score, severity, depth_ppm, duration_us);
