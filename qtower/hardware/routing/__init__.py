"""Putting a circuit on the couplers of a device, and proving the result.

swaps         the router for circuits that one fault can spoil anyway
moves, wires  the router that keeps faults apart; `careful` chooses among its results
translating   to the device's own gates; `equivalence` proves that the result equals the original
protocols     a distillation form
placing       a fault-tolerant preparation from the search on the couplers; `encoded` adds its readout
own_circuit   a user's circuit

`validation/benchmarks/routing.py` shows that each router is needed: `moves` takes nearly twice the gates on a
distillation form, and `swaps` loses a fault distance.
"""
