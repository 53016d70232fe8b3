-- Telling people and programs of alarms.

ALTER TABLE webhook_queue ADD COLUMN held_s REAL NOT NULL DEFAULT 0; -- the receiver wants no post at all before this
ALTER TABLE webhook_queue ADD COLUMN problem TEXT;

-- How each route of the hub's notification file is faring. Its URL is never stored.
CREATE TABLE routes (
    name     TEXT PRIMARY KEY,
    failures INTEGER NOT NULL DEFAULT 0, -- in a row
    retry_s  REAL NOT NULL DEFAULT 0,
    remind_s REAL,                       -- when to repeat its unacknowledged critical alarms, if it has any
    sent_s   REAL,
    problem  TEXT
);

-- The alarm changes that each route has yet to be told.
CREATE TABLE notices (
    id       INTEGER PRIMARY KEY AUTOINCREMENT,
    route    TEXT NOT NULL REFERENCES routes,
    alarm_id INTEGER NOT NULL REFERENCES alarms,
    severity INTEGER NOT NULL, -- the higher of before and after, so that whoever heard of an alarm hears it end
    queued_s REAL NOT NULL
);
CREATE INDEX notices_by_route ON notices (route, id);
