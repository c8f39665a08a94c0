"""The phase engine: the true gates under any Pauli noise, in any circuit that has a parity table.

A Pauli fault, pushed to the end of the circuit, flips some detectors and reverses the rotations that it reaches.
Reversing T_ν^t leaves T_(ν−1)^(−t) behind, so a shot's outcome is that of measuring a phase state one level down.

    events      the outcomes of the noise sites, and the effect of each
    tables      those effects as hashes and arrays for the kernels
    quadratic   the outcome at level 3, where the phase left behind is Clifford
    residual    the outcome above level 3
    faint       chances too small for the kernels, with long integers
    memo        outcomes already worked out
    outcome     the chances of acceptance and of error for given sets of events
    hits        how many events a shot has, and which
    closing     a shot's last loud hit, drawn from those that pass the hard checks
    sampler     counts of accepted and wrong shots
    detection   every detector of every shot

Where some detectors are random without noise, or some angles are free, a phase is left in every shot:

    magic       the outcome of a Clifford phase with a few terms of any angle
    uncertain   every detector of every shot, by that
    noiseless   the exact chances without noise
"""
