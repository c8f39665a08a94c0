"""Protocols, outer codes, lifting, towers and the catalogue."""
