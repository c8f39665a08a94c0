"""What each fault of a circuit does: the Z checks it flips, its linear term, and the phase gates it reaches."""

from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Array, Sparse
from qtower.circuit.model import ARG, MEASUREMENTS, NOISE, B, Circuit, Op
from qtower.circuit.parity import ParityTable, detectors_of
from qtower.circuit.propagation import effects, numbered
from qtower.support.limits import require_at_most

MAX_EVENTS = 20_000_000
_MAX_REDUCED_ENTRIES = 8_000_000

# The columns of `Faults.hashes`. Each is a linear hash, so a shot's is the XOR of its events'.
Z_CHECKS, X_CHECKS, OUTPUTS, REACH = range(4)


class Faults(NamedTuple):
    """An event is one outcome of one noise site. It is the sum of up to four rows of a table of effects.

    The variables are the checks that measure X, then the outputs. An effect lists the variables that it
    flips, then (offset by `variables`) the phase gates that it reaches as an X.
    """

    sites: Array  # per event, ascending
    rates: Array
    hashes: Array
    parts: Array
    effect_starts: Array
    effect_items: Array
    gauge_parts: Array  # effects that happen in half of all shots, and do nothing by themselves
    parity_starts: Array  # per phase gate, its variables
    parity_items: Array
    row_starts: Array  # per variable, its phase gates
    row_items: Array
    variable_hashes: Array  # per variable, its words for X_CHECKS and OUTPUTS
    exponents: Array  # what a reached gate adds to the phase, one level down
    level: int
    checks: int
    variables: int


def _reach_words(rows: Sparse, rng: np.random.Generator) -> Array:
    """Hash words for sets of gates, under which every row of the parity table hashes to 0.

    Reaching exactly a row shifts one variable, which changes no outcome.
    """
    count, gates = rows.shape
    if count * gates > _MAX_REDUCED_ENTRIES:
        return gf2.hash_words(gates, rng)
    reduced, pivots = gf2.echelon(rows)
    words = np.zeros(gates, np.uint64)
    words[np.setdiff1d(np.arange(gates), pivots)] = gf2.hash_words(gates - len(pivots), rng)
    words[pivots] = gf2.combine(reduced, words)
    return words


def _events(circuit: Circuit, nothing: int) -> tuple[Array, Array, Array]:
    """The row, probability and effects of each event. Effects are Z faults, X faults, then flipped results."""
    table, is_noise, measured = circuit.table, circuit.where(*NOISE), circuit.where(*MEASUREMENTS)
    on_a = np.cumsum(is_noise * (1 + (table[:, B] >= 0))) - 1
    wires, records = int(on_a[-1]) + 1, np.cumsum(measured) - 1
    groups = [np.flatnonzero((is_noise | measured) & (table[:, ARG] == i)) for i in range(len(circuit.channels))]
    size = sum(len(rows) * np.count_nonzero(c.probabilities) for rows, c in zip(groups, circuit.channels, strict=True))
    require_at_most(f"distinct faults in {circuit.name}", int(size), MAX_EVENTS)
    found = [(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 4), np.int32))]
    for rows, channel in zip(groups, circuit.channels, strict=True):
        for outcome in np.flatnonzero(channel.probabilities).tolist():
            parts = np.full((len(rows), 4), nothing, np.int32)
            if len(channel.probabilities) == 1:
                parts[:, 0] = 2 * wires + records[rows]
            else:
                paulis = divmod(outcome + 1, 4) if len(channel.probabilities) == 15 else (outcome + 1,)
                for side, pauli in enumerate(paulis):  # 1, 2 and 3 are X, Y and Z
                    if pauli >= 2:
                        parts[:, 2 * side] = on_a[rows] - side
                    if pauli in (1, 2):
                        parts[:, 2 * side + 1] = wires + on_a[rows] - side
            found.append((rows, np.full(len(rows), channel.probabilities[outcome], np.float64), parts))
    rows, rates, parts = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(rows, kind="stable")
    return rows[order], rates[order], parts[order]


def _effects(table: ParityTable) -> Sparse:
    """A row for each effect, over the detectors and then the phase gates. The last row is empty."""
    circuit = table.circuit
    is_noise, gates, count = circuit.where(*NOISE), table.parities.shape[0], table.parities.shape[1]

    def placed(matrix: Sparse, offset: int = 0) -> Sparse:
        return gf2.from_pointers(matrix.indptr, matrix.indices + offset, count + gates)

    z_faults = effects(circuit, "Z", circuit.where(Op.MEASURE_X), placed(detectors_of(circuit, Op.MEASURE_X)), is_noise)
    x_faults = gf2.from_supports([[]] * z_faults.shape[0], count + gates)
    if any(any(channel.probabilities[:2]) or len(channel.probabilities) == 15 for channel in circuit.channels):
        sources = circuit.where(Op.MEASURE_Z, Op.PHASE)
        labels = gf2.stack(placed(detectors_of(circuit, Op.MEASURE_Z)), placed(numbered(gates), count))
        order = np.argsort(np.argsort(circuit.where(Op.PHASE)[sources], kind="stable"))
        x_faults = effects(circuit, "X", sources, labels[order], is_noise)
    flips = placed(gf2.transpose(circuit.detectors))
    return gf2.stack(z_faults, x_faults, flips, placed(table.gauges, count), gf2.from_supports([[]], count + gates))


def tabulate(table: ParityTable) -> tuple[Faults, Array]:
    """The faults, and the row of the circuit's table for each site."""
    circuit, rng = table.circuit, np.random.default_rng(0)
    gates, count = table.parities.shape
    is_check = np.arange(count) < circuit.checks.shape[0]
    is_variable = ~is_check | (gf2.weights(gf2.transpose(detectors_of(circuit, Op.MEASURE_X))) > 0)
    parities = gf2.sparse(table.parities[:, is_variable])
    rows, variables = gf2.transpose(parities), int(is_variable.sum())

    words = np.zeros((4, count + gates), np.uint64)
    for column, mask in ((Z_CHECKS, ~is_variable), (X_CHECKS, is_variable & is_check), (OUTPUTS, ~is_check)):
        words[column, :count][mask] = gf2.hash_words(int(mask.sum()), rng)
    words[REACH, count:] = _reach_words(rows, rng)
    found = _effects(table)
    hashes = np.stack([gf2.combine(found, column) for column in words], axis=1)
    nothing = len(hashes) - 1
    gauges = np.arange(nothing - table.gauges.shape[0], nothing)
    gauges = gauges[hashes[gauges, REACH] != 0]
    kept = found[:, np.r_[is_variable, np.ones(gates, np.bool_)]]
    kept.data[(kept.indices >= variables) & np.repeat(hashes[:, REACH] == 0, gf2.weights(kept))] = 0
    kept.eliminate_zeros()

    event_rows, rates, parts = _events(circuit, nothing)
    site_rows, sites = np.unique(event_rows, return_inverse=True)
    level = max(table.level, 3)
    faults = Faults(
        sites=sites.astype(np.int32),
        rates=rates,
        hashes=hashes[parts[:, 0]] ^ hashes[parts[:, 1]] ^ hashes[parts[:, 2]] ^ hashes[parts[:, 3]],
        parts=parts,
        effect_starts=kept.indptr.astype(np.int64),
        effect_items=kept.indices.astype(np.int32),
        gauge_parts=gauges,
        parity_starts=parities.indptr.astype(np.int64),
        parity_items=parities.indices.astype(np.int32),
        row_starts=rows.indptr.astype(np.int64),
        row_items=rows.indices.astype(np.int32),
        variable_hashes=np.ascontiguousarray(words[[X_CHECKS, OUTPUTS], :count][:, is_variable].T),
        exponents=(-table.exponents << (level - table.level)).astype(np.int64) % 2 ** (level - 1),
        level=level - 1,
        checks=int((is_variable & is_check).sum()),
        variables=variables,
    )
    return faults, site_rows
