"""The one definition of noise. It is written into the circuit, so every engine and export sees the same."""

from dataclasses import asdict, dataclass, fields, replace
from enum import IntEnum

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import (
    ARG,
    IDEAL,
    KIND,
    LINE,
    MEASUREMENTS,
    NOISE,
    PLAIN,
    PREPARATIONS,
    ROTATIONS,
    TAG,
    A,
    B,
    Channel,
    Circuit,
    Op,
    keeping,
    ops,
    reordered,
    successors,
)
from qtower.circuit.schedule import Schedule, has_simple_test, schedule, unit_qubits
from qtower.support.display import html_table
from qtower.support.errors import InputError, require_probability
from qtower.support.limits import MAX_OPERATIONS, require_at_most


@dataclass(frozen=True, kw_only=True, repr=False)
class Noise:
    """Fault probabilities.

    p: a Z fault after each noisy T gate (a Y fault after T_Y). p_gate: depolarizing after each Clifford
    gate. p_prep, p_measure: a flipped preparation or check. p_idle: depolarizing of a live qubit in each
    layer where it waits. p_uniform: the last four at one rate, with the T gates depolarized too; it adds
    to any others. The perfect test of the outputs takes no noise.

    >>> import qtower
    >>> qtower.Noise(p=0.01, p_gate=1e-4)
    Noise(p=0.01, p_gate=0.0001, p_prep=0.0, p_measure=0.0, p_idle=0.0)
    """

    p: float = 0.0
    p_gate: float = 0.0
    p_prep: float = 0.0
    p_measure: float = 0.0
    p_idle: float = 0.0
    p_uniform: float = 0.0

    def __post_init__(self) -> None:
        for item in fields(self):
            object.__setattr__(self, item.name, require_probability(item.name, getattr(self, item.name)))

    def __repr__(self) -> str:
        return f"Noise({', '.join(f'{name}={rate!r}' for name, rate in stated_rates(self).items())})"

    def _repr_html_(self) -> str:
        return html_table("Noise", list(stated_rates(self).items()))

    @property
    def on_t_gates_only(self) -> bool:
        """Whether this is the noise of Theorem 2.1."""
        return self == Noise(p=self.p)


def stated_rates(noise: Noise) -> dict[str, float]:
    """The rates by name. p_uniform is left out when it is 0, because the ids of saved sweeps hash these."""
    return {name: rate for name, rate in asdict(noise).items() if rate or name != "p_uniform"}


def layers(circuit: Circuit) -> Array:
    """The layer of each operation: as early as possible, except that a preparation waits until it is needed."""
    return schedule(circuit).layer


class _Stage(IntEnum):
    """The order within a layer."""

    INSTANT = 0
    SINGLE_ROWS = 1
    COMPOUND_UNITS = 2
    NOISE = 3


@dataclass(frozen=True, eq=False)
class _Sites:
    """Places for one channel. Each follows a row, and has that row's layer unless it is a wait."""

    rows: Array
    a: Array
    b: Array
    layer: Array


def _after(circuit: Circuit, plan: Schedule, mask: Array) -> _Sites:
    rows = np.flatnonzero(mask)
    return _Sites(rows, circuit.table[rows, A], circuit.table[rows, B], plan.layer[rows])


def _after_gates(circuit: Circuit, plan: Schedule, gates: Array) -> tuple[_Sites, _Sites]:
    """The one-qubit and two-qubit sites. A rotation about three qubits or more has a site on each of them."""
    single = gates.copy()
    extra: list[tuple[int, int, int]] = []
    for unit in plan.units:
        if gates[unit.anchor] and unit.stop > unit.anchor + 1:
            single[unit.anchor] = False
            qubits = unit_qubits(circuit, unit)
            pairs = [(qubits[0], qubits[1])] if len(qubits) == 2 else [(qubit, -1) for qubit in qubits]
            extra += [(unit.stop - 1, a, b) for a, b in pairs]
    plain = np.column_stack([np.flatnonzero(single), circuit.table[single, A : B + 1]])
    rows, a, b = np.concatenate([plain, np.array(extra, np.int64).reshape(-1, 3)]).T
    one, two = (_Sites(rows[mask], a[mask], b[mask], plan.layer[rows[mask]]) for mask in (b < 0, b >= 0))
    return one, two


def _waits(circuit: Circuit, plan: Schedule) -> _Sites:
    """A site for each layer in which a qubit waits, between its preparation and its last use."""
    following = successors(circuit, ~plan.instant)
    rows, sides = np.nonzero((following >= 0) & ~circuit.where(*PREPARATIONS)[following])
    gaps = np.maximum(plan.layer[following[rows, sides]] - plan.layer[rows] - 1, 0)
    require_at_most("idle qubit-layers", int(gaps.sum()), MAX_OPERATIONS)
    offsets = np.arange(gaps.sum()) - np.repeat(np.cumsum(gaps) - gaps, gaps)
    rows, sides = np.repeat(rows, gaps), np.repeat(sides, gaps)
    return _Sites(rows, circuit.table[rows, A + sides], np.full(len(rows), -1), plan.layer[rows] + 1 + offsets)


def _placed_channels(circuit: Circuit, plan: Schedule, noise: Noise) -> list[tuple[Channel, _Sites]]:
    """Every channel but the flips of results, with its sites."""
    kind, tag = circuit.table[:, KIND], circuit.table[:, TAG]
    plain, magic = (tag == PLAIN) & ~plan.instant, tag >= 0
    gates = circuit.where(Op.CX, Op.CZ, Op.II, Op.H, Op.X, *ROTATIONS)
    placed = [
        (Channel("T", (0, 0, noise.p)), _after(circuit, plan, magic & (kind == Op.PHASE))),
        (Channel("T", (0, noise.p, 0)), _after(circuit, plan, magic & (kind == Op.RY))),
    ]
    for rate, chosen in ((noise.p_gate, plain), (noise.p_uniform, plain | magic)):
        if rate:
            one, two = _after_gates(circuit, plan, gates & chosen)
            placed += [(Channel("gate", (rate / 3,) * 3), one), (Channel("gate", (rate / 15,) * 15), two)]
    rate = either_flip(noise.p_prep, noise.p_uniform)
    if rate:
        placed.append((Channel("preparation", (rate, 0, 0)), _after(circuit, plan, plain & (kind == Op.PREP_Z))))
        placed.append((Channel("preparation", (0, 0, rate)), _after(circuit, plan, plain & (kind == Op.PREP_X))))
    placed = [(channel, sites) for channel, sites in placed if channel.total and len(sites.rows)]
    for rate in (noise.p_idle, noise.p_uniform):
        if rate:
            placed.append((Channel("idle", (rate / 3,) * 3), _waits(circuit, plan)))
    return placed


def either_flip(first: float, second: float) -> float:
    return first + second - 2 * first * second


def add_noise(circuit: Circuit, noise: Noise) -> Circuit:
    """The circuit with these channels written into it, layer by layer."""
    if noise == Noise():
        return circuit
    if circuit.channels:
        raise InputError(f"{circuit.name} has its own noise, so it takes no other noise option")
    # Saved sweeps fix the idle noise of the other options: a file's ticks do not count, and a simple test takes each
    # output as soon as it is ready.
    uniform = noise.p_uniform > 0
    test_last = uniform or circuit.test_last or not has_simple_test(circuit)
    plan = schedule(circuit, test_last=test_last, keep_ticks=uniform)
    table = circuit.table.copy()
    stage = np.where(plan.instant, _Stage.INSTANT, _Stage.SINGLE_ROWS)
    inside = np.zeros(len(table), np.bool_)  # noise after such a row is in the basis of its unit
    for unit in plan.units:
        stage[unit.start : unit.stop] = _Stage.COMPOUND_UNITS
        inside[unit.anchor] = unit.stop > unit.anchor + 1
    stage[plan.test] = _Stage.COMPOUND_UNITS

    channels: list[Channel] = []
    parts, times, stages, places = [table], [plan.layer], [stage], [np.arange(len(table))]
    for channel, sites in _placed_channels(circuit, plan, noise):
        kind = Op.NOISE_1 if len(channel.probabilities) == 3 else Op.NOISE_2
        parts.append(ops(kind, sites.a, sites.b, arg=len(channels), line=table[sites.rows, LINE]))
        times.append(sites.layer)
        stages.append(np.where(inside[sites.rows], _Stage.COMPOUND_UNITS, _Stage.NOISE))
        places.append(sites.rows)
        channels.append(channel)
    flip = either_flip(noise.p_measure, noise.p_uniform)
    if flip:
        table[circuit.where(*MEASUREMENTS) & (table[:, TAG] != IDEAL) & ~plan.instant, ARG] = len(channels)
        channels.append(Channel("measurement", (flip,)))

    table, time, stage = np.concatenate(parts), np.concatenate(times), np.concatenate(stages)
    in_sequence = (stage == _Stage.INSTANT) | (stage == _Stage.COMPOUND_UNITS)
    place = np.where(in_sequence, np.concatenate(places), 0)
    kinds, args = (np.where(in_sequence, 0, table[:, column]) for column in (KIND, ARG))
    order = np.lexsort((args, kinds, place, stage, time))
    noisy = reordered(replace(circuit, table=table, channels=tuple(channels)), order)
    return replace(noisy, ticks=tuple((np.flatnonzero(np.diff(time[order])) + 1).tolist()))


def t_fault_outcomes(circuit: Circuit) -> list[int]:
    """For each noisy T gate, the place of its fault among X, Y and Z: the fault is the gate's own axis."""
    return ["XYZ".index("Y" if kind == Op.RY else "Z") for kind in circuit.table[circuit.noisy_gates, KIND].tolist()]


def with_t_faults(circuit: Circuit, p: float) -> Circuit:
    """A noiseless circuit with channel i directly after its noisy T gate i, and no row moved."""
    rows = circuit.noisy_gates
    faults = ops(Op.NOISE_1, circuit.table[rows, A], arg=np.arange(len(rows)), line=circuit.table[rows, LINE])
    by_outcome = [Channel("T", (p, 0, 0)), Channel("T", (0, p, 0)), Channel("T", (0, 0, p))]
    channels = tuple(by_outcome[outcome] for outcome in t_fault_outcomes(circuit))
    return replace(circuit, table=np.insert(circuit.table, rows + 1, faults, axis=0), channels=channels, ticks=())


def without_noise(circuit: Circuit) -> Circuit:
    table = circuit.table.copy()
    table[circuit.where(*MEASUREMENTS), ARG] = -1
    return keeping(replace(circuit, table=table, channels=()), ~circuit.where(*NOISE))


def correlated_uses(circuit: Circuit) -> list[list[int]]:
    """The NOISE_PART rows of each use of a channel that lists its Paulis, in the order of their first rows."""
    uses: list[list[int]] = []
    unfinished: dict[int, list[int]] = {}
    rows = np.flatnonzero(circuit.where(Op.NOISE_PART))
    for row, arg in zip(rows.tolist(), circuit.table[rows, ARG].tolist(), strict=True):
        if arg not in unfinished:
            unfinished[arg] = []
            uses.append(unfinished[arg])
        unfinished[arg].append(row)
        if len(unfinished[arg]) == len(circuit.channels[arg].paulis[0]):
            del unfinished[arg]
    return uses
