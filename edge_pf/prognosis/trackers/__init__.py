"""The forecasting methods behind a `Monitor`, one module each."""
