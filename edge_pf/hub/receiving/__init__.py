"""From the broker into the database: each message checked, stored once, and asked for again if it is missing."""
