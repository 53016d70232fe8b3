-- Uploaded models, and the commands for gateways.

CREATE TABLE models (
    name       {text} PRIMARY KEY, -- ends in a digest of the content, and is what a gateway's status calls it
    size_bytes {integer} NOT NULL,
    provenance {text} NOT NULL,    -- JSON: what it was trained on
    added_s    {real} NOT NULL,
    added_by   {text} NOT NULL,
    content    {blob} NOT NULL
);

CREATE TABLE commands (
    id         {id},
    token      {text} NOT NULL, -- its random id on the wire
    gateway_id {integer} NOT NULL,
    action     {text} NOT NULL, -- reset or model
    channel    {text},          -- to reset
    model      {text},          -- to run; null for the one in the gateway's config
    replaces   {text},          -- what a roll-back would return to; null in a roll-back itself
    given_s    {real} NOT NULL,
    given_by   {text} NOT NULL,
    expires_s  {real} NOT NULL,
    state      {text} NOT NULL, -- waiting, sent, done, failed, expired or cancelled
    challenge  {text},          -- with which it was last sent; null once the gateway has answered
    sent_s     {real},
    ended_s    {real},
    outcome    {text}           -- a sentence; until it ends, what holds it up
);
CREATE INDEX commands_by_state ON commands (state);
CREATE INDEX commands_by_gateway ON commands (gateway_id, id);
