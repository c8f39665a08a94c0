"""The detect command."""

from typing import Annotated

from typer import Option

import qtower
from qtower.cli.options import (
    Engine,
    Form,
    Json,
    Level,
    NoiseScale,
    OverRotation,
    Rates,
    Reuse,
    Seed,
    Target,
    Workers,
    count_option,
    with_groups,
)
from qtower.cli.output import write_json, write_lines, write_notes
from qtower.cli.reading import Reading


@with_groups
def detect(
    target: Target,
    reading: Reading,
    rates: Rates,
    shots: Annotated[int, count_option("--shots", help="How many.")],
    output: Annotated[str, Option("-o", "--output", metavar="FILE", help="Write the shots to this file.")],
    file_format: Annotated[
        str | None, Option("--format", metavar="F", help="01 (the default), b8, r8, ptb64, hits or dets.")
    ] = None,
    measurements: Annotated[bool, Option("--measurements", help="Write the raw results instead.")] = False,
    engine: Engine = None,
    noise_scale: NoiseScale = 1.0,
    over_rotation: OverRotation = 0.0,
    form: Form = None,
    reuse_qubits: Reuse = False,
    seed: Seed = None,
    workers: Workers = None,
    level: Level = None,
    as_json: Json = False,
) -> None:
    """Write every shot's detectors, then its observables, in one of stim's formats."""
    from qtower.api.detecting import detector_sampler, measurement_sampler
    from qtower.api.running import Setup, code_or_circuit
    from qtower.engines.counts import describe_noise

    found, file_format = code_or_circuit(reading.resolve(target, level)), file_format or "01"
    setup = Setup(
        noise=qtower.Noise(**vars(rates)),
        form=form,
        reuse_qubits=reuse_qubits,
        engine=engine,
        noise_scale=noise_scale,
        over_rotation=over_rotation,
    )
    sampler: qtower.DetectorSampler | qtower.MeasurementSampler
    if measurements:
        sampler, job = measurement_sampler(found, setup, seed, workers)
        sampler.sample_write(shots, filepath=output, format=file_format)
        sizes = {"shots": shots, "measurements": sampler.num_measurements}
    else:
        sampler, job = detector_sampler(found, setup, seed, workers)
        sampler.sample_write(shots, filepath=output, format=file_format, append_observables=True)
        sizes = {"shots": shots, "detectors": sampler.num_detectors, "observables": sampler.num_observables}
    notes = [*job.notes, *sampler.notes]
    if as_json:
        context = {"target": job.target, "form": job.form, "noise": job.noise, "seed": sampler.seed}
        write_json(
            {"path": output, "format": file_format, **sizes, **context, "method": sampler.method, "notes": notes}
        )
        return
    write_lines(f"{job.target}, {describe_noise(job.noise)}: {sampler.method}; seed {sampler.seed}")
    write_notes(notes)
    write_lines(f"wrote {output}: " + ", ".join(f"{name} {count:,}" for name, count in sizes.items()))
