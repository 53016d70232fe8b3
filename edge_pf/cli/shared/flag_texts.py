"""A report's flags in words, for `replay` and `status`."""

FLAG_TEXTS = {
    "outlier": "the last reading was far from those before it",
    "rise_unconfirmed": "a rise is being watched; it is not confirmed, and most such rises pass",
    "not_growing": "the level is raised and not growing, so there is only an earliest time for the end",
    "unvalidated": "the forecast of a temperature is not validated on real failures",
    "no_ambient": "there is no ambient temperature, so only a rise well beyond the seasons' is called",
    "threshold_derived": "with no threshold given, it is 4 times the healthy vibration, or 30 K over the healthy heat",
    "zone_limit": "the threshold is a zone limit, which says that a machine is unfit to run and is no early warning",
    "extrapolated": "the course or the threshold is beyond what the model was trained on",
    "ungated": "the last reading had no speed or power to gate by",
    "load_unknown": "the load varies and is not given, so only a rise well beyond its swings is called",
    "unexplained_step": "the level stepped up from the only level seen so far: a first start, or damage",
    "cooling": "a reference temperature is as much too warm as the bearing, which points to cooling or lubrication",
    "reference_lost": "a reference temperature is missing or stuck, and is not used",
    "sensor": "the sensor is in doubt",
}
