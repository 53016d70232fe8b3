"""Resets and models for gateways: what people have ordered, and the courier that sees it done."""
