-- Telling people and programs of alarms.

ALTER TABLE webhook_queue ADD COLUMN held_s {real} NOT NULL DEFAULT 0; -- the receiver wants no post at all before this
ALTER TABLE webhook_queue ADD COLUMN problem {text};

-- How each route of the hub's notification file is faring. Its URL is never stored.
CREATE TABLE routes (
    name     {text} PRIMARY KEY,
    failures {integer} NOT NULL DEFAULT 0, -- in a row
    retry_s  {real} NOT NULL DEFAULT 0,
    remind_s {real},                       -- when to repeat its unacknowledged critical alarms, if it has any
    sent_s   {real},
    problem  {text}
);

-- The alarm changes that each route has yet to be told.
CREATE TABLE notices (
    id       {unique_id},
    route    {text} NOT NULL,
    alarm_id {integer} NOT NULL,
    severity {integer} NOT NULL, -- the higher of before and after, so that whoever heard of an alarm hears it end
    queued_s {real} NOT NULL
);
CREATE INDEX notices_by_route ON notices (route, id);
