"""Who may use the hub: users and their roles, sessions and API tokens, the limit on logins, and who did what."""
