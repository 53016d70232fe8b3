"""From the outbox to the broker, and the answers to receivers that missed a message."""
