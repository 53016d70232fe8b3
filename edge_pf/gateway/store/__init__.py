"""The gateway's SQLite file: channel states, places in the sources, and the outbox."""
