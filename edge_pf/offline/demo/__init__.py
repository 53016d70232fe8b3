"""A simulated wind farm on one computer. Only the vibration is made up: broker, gateways and hub are real."""
