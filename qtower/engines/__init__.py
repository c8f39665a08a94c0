"""Simulators. They take circuits, and never see a code."""
