"""Commands for the control room: run a hub, look after its database and users, and follow a fleet."""
