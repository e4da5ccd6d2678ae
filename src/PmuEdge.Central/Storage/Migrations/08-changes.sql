-- Kept by ChangeLog. The status is null until the request has been answered.
CREATE TABLE changes (
    number INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, made_by TEXT, request TEXT NOT NULL, what TEXT, status INTEGER
) STRICT;
