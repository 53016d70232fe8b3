-- What an operator found. An alarm has one mark from its raising to its clearing, on the first of those changes.
CREATE TABLE marks (
    alarm_id INTEGER PRIMARY KEY REFERENCES alarms,
    verdict  TEXT NOT NULL, -- confirmed or false
    given_s  REAL NOT NULL,
    name     TEXT NOT NULL,
    note     TEXT NOT NULL
);

CREATE TABLE replacements (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    channel_id INTEGER NOT NULL REFERENCES channels,
    time_s     REAL NOT NULL,    -- of the old bearing's last report
    failed     INTEGER NOT NULL, -- it was found damaged
    given_s    REAL NOT NULL,
    name       TEXT NOT NULL,
    note       TEXT NOT NULL
);
CREATE INDEX replacements_in_order ON replacements (channel_id, time_s);
