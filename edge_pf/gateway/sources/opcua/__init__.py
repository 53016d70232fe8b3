"""The `opcua` source: a variable, its server, and the session that all of a server's variables share."""
