"""The `modbus` source: a register, and the bus that leads to it."""
