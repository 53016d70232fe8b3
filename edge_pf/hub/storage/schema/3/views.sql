-- What the fleet page, the alarm page and the downloads need.

ALTER TABLE reports ADD COLUMN healthy_level {real};
ALTER TABLE reports ADD COLUMN unit {text};
ALTER TABLE reports ADD COLUMN watching {integer} NOT NULL DEFAULT 0; -- a rise is not yet confirmed

ALTER TABLE channels ADD COLUMN reported {integer} NOT NULL DEFAULT 0; -- 1 once it has reported, or is `alarm_only`
UPDATE channels SET reported = 1 WHERE id IN (SELECT channel_id FROM latest_reports);
DROP INDEX configured_channels;
CREATE INDEX configured_channels ON channels (gateway_id, configured, name, reported);

-- How many channels are configured, and how many of those have reported, so that the fleet is counted by gateways.
ALTER TABLE gateways ADD COLUMN channel_count {integer} NOT NULL DEFAULT 0;
ALTER TABLE gateways ADD COLUMN reported_count {integer} NOT NULL DEFAULT 0;
UPDATE gateways SET (channel_count, reported_count) = (
    SELECT count(*), coalesce(sum(reported), 0) FROM channels WHERE gateway_id = gateways.id AND configured = 1);

ALTER TABLE audit ADD COLUMN token {text}; -- the label of the API token that was used

-- An episode is a run of an alarm's changes from its raising to its clearing; see alarms/changes.py.
ALTER TABLE alarms ADD COLUMN episode_id {integer}; -- the id of its first change; null for a clearing that ends nothing
UPDATE alarms SET episode_id = first_id
    FROM (
        SELECT id, state, first_value(id) OVER (
            PARTITION BY gateway_id, channel, kind, stream_id, earlier_clearings ORDER BY seq, id) AS first_id
        FROM (
            SELECT id, gateway_id, channel, kind, stream_id, seq, state,
                   count(CASE WHEN state = 'cleared' THEN 1 END) OVER (
                       PARTITION BY gateway_id, channel, kind, stream_id ORDER BY seq, id
                       ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS earlier_clearings
            FROM alarms) AS counted) AS grouped
    WHERE grouped.id = alarms.id AND (grouped.state = 'raised' OR first_id != grouped.id);
CREATE INDEX alarms_by_episode ON alarms (episode_id);
CREATE INDEX alarms_by_kind ON alarms (kind);
