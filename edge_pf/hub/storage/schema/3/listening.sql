-- The listening clock, which times the hub's alarms about gateways; see alarms/watch.py.
-- A column that ends in `_at_s` holds a time on this clock.

ALTER TABLE hub ADD COLUMN listened_s {real} NOT NULL DEFAULT 0;

ALTER TABLE gateways ADD COLUMN heard_at_s {real} DEFAULT 0;           -- null from a silence alarm until it is back
ALTER TABLE gateways ADD COLUMN offline_at_s {real};                   -- set together with offline_s
ALTER TABLE gateways ADD COLUMN restarted_at_s {real};                 -- null unless it keeps restarting
ALTER TABLE gateways ADD COLUMN faults {text} NOT NULL DEFAULT '{}';   -- how long each has lasted; see alarms/faults.py
ALTER TABLE gateways ADD COLUMN joined_seq {integer} NOT NULL DEFAULT 0; -- its last message before the hub knew of it

UPDATE gateways SET offline_at_s = 0 WHERE offline_s IS NOT NULL;
UPDATE gateways SET heard_at_s = NULL
    WHERE id IN (SELECT gateway_id FROM open_alarms WHERE channel = '' AND kind = 'gateway_silent');
