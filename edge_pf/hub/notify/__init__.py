"""Tells people and programs of alarms: who is told what, in which words, and when.

Each route has a `queue` of notices and a `sender` that works it off. The kind of route, `people` or `webhook`, makes
messages of the notices, and `destinations` makes each attempt. `outages` tells of the hub's own trouble, from memory.
"""
