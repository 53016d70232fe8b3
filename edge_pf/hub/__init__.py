"""The central receiver: `receiving` puts a fleet's messages into `storage`, `alarms` tells people, and `web` shows it.

`edge-pf hub` is its public face; nothing here is meant to be imported by other programs.
"""
