-- Uploaded models, and the commands for gateways.

CREATE TABLE models (
    name       TEXT PRIMARY KEY, -- ends in a digest of the content, and is what a gateway's status calls it
    size_bytes INTEGER NOT NULL,
    provenance TEXT NOT NULL,    -- JSON: what it was trained on
    added_s    REAL NOT NULL,
    added_by   TEXT NOT NULL,
    content    BLOB NOT NULL
);

CREATE TABLE commands (
    id         INTEGER PRIMARY KEY,
    token      TEXT NOT NULL,              -- its random id on the wire
    gateway_id INTEGER NOT NULL REFERENCES gateways,
    action     TEXT NOT NULL,              -- reset or model
    channel    TEXT,                       -- to reset
    model      TEXT,                       -- to run; null for the one in the gateway's config
    replaces   TEXT,                       -- what a roll-back would return to; null in a roll-back itself
    given_s    REAL NOT NULL,
    given_by   TEXT NOT NULL,
    expires_s  REAL NOT NULL,
    state      TEXT NOT NULL,              -- waiting, sent, done, failed, expired or cancelled
    challenge  TEXT,                       -- with which it was last sent; null once the gateway has answered
    sent_s     REAL,
    ended_s    REAL,
    outcome    TEXT                        -- a sentence; until it ends, what holds it up
);
CREATE INDEX commands_by_state ON commands (state);
CREATE INDEX commands_by_gateway ON commands (gateway_id, id);
