"""Resets and models for gateways: what people have ordered, and the sender that delivers it."""
