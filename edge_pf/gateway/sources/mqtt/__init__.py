"""Sources that are MQTT messages: plain numbers, JSON and Sparkplug B."""
