-- What an operator found. An alarm has one mark from its raising to its clearing, on the first of those changes.
CREATE TABLE marks (
    alarm_id INTEGER PRIMARY KEY REFERENCES alarms,
    verdict  TEXT NOT NULL, -- confirmed or false
    given_s  REAL NOT NULL,
    name     TEXT NOT NULL,
    note     TEXT NOT NULL
);
CREATE INDEX raisings_by_time ON alarms (time_s) WHERE state = 'raised'; -- a period's rate reads only that period

CREATE TABLE replacements (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    channel_id INTEGER NOT NULL REFERENCES channels,
    time_s     REAL NOT NULL,    -- when the old bearing stopped
    failed     INTEGER NOT NULL, -- it was found damaged
    given_s    REAL NOT NULL,
    name       TEXT NOT NULL,
    note       TEXT NOT NULL
);
CREATE INDEX replacements_in_order ON replacements (channel_id, time_s);
