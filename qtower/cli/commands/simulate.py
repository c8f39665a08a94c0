"""The simulate command."""

from dataclasses import asdict
from typing import Annotated

from typer import Option

import qtower
from qtower.cli.options import (
    Decoding,
    Engine,
    Form,
    Json,
    Level,
    NoiseScale,
    OverRotation,
    Rates,
    Reading,
    Reuse,
    Seed,
    Target,
    Workers,
    count_option,
    rate_option,
    with_groups,
)
from qtower.cli.output import write_json, write_lines, write_notes, write_table

_GAP_STEP = 10  # decibels

FaultDistance = Annotated[
    int | None, Option("--fault-distance", metavar="D", help="For cultivation and verified. By default the code's.")
]


def _rates(found: "qtower.Statistics") -> list[tuple[str, float | None, tuple[float, float]]]:
    rates: list[tuple[str, float | None, tuple[float, float]]]
    rates = [("acceptance", found.acceptance, found.acceptance_interval)]
    if found.fidelity_interval is None:
        rates.append(("error on any output", found.error, found.error_interval))
    else:
        rates.append(("logical fidelity", found.fidelity, found.fidelity_interval))
    if len(found.output_fidelities) > 1:
        for output, fidelity in enumerate(found.output_fidelities):
            rates.append((f"  of output {output}", fidelity, found.output_fidelity_intervals[output]))
    if found.state_error_interval is not None:
        rates.append(("error by a perfect test", found.state_error, found.state_error_interval))
    return rates


def _number(value: float | None) -> str:
    return "unknown" if value is None else f"{value:.6g}"


def _interval(ends: tuple[float, float]) -> str:
    return f"[{ends[0]:.6g}, {ends[1]:.6g}]"


def _write_readings(found: "qtower.Statistics") -> None:
    rows = [(f"output {j} reads 1", one.noiseless, one.ones, one.interval) for j, one in enumerate(found.outputs)]
    rows += [(f"<{one.pauli}>, line {one.line}", one.noiseless, one.value, one.interval) for one in found.expectations]
    if rows:
        cells = [(name, _number(clean), _number(noisy), _interval(ends)) for name, clean, noisy, ends in rows]
        write_lines("")
        write_table(("when accepted", "without noise", "with noise", "95% interval"), cells)


def _write_gaps(found: "qtower.Statistics") -> None:
    """One threshold in each ten decibels, until no error is left. The JSON has them all."""
    cells, following = [], 0
    for point in found.gaps:
        if point.threshold >= following and point.acceptance:
            cells.append(
                (point.threshold, f"{1 / point.acceptance:.4g}", _number(point.error), _interval(point.error_interval))
            )
            following = (point.threshold // _GAP_STEP + 1) * _GAP_STEP
            if not point.error:
                break
    if cells:
        write_lines("")
        write_table(("least gap, dB", "attempts for a kept shot", "error", "95% interval"), cells)


def write_statistics(found: "qtower.Statistics", as_json: bool) -> None:
    from qtower.engines.counts import describe_noise

    if as_json:
        write_json(asdict(found))
        return
    if found.target is not None:
        noise = describe_noise(found.noise) if found.backend is None else f"with the noise of {found.backend}"
        if found.noise_scale != 1:
            noise += f", scaled by {found.noise_scale:g}"
        if found.over_rotation:
            noise += f", over-rotated by {found.over_rotation:g} half turns"
        write_lines(f"{found.target}, {noise}")
    context = "" if found.form is None else f"; form {found.form}, seed {found.seed}"
    counts = f"{found.shots:,} shots, {found.accepted:,} accepted"
    is_untested = bool(found.outputs) and found.test is None
    if found.fidelity_interval is None and not is_untested:
        counts += f", {found.errors:,} with an error"
    if found.decoder is not None:
        counts += f"; {found.postselected:,} detectors reject"
    write_lines(found.method + context, counts, "")
    rates = _rates(found)
    missing = "none accepted" if not found.accepted else "no test" if is_untested else "no observable"
    rows = []
    for name, rate, (low, high) in rates:
        if rate is None:
            rows.append((name, missing, ""))
        else:
            rows.append((name, f"{rate:.6g}", f"[{low:.6g}, {high:.6g}]"))
    write_table(("", "rate", "95% interval"), rows)
    _write_readings(found)
    _write_gaps(found)
    write_notes(found.notes)


@with_groups
def simulate(
    target: Target,
    reading: Reading,
    rates: Rates,
    decoding: Decoding,
    engine: Engine = None,
    noise_scale: NoiseScale = 1.0,
    over_rotation: OverRotation = 0.0,
    form: Form = None,
    reuse_qubits: Reuse = False,
    shots: Annotated[
        int | None, count_option("--shots", help="By default 1e7, and fewer on the slower engines.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    stratified: Annotated[bool, Option("--stratified", help="Sample by the number of faults, for tiny rates.")] = False,
    precision: Annotated[
        float | None, rate_option("--precision", help="With --stratified: stop this near the error. By default 0.03.")
    ] = None,
    seconds: Annotated[
        float | None, Option("--seconds", metavar="T", help="Or after this long. By default 40.")
    ] = None,
    fault_distance: FaultDistance = None,
    backend: Annotated[
        str | None,
        Option("--backend", metavar="NAME", help="Route it as `hardware` does, and take this snapshot's noise."),
    ] = None,
    idle: Annotated[bool, Option("--idle", help="With --backend: waiting qubits relax too, by T1 and T2.")] = False,
    basis: Annotated[
        str | None, Option("--basis", metavar="B", help="With --backend: bell, for the two-copy readout.")
    ] = None,
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Sample a protocol, or any circuit, under noise."""
    noise = qtower.Noise(**vars(rates))
    found = qtower.simulate(
        reading.resolve(target, level),
        noise=noise,
        engine=engine,
        form=form,
        reuse_qubits=reuse_qubits,
        shots=shots,
        seed=seed,
        workers=workers,
        stratified=stratified,
        precision=precision,
        seconds=seconds,
        fault_distance=fault_distance,
        backend=backend,
        idle=idle,
        basis=basis,
        noise_scale=noise_scale,
        over_rotation=over_rotation,
        **vars(decoding),
    )
    write_statistics(found, as_json)
