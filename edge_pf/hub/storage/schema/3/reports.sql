-- The flags of a report that the fleet's page puts into words.

ALTER TABLE latest_reports ADD COLUMN not_growing {integer} NOT NULL DEFAULT 0; -- raised, with only an earliest end
ALTER TABLE latest_reports ADD COLUMN cooling {integer} NOT NULL DEFAULT 0;     -- too warm, as are its references
