"""What a run will give: the routed gates on the phase engine, with Pauli noise from the device's calibration."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.gf2 import Sparse
from qtower.algebra.words import set_bits
from qtower.circuit.model import MEASUREMENTS, Circuit
from qtower.engines.batches import make_engine, sample
from qtower.engines.counts import Counts, Statistics, clopper_pearson
from qtower.hardware.devices.backends import Device
from qtower.hardware.devices.native import Native, read_native
from qtower.hardware.devices.noise import DeviceNoise, uses_in
from qtower.hardware.readout.bases import BASES, Readout, with_logical_fault
from qtower.hardware.readout.decoding import CHECKS, OUTPUTS, RESULTS, Layout
from qtower.hardware.readout.fidelity import fidelity_statistics, two_copy_statistics
from qtower.hardware.readout.own_test import OwnTest
from qtower.hardware.readout.two_copies import TwoCopies
from qtower.hardware.routed import Routed, ending_of
from qtower.support.errors import InputError


def require_errors(device: Device) -> None:
    if not DeviceNoise(device.target).has_errors:
        raise InputError(
            f"{device.name} has no calibration to take noise from: give a snapshot such as fake_fez, or write the "
            "routed circuit with `hardware` and simulate that file with noise options"
        )


def _require_runnable(routed: Routed, device: Device) -> None:
    for name, qubits in uses_in(routed.circuit):
        if name != "barrier" and not device.target.instruction_supported(name, qubits):
            raise InputError(
                f"the circuit was routed for {routed.backend}, and {device.name} has no {name} on {qubits}"
            )


def _with_registers(run: Native, layout: Layout | None) -> Circuit:
    """A run with the checks and outputs of a layout. By default each bit of `checks` or `outputs` is one."""
    count = int(run.circuit.where(*MEASUREMENTS).sum())

    def rows(role: str) -> Sparse:
        if layout is None:
            return gf2.from_supports([[record] for record in run.records.get(role, [])], count)
        parities = layout.checks if role == CHECKS else layout.outputs
        supports = [
            [run.records[name][bit] for name in parity for bit in set_bits(parity[name])] for parity in parities
        ]
        return gf2.from_supports(supports, count)

    return replace(run.circuit, checks=rows(CHECKS), outputs=rows(OUTPUTS))


def _with_own_test(ending: OwnTest, noise: DeviceNoise) -> Circuit | None:
    """A user's circuit with the device's noise, but with its test still perfect. None if it has no such test."""
    if ending.body is None or not ending.held or ending.parts.whole.outputs.shape[0] == 0:
        return None
    body = read_native(ending.body, ending.parts.whole.name, noise, also=ending.held)
    results = body.records.get(RESULTS, [])
    checks = gf2.from_supports([[record] for record in results], len(results))
    held = tuple(map(body.circuit.labels.index, ending.held))
    return ending.parts.tested(replace(body.circuit, checks=checks, output_qubits=held))


def _shown_by_two_copies(ending: TwoCopies, run: Native, shots: int, seed: int, workers: int) -> Statistics:
    """Each value of the z results gets that many shots, and accepts only those of them that have that value."""
    seeds, accepted, errors, estimated = np.random.default_rng(seed), 0, 0, 0
    for circuit in ending.as_read(run):
        engine = make_engine("phase", circuit)
        counts = sample(engine, shots, int(seeds.integers(2**48)), workers)
        accepted += counts.accepted
        errors += counts.errors
        estimated += counts.estimated
    result = two_copy_statistics(Counts(shots, min(accepted, shots), errors, estimated), engine.method)
    parts = 2**ending.code.k  # the acceptance is a sum over these, so its interval is that of their mean
    low, high = clopper_pearson(accepted, parts * shots, estimated=estimated)
    return replace(result, acceptance_interval=(min(parts * low, 1.0), min(parts * high, 1.0)))


def _with_state_error(result: Statistics, states: Sequence[Statistics], note: str) -> Statistics:
    """The mean error of these runs of a perfect test."""
    errors = [state.error for state in states if state.error is not None]
    low, high = (fmean(state.error_interval[side] for state in states) for side in (0, 1))
    remarks = dict.fromkeys(f"for the perfect test: {remark}" for state in states for remark in state.notes)
    return replace(
        result,
        state_error=fmean(errors) if len(errors) == len(states) else None,
        state_error_interval=(low, high),
        notes=(note, *result.notes, *remarks),
    )


def _shown_by_readout(readout: Readout, runs: dict[str, Native], shots: int, seed: int, workers: int) -> Statistics:
    """Half the shots go to each basis, for each output."""
    seeds = np.random.default_rng(seed)
    counts: dict[str, list[Counts]] = {basis: [] for basis in BASES}
    for basis, share in zip(BASES, (shots - shots // 2, max(1, shots // 2)), strict=True):
        for output in range(readout.code.k):
            engine = make_engine("phase", with_logical_fault(readout.as_read(runs[basis], basis, output), x=0.5))
            counts[basis].append(sample(engine, share, int(seeds.integers(2**48)), workers))
    return fidelity_statistics(counts, dict.fromkeys(BASES, 1.0), engine.method)  # the test has weighed each basis


def _noise_note(routed: Routed, device: Device, noise: DeviceNoise) -> str:
    note = (
        f"predicts `decode` for the {routed.two_qubit_gates} two-qubit gates on {len(routed.qubits)} qubits of "
        f"{device.name}: each gate depolarizes and each result flips at its calibrated rate"
    )
    idling = noise.idle_failure(routed.circuit)
    if noise.idle and idling:
        note += ", and waiting qubits relax by T1 and T2"
    elif noise.idle:
        note += "; the calibration gives no wait any noise"
    elif idling:
        note += f"; --idle adds the relaxation of waiting qubits, a fault in {idling:.0%} of shots"
    return note + ". Crosstalk, leakage, drift and coherent errors are left out"


def forecast(
    routed: Routed,
    device: Device,
    idle: bool,
    statistics_of: Callable[[Circuit], Statistics],
    shots: int,
    seed: int,
    workers: int,
) -> Statistics:
    """`statistics_of` samples a circuit whose outputs are certain. A readout is always sampled plainly."""
    _require_runnable(routed, device)
    noise, ending = DeviceNoise(device.target, idle), ending_of(routed)
    natives = [read_native(circuit, f"the routed {routed.form} form", noise) for circuit in routed.circuits]
    if isinstance(ending, Readout):
        result = _shown_by_readout(ending, dict(zip(BASES, natives, strict=True)), shots, seed, workers)
        note = "acceptance and fidelity are those of the two readouts; the perfect test checks every stabilizer instead"
        result = _with_state_error(result, [statistics_of(ending.with_perfect_test(natives[0]))], note)
    elif isinstance(ending, TwoCopies):
        result = _shown_by_two_copies(ending, natives[0], shots, seed, workers)
        note = "the perfect test's error is the mean of the two copies'; the rest of the error is the readout's own"
        result = _with_state_error(result, list(map(statistics_of, ending.tested_copies(natives[0]))), note)
    else:
        own = ending if isinstance(ending, OwnTest) else None
        result = statistics_of(_with_registers(natives[0], own.layout if own else None))
        result = replace(result, notes=(*(own.notes if own else ()), *result.notes))
        if own and (tested := _with_own_test(own, noise)):
            note = "the circuit's test takes the device's noise too, except in the error by a perfect test"
            result = _with_state_error(result, [statistics_of(tested)], note)
    return replace(result, notes=(_noise_note(routed, device, noise), *result.notes))
