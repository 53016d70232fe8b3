-- The hub's database. Times are seconds since 1970: `time_s` by the gateway's clock, all others by the hub's.

CREATE TABLE hub (id TEXT NOT NULL);

CREATE TABLE counters (name TEXT PRIMARY KEY, count INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE gateways (
    id            INTEGER PRIMARY KEY,
    site          TEXT NOT NULL,
    turbine       TEXT NOT NULL,
    stream_id     INTEGER,                    -- of the installation that is running now
    contact_s     REAL NOT NULL,              -- the last sign of life
    offline_s     REAL,                       -- when the broker or the gateway said that it had gone
    retired       INTEGER NOT NULL DEFAULT 0, -- hidden until it is heard again
    status        TEXT NOT NULL DEFAULT '{}', -- its last status message
    status_time_s REAL,
    UNIQUE (site, turbine)
);

-- One installation of a gateway, which numbers its messages from 1.
CREATE TABLE streams (
    id          INTEGER PRIMARY KEY,
    gateway_id  INTEGER NOT NULL REFERENCES gateways,
    name        TEXT NOT NULL,
    rank        INTEGER NOT NULL DEFAULT 0, -- a later installation ranks higher
    highest_seq INTEGER NOT NULL DEFAULT 0,
    UNIQUE (gateway_id, name)
);

-- Every number up to a stream's `highest_seq` has been received, unless it is in a gap.
CREATE TABLE gaps (
    stream_id INTEGER NOT NULL REFERENCES streams,
    first_seq INTEGER NOT NULL,
    last_seq  INTEGER NOT NULL,
    noticed_s REAL NOT NULL,
    gone      INTEGER NOT NULL, -- the gateway no longer has these
    PRIMARY KEY (stream_id, first_seq)
) WITHOUT ROWID;

CREATE TABLE channels (
    id         INTEGER PRIMARY KEY,
    gateway_id INTEGER NOT NULL REFERENCES gateways,
    name       TEXT NOT NULL,
    configured INTEGER NOT NULL DEFAULT 1, -- 0 once the gateway's status leaves it out
    UNIQUE (gateway_id, name)
);

-- Clustered by channel and time, as charts and exports read it.
CREATE TABLE reports (
    channel_id INTEGER NOT NULL REFERENCES channels,
    time_s     REAL NOT NULL,
    stream_id  INTEGER NOT NULL REFERENCES streams,
    seq        INTEGER NOT NULL,
    received_s REAL NOT NULL,
    value      REAL,
    estimate   REAL,
    threshold  REAL,
    health     TEXT NOT NULL,
    p05_s      REAL,
    p50_s      REAL,
    p95_s      REAL,
    defect     TEXT,
    PRIMARY KEY (channel_id, time_s, stream_id, seq)
) WITHOUT ROWID;

-- Each channel's highest-numbered report, so that the fleet view never reads `reports`.
CREATE TABLE latest_reports (
    channel_id INTEGER NOT NULL REFERENCES channels,
    stream_id  INTEGER NOT NULL REFERENCES streams,
    seq        INTEGER NOT NULL,
    time_s     REAL NOT NULL,
    health     TEXT NOT NULL,
    p05_s      REAL,
    p50_s      REAL,
    p95_s      REAL,
    defect     TEXT,
    message    TEXT NOT NULL,
    UNIQUE (channel_id, stream_id)
);

-- Every change of every alarm, kept for good.
CREATE TABLE alarms (
    id         INTEGER PRIMARY KEY,
    gateway_id INTEGER NOT NULL REFERENCES gateways,
    channel    TEXT NOT NULL,              -- empty for the hub's alarm about the gateway itself,
    stream_id  INTEGER REFERENCES streams, -- which belongs to no stream
    seq        INTEGER NOT NULL,
    kind       TEXT NOT NULL,
    state      TEXT NOT NULL,
    severity   INTEGER NOT NULL,           -- 0 info, 1 warning, 2 critical
    time_s     REAL NOT NULL,
    received_s REAL NOT NULL,
    message    TEXT NOT NULL
);
CREATE INDEX alarms_in_order ON alarms (gateway_id, channel, kind, stream_id, seq);

CREATE TABLE acknowledgements (
    alarm_id INTEGER PRIMARY KEY REFERENCES alarms,
    given_s  REAL NOT NULL,
    name     TEXT NOT NULL,
    note     TEXT NOT NULL
);

-- Derived from the two tables above.
CREATE TABLE open_alarms (
    gateway_id      INTEGER NOT NULL REFERENCES gateways,
    channel         TEXT NOT NULL,
    kind            TEXT NOT NULL,
    alarm_id        INTEGER NOT NULL REFERENCES alarms,
    acknowledged_id INTEGER REFERENCES acknowledgements,
    PRIMARY KEY (gateway_id, channel, kind)
) WITHOUT ROWID;

CREATE TABLE webhook_queue (
    id       INTEGER PRIMARY KEY AUTOINCREMENT, -- never used twice: receivers drop repeats by it
    alarm_id INTEGER NOT NULL REFERENCES alarms,
    failures INTEGER NOT NULL DEFAULT 0,
    due_s    REAL NOT NULL DEFAULT 0
);
