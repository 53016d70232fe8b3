CREATE TABLE users (
    id            {unique_id},
    name          {text} NOT NULL UNIQUE,
    role          {text} NOT NULL,
    password_hash {text} NOT NULL,
    created_s     {real} NOT NULL
);

-- Sessions and API tokens. Only the digest of a secret is kept, so a copy of the database lets nobody in.
CREATE TABLE credentials (
    id        {unique_id},
    digest    {text} NOT NULL UNIQUE,
    user_id   {integer} NOT NULL,
    label     {text}, -- what a token is for, and null for a session
    role      {text} NOT NULL,
    created_s {real} NOT NULL,
    expires_s {real}
);

-- The recent ones that have not succeeded.
CREATE TABLE login_attempts (name {text} NOT NULL, address {text} NOT NULL, time_s {real} NOT NULL);

-- Who changed what, kept for good.
CREATE TABLE audit (
    id      {unique_id},
    time_s  {real} NOT NULL,
    who     {text} NOT NULL,
    action  {text} NOT NULL,
    subject {text} NOT NULL,
    detail  {text} NOT NULL
);
