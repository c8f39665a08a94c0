"""Commands that draw: draw and plot."""

import re
from collections.abc import Callable
from typing import Annotated

from typer import Argument, Option

import qtower
from qtower.cli.options import AnyForm, Json, Level, Reading, Reuse, Target, with_groups
from qtower.cli.output import write_json, write_lines, write_notes
from qtower.support.errors import InputError

Picture = Annotated[str, Option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf file.")]
SizeOption = Annotated[str | None, Option("--size", metavar="WxH", help="In inches, such as 3.4x2.5.")]
Dpi = Annotated[int | None, Option("--dpi", metavar="N", help="Pixels to an inch. The default is 110.")]


def _inches(size: str | None) -> list[float] | None:
    if size is None:
        return None
    try:
        return [float(side) for side in re.split("[xX×]", size)]
    except ValueError:
        raise InputError(f"--size takes a width and a height in inches, such as 3.4x2.5, not {size!r}") from None


def write_drawing(make: Callable[[], "qtower.Drawing"], path: str, dpi: int | None, as_json: bool) -> None:
    from qtower.pictures.drawing import checked_dpi, picture_format

    picture_format(path)  # refuse these before the work
    checked_dpi(dpi)
    drawing = make()
    drawing.save(path, dpi=dpi)
    if as_json:
        write_json({"path": path, "notes": drawing.notes})
    else:
        write_notes(drawing.notes)
        write_lines(f"wrote {path}")


@with_groups
def draw(
    target: Target,
    reading: Reading,
    output: Picture,
    form: AnyForm = None,
    reuse_qubits: Reuse = False,
    level: Level = None,
    size: SizeOption = None,
    dpi: Dpi = None,
    as_json: Json = False,
) -> None:
    """Draw the check matrix with its blocks marked or, with --form, a circuit."""
    found = reading.resolve(target, level)
    if form is not None or reuse_qubits:
        found = qtower.compile_circuit(found, form=form, reuse_qubits=reuse_qubits)
    write_drawing(lambda: qtower.draw(found, size=_inches(size)), output, dpi, as_json)


def plot(
    path: Annotated[str, Argument(metavar="FILE.csv", help="The output of a sweep.")],
    output: Picture,
    target: Annotated[
        list[str] | None,
        Option("--target", metavar="TARGET", help="A code for its exact curve, or a circuit for its floor."),
    ] = None,
    size: SizeOption = None,
    dpi: Dpi = None,
    as_json: Json = False,
) -> None:
    """Plot a sweep's acceptance and error over the exact curves."""
    write_drawing(lambda: qtower.plot(path, targets=target or (), size=_inches(size)), output, dpi, as_json)
