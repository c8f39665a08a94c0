"""Routing for a device, and decoding its counts."""
