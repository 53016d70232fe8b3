"""The service in the nacelle: sources feed channels, whose messages go through the store to the MQTT uplink."""
