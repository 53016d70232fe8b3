"""Scoring forecasts, alarms and diagnoses against what is known with hindsight."""
