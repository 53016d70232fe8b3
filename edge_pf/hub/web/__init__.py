"""The hub over HTTP: the page in static/, the JSON API that it reads, CSV exports and Prometheus metrics."""
