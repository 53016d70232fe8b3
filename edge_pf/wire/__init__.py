"""What gateways and receivers share: topics, payloads and their JSON Schema, and the connection to a broker."""
