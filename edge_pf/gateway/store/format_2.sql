-- From format 1 to format 2. A new store is made in format 1 and then goes through this too.
BEGIN;
PRAGMA user_version = 2;

-- Each start of the service that made a message. Those from before the first row name no run.
CREATE TABLE runs (first_seq INTEGER PRIMARY KEY, name TEXT NOT NULL);

-- Whose store this is, which model it was sent, and which commands it has carried out.
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
COMMIT;
