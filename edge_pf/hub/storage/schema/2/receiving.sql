-- What the receiver keeps beyond format 1.

ALTER TABLE reports ADD COLUMN expected {real}; -- what a healthy bearing would have read
ALTER TABLE reports ADD COLUMN departure {real}; -- the lasting departure from that
ALTER TABLE reports ADD COLUMN rpm {real}; -- the conditions of the reading, which training corrects for
ALTER TABLE reports ADD COLUMN power {real};
ALTER TABLE reports ADD COLUMN ambient {real};
ALTER TABLE latest_reports ADD COLUMN watching {integer} NOT NULL DEFAULT 0; -- a rise is not yet confirmed
ALTER TABLE latest_reports ADD COLUMN quantity {text};
ALTER TABLE latest_reports ADD COLUMN unit {text};
-- The few that the fleet's page must look at one by one. fleet.py has the same condition.
CREATE INDEX notable_reports ON latest_reports (channel_id)
    WHERE health IN ('degrading', 'failed') OR p05_s IS NOT NULL OR p50_s IS NOT NULL OR watching = 1;
CREATE INDEX configured_channels ON channels (gateway_id, configured, name);

ALTER TABLE gateways ADD COLUMN heartbeat_s {real}; -- from its status
ALTER TABLE gateways ADD COLUMN problems {integer} NOT NULL DEFAULT 0; -- how many its status lists
ALTER TABLE gateways ADD COLUMN twins_until_s {real} NOT NULL DEFAULT 0; -- until then, two gateways share its name
ALTER TABLE gateways ADD COLUMN presence {text} NOT NULL DEFAULT '{}'; -- how its last statuses came; see presence.py

-- The numbers that one start of a gateway's service is known to have used; see streams.py.
CREATE TABLE runs (
    gateway_id {integer} NOT NULL,
    stream     {text} NOT NULL,    -- as the gateway names it
    name       {text} NOT NULL,    -- empty for messages that name no run
    first_seq  {integer} NOT NULL,
    last_seq   {integer} NOT NULL, -- below first_seq until it has used one
    stream_id  {integer} NOT NULL,
    PRIMARY KEY (gateway_id, stream, name, first_seq)
) {clustered};

-- The sessions at the broker that hubs have opened to share the reports; see broker_sessions.py.
CREATE TABLE lanes (name {text} NOT NULL, number {integer} NOT NULL, PRIMARY KEY (name, number));
