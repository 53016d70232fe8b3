CREATE TABLE users (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    name          TEXT NOT NULL UNIQUE,
    role          TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    created_s     REAL NOT NULL
);

-- Sessions and API tokens. Only the digest of a secret is kept, so a copy of the database lets nobody in.
CREATE TABLE credentials (
    id        INTEGER PRIMARY KEY AUTOINCREMENT,
    digest    TEXT NOT NULL UNIQUE,
    user_id   INTEGER NOT NULL REFERENCES users,
    label     TEXT, -- what a token is for, and null for a session
    role      TEXT NOT NULL,
    created_s REAL NOT NULL,
    expires_s REAL
);

-- The recent ones that have not succeeded.
CREATE TABLE login_attempts (name TEXT NOT NULL, address TEXT NOT NULL, time_s REAL NOT NULL);

-- Who changed what, kept for good.
CREATE TABLE audit (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    time_s  REAL NOT NULL,
    who     TEXT NOT NULL,
    action  TEXT NOT NULL,
    subject TEXT NOT NULL,
    detail  TEXT NOT NULL
);
