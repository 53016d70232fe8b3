"""A report's flags in words, for `replay` and `status`."""

FLAG_TEXTS = {
    "outlier": "the last reading was far from those before it",
    "rise_unconfirmed": "a rise is being watched; it is not confirmed, and most such rises pass",
    "not_growing": "the level is high but not growing, so there is only an earliest time for the end",
    "unvalidated": "the forecast of a temperature is not validated on real failures",
    "no_ambient": "there is no ambient temperature, so a rise must be well above the seasons' effect to raise an alarm",
    "threshold_derived": "no threshold was given, so it is 4 times the healthy level, or 30 K over it",
    "zone_limit": "the threshold is a zone limit, which says that a machine is unfit to run and is no early warning",
    "extrapolated": "the trend or the threshold is outside what the model was trained on",
    "ungated": "the last reading had no speed or power to gate by",
    "load_unknown": "the load varies and is not given, so a rise must be well above its swings to raise an alarm",
    "unexplained_step": "the level stepped up from the only level seen so far: a first start, or damage",
    "cooling": "a reference temperature has risen as much as the bearing, which points to cooling or lubrication",
    "reference_lost": "a reference temperature is missing or stuck, and is not used",
    "sensor": "the sensor may be faulty",
}
