"""Setting a gateway up: a look at its sources, its first config, and a warm start. The service never imports it."""
