"""Devices: their names, couplers and calibration, and a circuit in their own gates with their noise."""
