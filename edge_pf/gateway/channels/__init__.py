"""The watched parts of a turbine, one module for each kind: readings in, reports and alarms out, with no I/O."""
