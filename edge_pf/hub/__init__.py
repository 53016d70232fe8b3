"""The central receiver: a fleet's messages into one SQLite file, and out again as a page, an API and a webhook.

    receiver → incoming → recorder → database → fleet, history → web
                                        ↓
                        resend, silence, retention, webhook

`edge-pf hub` is its public face; nothing here is meant to be imported by other programs.
"""
