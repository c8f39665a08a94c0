"""The cost command."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import qtower
from qtower.cli.options import Json, Reading, rate_option, with_groups
from qtower.cli.output import write_json, write_lines, write_notes, write_table
from qtower.support.errors import InputError
from qtower.support.files import require_writable

if TYPE_CHECKING:
    from qtower.prediction.factories.costs import Factory

_PANEL = "Surface code"
InputRate = Annotated[
    float | None,
    rate_option("--input-error", help="Of inputs made elsewhere, such as by cultivation.", rich_help_panel=_PANEL),
]
InputVolume = Annotated[
    float | None,
    Option("--input-volume", metavar="V", help="The qubits times cycles of one such input.", rich_help_panel=_PANEL),
]
Threshold = Annotated[
    float | None, rate_option("--threshold", help="Of the surface code. The default is 0.01.", rich_help_panel=_PANEL)
]
Prefactor = Annotated[
    float | None,
    Option(
        "--prefactor",
        metavar="A",
        help="A patch fails at A(p/threshold)^((d+1)/2) a cycle. The default is 0.1.",
        rich_help_panel=_PANEL,
    ),
]
STATE_NAMES = {"t": "T state", "ccz": "CCZ state"}


def _distances(text: str) -> list[int]:
    try:
        dx, dz, dm = map(int, text.split(","))
    except ValueError:
        raise InputError(f"--distances takes three odd numbers, DX,DZ,DM, such as 17,7,7; not {text!r}") from None
    return [dx, dz, dm]


def require_outputs(circuit: str | None, picture: str | None) -> None:
    """Refuse the files to write before the work."""
    if circuit is not None:
        require_writable(circuit)
    if picture is not None:
        from qtower.pictures.drawing import picture_format

        picture_format(picture)


def _report(factory: "Factory") -> dict[str, Any]:
    keys = ("error", "failure", "qubits", "cycles", "volume", "output", "outputs", "p", "layout", "method", "notes")
    level_keys = ("protocol", "distances", "blocks", "patches", "steps", "error", "failure", "schedule")
    levels = [{key: getattr(level, key) for key in level_keys} for level in factory.levels]
    return {**{key: getattr(factory, key) for key in keys}, "levels": levels}


def _write_factory(factory: "Factory") -> None:
    state = STATE_NAMES[factory.output]
    states = f"{factory.outputs} {state}{'s' * (factory.outputs > 1)}"
    write_lines(
        f"{factory.name} at p = {factory.p:g}, in the {factory.layout} layout, {factory.method}",
        "",
        f"error    {factory.error:.4g} per {state}",
        f"failure  {factory.failure:.3g} of runs",
        f"qubits   {factory.qubits:,}",
        f"cycles   {factory.cycles:,.2f} for {states}, retries included",
        f"volume   {factory.volume:,.0f} qubit-cycles per {state}",
        "",
    )
    rows = []
    for level in factory.levels:
        sizes = (",".join(map(str, level.distances)), level.blocks, level.patches, level.steps)
        rows.append((level.protocol, *sizes, f"{level.error:.3g}", f"{level.failure:.3g}"))
    write_table(("level", "dx,dz,dm", "blocks", "patches", "steps", "error", "failure"), rows)
    write_notes(factory.notes)


@with_groups
def cost(
    targets: Annotated[list[str], Argument(metavar="TARGET [TARGET]", help="The protocol of each level, in order.")],
    p: Annotated[float, rate_option("-p", help="The physical error rate.")],
    distances: Annotated[list[str], Option("--distances", metavar="DX,DZ,DM", help="Once for each level.")],
    reading: Reading,
    blocks: Annotated[
        int | None, Option("--blocks", metavar="N", help="Copies of the first level. By default, for the least volume.")
    ] = None,
    layout: Annotated[str, Option("--layout", metavar="two-lane|small", help="Small has one lane.")] = "two-lane",
    schedule: Annotated[
        list[str] | None, Option("--schedule", metavar="FILE", help="Use this schedule for a level. Repeatable.")
    ] = None,
    input_error: InputRate = None,
    input_volume: InputVolume = None,
    threshold: Threshold = None,
    prefactor: Prefactor = None,
    output: Annotated[
        str | None, Option("-o", "--output", metavar="FILE", help="Write the noisy circuit, for verify and draw.")
    ] = None,
    picture: Annotated[str | None, Option("--plot", metavar="FILE", help="Draw the floor plan and schedule.")] = None,
    as_json: Json = False,
) -> None:
    """Cost a factory on surface codes: error, qubits, cycles and volume."""
    from qtower.protocols.catalogue import is_listed

    require_outputs(output, picture)
    files = [target for target in targets if not is_listed(target)] or targets  # the reading options are for these
    factory = qtower.cost(
        *(reading.resolve(target) if target in files else target for target in targets),
        p=p,
        distances=[_distances(text) for text in distances],
        blocks=blocks,
        layout=layout,
        schedule=schedule or (),
        input_error=input_error,
        input_volume=input_volume,
        threshold=threshold,
        prefactor=prefactor,
    )
    if output is not None:
        qtower.save(factory, output)
    if picture is not None:
        qtower.draw(factory).save(picture)
    if as_json:
        write_json(_report(factory))
    else:
        _write_factory(factory)
        write_lines(*(f"wrote {name}" for name in (output, picture) if name is not None))
