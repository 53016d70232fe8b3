"""A simulated wind farm on one computer. Only the readings are made up: broker, gateways and hub are real."""
