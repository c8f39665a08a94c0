"""Proofs and comparisons: where circuits and predictions meet."""
