-- The gateway's store, format 1. Small pages, because each commit writes whole pages to an SD card.
PRAGMA page_size = 1024;
PRAGMA user_version = 1;

CREATE TABLE stream (  -- one row
    id TEXT NOT NULL,
    last_seq INTEGER NOT NULL DEFAULT 0,
    dropped INTEGER NOT NULL DEFAULT 0,
    thinned_to INTEGER NOT NULL DEFAULT 0,  -- the seq at which thinning carries on
    waiting INTEGER NOT NULL DEFAULT 0,
    waiting_bytes INTEGER NOT NULL DEFAULT 0,
    history_bytes INTEGER NOT NULL DEFAULT 0
);
INSERT INTO stream (id) VALUES (lower(hex(randomblob(8))));

CREATE TABLE channels (name TEXT PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE sources (name TEXT PRIMARY KEY, position TEXT NOT NULL);

CREATE TABLE messages (
    seq INTEGER PRIMARY KEY,
    lane INTEGER NOT NULL,  -- 0 sent, 1 a waiting alarm, 2 a waiting report
    channel TEXT NOT NULL,
    kind TEXT NOT NULL,  -- of an alarm; empty for a report
    body BLOB NOT NULL  -- JSON, without the fields that say who sent it
);
CREATE INDEX messages_by_lane ON messages (lane);

-- The message that the broker should retain on each topic. It is never thinned or forgotten.
CREATE TABLE newest (channel TEXT, kind TEXT, seq INTEGER NOT NULL, PRIMARY KEY (channel, kind)) WITHOUT ROWID;

-- Filled and emptied to set free pages aside.
CREATE TABLE padding (zeros BLOB);

CREATE TRIGGER count_added AFTER INSERT ON messages BEGIN
    UPDATE stream SET last_seq = new.seq, waiting = waiting + 1, waiting_bytes = waiting_bytes + length(new.body);
    INSERT INTO newest VALUES (new.channel, new.kind, new.seq) ON CONFLICT (channel, kind) DO UPDATE SET seq = new.seq;
END;

CREATE TRIGGER count_sent AFTER UPDATE OF lane ON messages WHEN old.lane != 0 BEGIN
    UPDATE stream SET
        waiting = waiting - 1,
        waiting_bytes = waiting_bytes - length(old.body),
        history_bytes = history_bytes + length(old.body);
END;

CREATE TRIGGER count_dropped AFTER DELETE ON messages WHEN old.lane != 0 BEGIN
    UPDATE stream SET dropped = dropped + 1, waiting = waiting - 1, waiting_bytes = waiting_bytes - length(old.body);
END;

CREATE TRIGGER count_forgotten AFTER DELETE ON messages WHEN old.lane = 0 BEGIN
    UPDATE stream SET history_bytes = history_bytes - length(old.body);
END;
