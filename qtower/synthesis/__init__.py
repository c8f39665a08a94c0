"""Codes and protocols to circuits."""
