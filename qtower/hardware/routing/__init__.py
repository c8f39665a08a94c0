"""Putting a circuit on the couplers of a device, and proving the result."""

from qtower.hardware.routed import Routed as Routed
