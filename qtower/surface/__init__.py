"""Factories on surface codes, in the model of Litinski, arXiv:1905.06903. docs/factories.md states it.

This layer only describes a factory. `prediction.factories` works out its cost, and `synthesis.factory` its circuit.

    schedule   which rotation happens when, and on which patches
    rates      the distances, and the chance of each fault
    plan       a whole factory: its levels, its layout and its inputs
"""
