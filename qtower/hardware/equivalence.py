"""Moved to `routing.equivalence`."""

from qtower.hardware.routing.equivalence import prove_equivalent as prove_equivalent
