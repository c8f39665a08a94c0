"""What a run will give: the routed gates on the phase engine, with Pauli noise from the device's calibration."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qtower.algebra import gf2
from qtower.circuit.model import MEASUREMENTS, Circuit
from qtower.engines.batches import make_engine, sample
from qtower.engines.counts import Counts, Statistics
from qtower.hardware.devices.backends import Device
from qtower.hardware.devices.native import Native, read_native
from qtower.hardware.devices.noise import DeviceNoise, uses_in
from qtower.hardware.readout.bases import BASES, Readout, with_logical_fault
from qtower.hardware.readout.fidelity import fidelity_statistics
from qtower.hardware.routed import Routed, readout_of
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


def _with_registers(run: Native) -> Circuit:
    """A run in which each bit of `checks` is a check, and each of `outputs` an output."""
    count = int(run.circuit.where(*MEASUREMENTS).sum())
    checks, outputs = ([[record] for record in run.records.get(name, [])] for name in ("checks", "outputs"))
    return replace(run.circuit, checks=gf2.from_supports(checks, count), outputs=gf2.from_supports(outputs, count))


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
    noise, readout = DeviceNoise(device.target, idle), readout_of(routed)
    natives = [read_native(circuit, f"the routed {routed.form} form", noise) for circuit in routed.circuits]
    if readout is None:
        result = statistics_of(_with_registers(natives[0]))
    else:
        runs = dict(zip(BASES, natives, strict=True))
        state = statistics_of(readout.with_perfect_test(runs["X"]))
        result = _shown_by_readout(readout, runs, shots, seed, workers)
        note = "acceptance and fidelity are those of the two readouts; the perfect test checks every stabilizer instead"
        notes = (note, *result.notes, *(f"for the perfect test: {remark}" for remark in state.notes))
        result = replace(result, state_error=state.error, state_error_interval=state.error_interval, notes=notes)
    return replace(result, notes=(_noise_note(routed, device, noise), *result.notes))
