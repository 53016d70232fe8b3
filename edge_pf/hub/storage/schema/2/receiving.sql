-- What the receiver keeps beyond format 1.

ALTER TABLE reports ADD COLUMN expected REAL;  -- what a sound bearing would have read
ALTER TABLE reports ADD COLUMN departure REAL; -- the lasting departure from that
ALTER TABLE latest_reports ADD COLUMN watching INTEGER NOT NULL DEFAULT 0; -- a rise is not yet confirmed
ALTER TABLE latest_reports ADD COLUMN quantity TEXT;
ALTER TABLE latest_reports ADD COLUMN unit TEXT;
