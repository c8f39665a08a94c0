"""Theorem 2.1 from matrices alone, and the design search built on it."""
