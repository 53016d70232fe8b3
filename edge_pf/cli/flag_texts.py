"""A report's flags in words, for `replay` and `status`."""

FLAG_TEXTS = {
    "outlier": "the last reading was far from those before it",
    "extrapolated": "the course or the threshold is beyond what the model was trained on",
    "ungated": "the last reading had no speed or power to gate by",
    "load_unknown": "the load varies and is not given, so levels are those of the daily peaks",
    "sensor": "the sensor is in doubt",
}
