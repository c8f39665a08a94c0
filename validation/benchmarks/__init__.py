"""Benchmarks. Each prints a Markdown table, with peers timed in the same run."""
