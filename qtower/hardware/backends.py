"""Moved to `devices.backends`."""

from qtower.hardware.devices.backends import resolve_device as resolve_device
