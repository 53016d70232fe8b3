-- One queue for all that the hub sends. The webhook becomes the route named '--webhook'; see notify/queue.py.

ALTER TABLE notices ADD COLUMN episodes {integer} NOT NULL DEFAULT 1; -- how often the alarm was raised in the hour before
ALTER TABLE notices ADD COLUMN failures {integer} NOT NULL DEFAULT 0;
ALTER TABLE notices ADD COLUMN due_s {real} NOT NULL DEFAULT 0;       -- the next attempt
ALTER TABLE notices ADD COLUMN problem {text};                        -- of the last attempt
ALTER TABLE notices ADD COLUMN reached {text} NOT NULL DEFAULT '[]';  -- digests of the recipients who have it already
ALTER TABLE notices ADD COLUMN post_id {integer};                     -- its id in webhook_queue, for its idempotency key

ALTER TABLE routes RENAME COLUMN retry_s TO held_s;                   -- the destination wants nothing before this
ALTER TABLE routes ADD COLUMN flapping {text} NOT NULL DEFAULT '{}';  -- the alarms whose changes are held back
ALTER TABLE routes ADD COLUMN served_at_s {real} NOT NULL DEFAULT 0;  -- when a running hub last had this route
ALTER TABLE routes ADD COLUMN tested_s {real};
ALTER TABLE routes ADD COLUMN test_problem {text};

-- A route's `failures` now counts those of its reminder alone.
UPDATE notices SET failures = (SELECT failures FROM routes WHERE name = route),
                   problem = (SELECT problem FROM routes WHERE name = route AND failures > 0)
    WHERE route IN (SELECT name FROM routes);
UPDATE routes SET failures = 0, held_s = 0;

INSERT INTO routes (name, held_s) SELECT '--webhook', held_s FROM webhook_queue ORDER BY held_s DESC LIMIT 1;
INSERT INTO notices (route, alarm_id, severity, queued_s, failures, due_s, problem, post_id)
    SELECT '--webhook', alarm_id, severity, received_s, failures, due_s, problem, q.id
    FROM webhook_queue q JOIN alarms a ON a.id = q.alarm_id ORDER BY q.id;
DROP TABLE webhook_queue;

-- What each route has heard of the hub's own outages; see notify/outages.py.
CREATE TABLE outage_news (
    route  {text} NOT NULL,
    sites  {text} NOT NULL, -- the hub's --site options
    state  {text} NOT NULL, -- working, told or unknown
    time_s {real} NOT NULL, -- when the hub last worked
    PRIMARY KEY (route, sites)
);
