"""A fault-tolerant preparation that is made for a device, by the search on its couplers."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.circuit.model import Circuit, with_line_numbers
from qtower.hardware.devices.backends import Device
from qtower.hardware.devices.calibration import Calibration
from qtower.hardware.devices.noise import DeviceNoise, Use
from qtower.hardware.routing.moves import STYLES, Kind, Need, Region, find_moves
from qtower.hardware.routing.wires import Moved, compacted, region_for
from qtower.tolerance.counting import QUICK_ORDER
from qtower.tolerance.draft import NONE, Step
from qtower.tolerance.finishing import Placed, preparation_of, with_reused_qubits
from qtower.tolerance.forms import Aim
from qtower.tolerance.placed.guarded import guarded_search
from qtower.tolerance.placed.search import search_on_couplers
from qtower.tolerance.placed.tables import lifetimes
from qtower.tolerance.placed.walking import Patch
from qtower.tolerance.planning import Found
from qtower.tolerance.tracing import QUBIT, Rates, uniform_rates

_LEAST_RATE = 0.1  # of a typical CNOT's. A fault may happen anywhere, whatever the calibration says
_MOST_EMBEDDINGS, _FIRST_COPIES_TRIED = 2000, 40
_CNOTS_PER_HOP = 3  # that it takes to bring two qubits together


class Prepared(NamedTuple):
    """A preparation whose rows are numbered as lines. `moved` is the same on the device, unless it must be routed."""

    circuit: Circuit
    moved: Moved | None
    work: int
    notes: tuple[str, ...] = ()


def _rates(device: Device, calibration: Calibration, region: Region) -> Rates:
    """In units of the typical CNOT's error and duration. An uncalibrated device has uniform noise."""
    count, noise = len(region.qubits), DeviceNoise(device.target)
    rates = uniform_rates(count)
    unit = float(np.median(list(calibration.couplers.values())))
    if unit:
        pairs = [Use(name, pair) for name in device.target for pair in device.target[name] if pair and len(pair) == 2]
        gate_time = float(np.median([noise.duration(use) for use in pairs] or [0]))

        def time_of(name: str) -> float:
            seconds = float(np.median([noise.duration(Use(name, (qubit,))) for qubit in region.qubits]))
            return seconds / gate_time if gate_time else 0.0

        def floored(errors: list[float]) -> Array:
            return np.array([max(error / unit, _LEAST_RATE) for error in errors])

        rates = Rates(
            gate=np.where(np.isfinite(region.gate), region.gate, 1.0),
            rotation=np.full(count, _LEAST_RATE),
            preparation=floored([noise.error(Use("reset", (qubit,))) for qubit in region.qubits]),
            measurement=floored([calibration.readout[qubit] for qubit in region.qubits]),
            idle=np.array([sum(noise.relaxation(qubit, gate_time)) / unit for qubit in region.qubits]),
            rotation_time=0.0,
            preparation_time=time_of("reset"),
            measurement_time=time_of("measure"),
        )
    return rates if device.can_reset else rates._replace(preparation_time=np.inf)


def _cleared(placed: Placed, n: int, region: Region, seed: int) -> Placed | None:
    """The draft with each long CNOT on the couplers: wires step aside onto free qubits, and then go back.

    Each free qubit that is used holds a new ancilla in |0> meanwhile. Faults there do no new harm.
    """
    wires, rng = placed.wires.tolist(), np.random.default_rng(seed)
    lives = lifetimes(placed.steps, len(wires), n).tolist()
    steps: list[Step] = []
    for index, row in enumerate(placed.steps.tolist()):
        step = Step(*row)
        if step.target == NONE or np.isfinite(region.gate[wires[step.wire][QUBIT], wires[step.target][QUBIT]]):
            steps.append(step)
            continue
        live = [wire for wire, (first, last) in enumerate(lives) if first <= index <= last]
        needs = [Need(place, -1, (), wires[wire][QUBIT]) for place, wire in enumerate(live)]
        needs.append(Need(live.index(step.wire), live.index(step.target), ()))
        moves = find_moves(needs, region, np.zeros((len(live), len(live)), np.bool_), STYLES[:1], rng)
        if moves is None:
            return None
        *swaps, gate = moves[len(live) :]
        there = [pair for _, a, b, _ in swaps for pair in ((a, b), (b, a), (a, b))]
        across = 2 * [(gate.a, gate.via), (gate.via, gate.b)] if gate.kind == Kind.BRIDGE else [(gate.a, gate.b)]
        tenants = {wires[wire][QUBIT]: wire for wire in live}
        for qubit in sorted({qubit for pair in there + across for qubit in pair} - tenants.keys()):
            tenants[qubit] = len(wires)
            wires.append([qubit, False, False])
        steps += [Step(tenants[a], tenants[b]) for a, b in there + across + there[::-1]]
    return Placed(np.array(steps, np.int64), np.array(wires, np.int64))


def prepared_for(aim: Aim, found: Found, distance: int, device: Device, room: int) -> Prepared:
    """From a draft that has this fault distance when any two qubits are coupled."""
    rules, draft, work = found
    start, calibration = with_reused_qubits(draft, aim.code.n, room), device.calibration
    unplaced = Prepared(with_line_numbers(preparation_of(rules, start, aim.name)), None, work)
    device.require_room(unplaced.circuit.qubits)
    if calibration is None or calibration.is_complete or not draft.cnots:
        return unplaced
    region = region_for(calibration, unplaced.circuit.qubits, device.can_reset, np.random.default_rng(aim.seed))
    patch = Patch(np.isfinite(region.gate), _rates(device, calibration, region))
    cleared = partial(_cleared, n=rules.n, region=region, seed=aim.seed)
    search = search_on_couplers if distance <= QUICK_ORDER else guarded_search
    placed, more_work = search(rules, start, cleared, patch, distance, aim.seed, aim.code.name)
    if placed is None:
        note = f"the search on the couplers found no circuit of fault distance {distance}, so one was routed instead"
        return unplaced._replace(work=work + more_work, notes=(note,))
    moved = compacted(with_line_numbers(preparation_of(rules, placed, aim.name)), region.qubits)
    return Prepared(moved.circuit, moved, work + more_work)


def twin_layouts(circuit: Circuit, calibration: Calibration) -> tuple[list[int], list[int], Array] | None:
    """Places for two copies of a preparation that needs no swap, and the hops between the twins of their blocks."""
    hops, block = calibration.coupling.distance_matrix, list(circuit.output_qubits)
    per_hop = _CNOTS_PER_HOP * (float(np.median(list(calibration.couplers.values()))) or 1.0)

    def spans(first: list[int], second: list[int]) -> Array:
        one, other = (np.searchsorted(calibration.largest_piece, np.array(layout)[block]) for layout in (first, second))
        return np.asarray(hops[one, other])

    def cost(pair: tuple[list[int], list[int]]) -> float:
        return per_hop * float(spans(*pair).sum()) + sum(calibration.failure(circuit, layout) for layout in pair)

    layouts = list(calibration.embeddings(circuit, _MOST_EMBEDDINGS))
    layouts.sort(key=lambda layout: calibration.failure(circuit, layout))
    firsts = layouts[:: max(1, len(layouts) // _FIRST_COPIES_TRIED)]
    most = _MOST_EMBEDDINGS // 10
    pairs = [(first, second) for first in firsts for second in calibration.embeddings(circuit, most, first)]
    if not pairs:
        return None
    best = min(pairs, key=cost)
    return *best, spans(*best)
