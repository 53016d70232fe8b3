"""The hub's database: its schema, what is kept for how long, and the queries that read the fleet and its history."""
