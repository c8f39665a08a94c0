"""Shots a second on one core, for the phase engine and its peers on the same exported circuits.

Usage: python -m validation.benchmarks.engines [FORM]

Each simulator runs in its own process, pinned to one core, and is timed after its set-up. A peer that
needs over 30 seconds or 8 GB is reported as such, and is left out of the ratio.
"""

import importlib.util
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import qtower
from validation.common import command, finish, machine, table, timed, verdict

Sampler = Callable[[int], object]
NOISE = qtower.Noise(p=0.001, p_gate=0.001)
TRUE_GATE_PEERS = ("symft", "merlin_sim", "clifft", "qiskit_aer")


def _phase(path: Path) -> list[Sampler]:
    from qtower.engines.batches import make_engine, sample

    engine = make_engine("phase", qtower.compile_circuit(path))
    return [lambda shots: sample(engine, shots, seed=1)]


def _stim(path: Path) -> list[Sampler]:
    sampler = qtower.to_stim(qtower.compile_circuit(path)).compile_detector_sampler(seed=1)

    def in_batches(size: int) -> Sampler:  # sampling only: stim is not charged for counting
        return lambda shots: [
            len(sampler.sample(min(size, shots - at), bit_packed=True)) for at in range(0, shots, size)
        ]

    return [in_batches(2**12), in_batches(2**15)]


def _symft(path: Path) -> list[Sampler]:
    import symft

    circuit = symft.Circuit(path.read_text())
    return [
        circuit.compile_counts_sampler(batch=True, postselect_detectors=True, threads=1, **options).sample
        for options in SYMFT_OPTIONS
    ]


SYMFT_OPTIONS: list[dict[str, Any]] = [{}, {"cpu_backend": "compiled"}]


def _merlin(path: Path) -> list[Sampler]:
    from merlin_sim import CircuitSampler

    text = path.read_text()
    return [CircuitSampler(text, seed=1, postselect=list(range(text.count("DETECTOR")))).sample]


def _clifft(path: Path) -> list[Sampler]:
    import clifft

    text = path.read_text()
    program = clifft.compile(text, postselection_mask=[1] * text.count("DETECTOR"))
    return [lambda shots: clifft.sample_survivors(program, shots, seed=1)]


def _aer(path: Path) -> list[Sampler]:
    from qiskit_aer import AerSimulator

    from qtower.engines.aer_engine import MAX_STATE_QUBITS, AerProgram

    circuit = qtower.compile_circuit(path)
    if circuit.qubits > MAX_STATE_QUBITS:
        raise MemoryError
    noisy = AerProgram(circuit).qiskit(None)
    noisy.data = [instruction for instruction in noisy.data if instruction.name != "unitary"]
    noisy.measure_all()
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    return [lambda shots: simulator.run(noisy, shots=shots).result()]


SIMULATORS = {
    "phase": _phase,
    "stim": _stim,
    "symft": _symft,
    "merlin_sim": _merlin,
    "clifft": _clifft,
    "qiskit_aer": _aer,
}


def _rate(sampler: Sampler) -> float:
    sampler(1)
    shots = 1
    while (seconds := timed(lambda: sampler(shots))[1]) < 0.5:  # noqa: B023
        shots = int(shots * np.clip(0.7 / seconds, 1.5, 30)) + 1
    return shots / min(seconds, timed(lambda: sampler(shots))[1])


def _measure_here(name: str, path: Path) -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    resource.setrlimit(resource.RLIMIT_DATA, (8 * 2**30,) * 2)
    try:
        print(max(map(_rate, SIMULATORS[name](path))))
    except (MemoryError, RuntimeError, ValueError) as error:
        print("over 8 GB" if isinstance(error, MemoryError) or "bad_alloc" in str(error) else f"refused: {error}")


def _measure(name: str, path: Path) -> float | str:
    if name != "phase" and importlib.util.find_spec(name) is None:
        return "not installed"
    arguments = [sys.executable, "-m", "validation.benchmarks.engines", "--one", name, str(path)]
    try:
        done = subprocess.run(
            arguments, capture_output=True, text=True, timeout=30, env={**os.environ, "OMP_NUM_THREADS": "1"}
        )
    except subprocess.TimeoutExpired:
        return "over 30 s"
    if done.returncode:
        return f"crashed with status {done.returncode}"
    return float(done.stdout) if done.stdout[0].isdigit() else done.stdout.strip()


def _rows(form: str, folder: Path) -> Iterator[list[object]]:
    qtower.simulate("15-to-1", noise=NOISE)  # compiles the kernels
    for name in ("15-to-1", "49-to-1", "bravyi-haah:40", "172-to-4", "bravyi-haah:40 at level 4"):
        code = qtower.tower(name.split()[0], level=4) if "level" in name else qtower.load(name)
        path = folder / f"{code.n}.stim"
        path.write_text(str(qtower.export(qtower.compile_circuit(code, form=form, noise=NOISE), format="stim-t")))
        rates = {simulator: _measure(simulator, path) for simulator in SIMULATORS}
        ours, stand_in = float(rates["phase"]), float(rates["stim"])
        peer = max((rate for key in TRUE_GATE_PEERS if isinstance(rate := rates[key], float)), default=None)
        ok = ours >= 1e6 if "level" in name else ours >= 10 * stand_in and ours >= 100 * (peer or 0)
        cells = [f"{rate:.2g}" if isinstance(rate, float) else rate for rate in rates.values()]
        yield [name, *cells, f"{ours / peer:,.0f}" if peer else "no peer ran", f"{ours / stand_in:.0f}", verdict(ok)]


def _memory() -> Iterator[list[object]]:
    runs = [command("simulate", "15-to-1", "-p", 0.001, "--p-gate", 0.001, "--shots", shots) for shots in (1e6, 1e10)]
    ratio = runs[1].megabytes / runs[0].megabytes
    yield [*(f"{run.megabytes:.0f} MB" for run in runs), f"{ratio:.2f}", verdict(ratio < 1.1 and runs[1].status == 0)]


def main() -> None:
    if sys.argv[1:2] == ["--one"]:
        _measure_here(sys.argv[2], Path(sys.argv[3]))
        return
    machine()
    with tempfile.TemporaryDirectory() as folder:
        headers = ["Protocol", *SIMULATORS, "× fastest true-gate peer", "× stim", "Target"]
        speed = table(headers, _rows([*sys.argv, "transversal"][1], Path(folder)))
    finish(speed, table(["1e6 shots", "1e10 shots", "Ratio", "Target"], _memory()))


if __name__ == "__main__":
    main()
