"""Which readings say something about the bearing: judged by their time, the machine and the sensor."""
