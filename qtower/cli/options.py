"""Arguments that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from functools import wraps
from typing import Annotated, Any

import typer
from typer import Argument, Option

from qtower.cli.reading import Reading as Reading
from qtower.cli.reading import reading_option


def _count(text: str) -> int:
    try:
        value = Decimal(str(text))
        if value.adjusted() < 30 and value == value.to_integral_value():
            return int(value)
    except (InvalidOperation, OverflowError):
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number such as 1000 or 1e6")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a number such as 0.01 or 1e-3") from None


def rate_option(*names: str, help: str, **settings: Any) -> Any:
    return Option(*names, parser=_number, metavar="P", help=help, show_default=False, **settings)


def count_option(*names: str, help: str) -> Any:
    return Option(*names, parser=_count, metavar="N", help=help)


def noise_option(*names: str, help: str) -> Any:
    return rate_option(*names, help=help, rich_help_panel="Noise")


Target = Annotated[str, Argument(metavar="TARGET", help="A name from `qtower list`, or a file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Level = Annotated[int | None, reading_option("--level", metavar="N", help="Use this level, not the highest.")]
Output = Annotated[str | None, Option("-o", "--output", metavar="FILE", help="Write to this file.")]
Form = Annotated[
    str | None,
    Option("--form", metavar="F", help="transversal, spacetime, hadamard, compact, cultivation or verified."),
]
AnyForm = Annotated[
    str | None,
    Option(
        "--form",
        metavar="F",
        help="encoder, gate, routine, transversal, spacetime, hadamard, compact, cultivation or verified.",
    ),
]
Reuse = Annotated[bool, Option("--reuse-qubits", help="Compact form: measure each check once its row is done.")]
Engine = Annotated[
    str | None,
    Option("--engine", metavar="E", help="phase, aer or symft: by default the first that can. Or stim, a stand-in."),
]
Seed = Annotated[int | None, Option("--seed", metavar="S", help="Makes the result repeatable.")]
Workers = Annotated[int | None, Option("--workers", metavar="W", help="Cores to use. The default is all.")]

NOISE_HELP = {
    "p": "A fault on each T gate.",
    "p_gate": "Depolarizing after each Clifford gate.",
    "p_prep": "A flipped preparation.",
    "p_measure": "A flipped check.",
    "p_idle": "Depolarizing in each layer that a qubit waits.",
    "p_uniform": "Every kind of fault at one rate: gates (T too), waits, preparations and measurements.",
}


@dataclass(frozen=True)
class Rates:
    p: Annotated[float, noise_option("-p", help=NOISE_HELP["p"])] = 0.0
    p_gate: Annotated[float, noise_option("--p-gate", help=NOISE_HELP["p_gate"])] = 0.0
    p_prep: Annotated[float, noise_option("--p-prep", help=NOISE_HELP["p_prep"])] = 0.0
    p_measure: Annotated[float, noise_option("--p-measure", help=NOISE_HELP["p_measure"])] = 0.0
    p_idle: Annotated[float, noise_option("--p-idle", help=NOISE_HELP["p_idle"])] = 0.0
    p_uniform: Annotated[float, noise_option("--p-uniform", help=NOISE_HELP["p_uniform"])] = 0.0


@dataclass(frozen=True)
class RateLists:
    p: Annotated[list[float] | None, noise_option("-p", help=NOISE_HELP["p"] + " Each rate is repeatable.")] = None
    p_gate: Annotated[list[float] | None, noise_option("--p-gate", help=NOISE_HELP["p_gate"])] = None
    p_prep: Annotated[list[float] | None, noise_option("--p-prep", help=NOISE_HELP["p_prep"])] = None
    p_measure: Annotated[list[float] | None, noise_option("--p-measure", help=NOISE_HELP["p_measure"])] = None
    p_idle: Annotated[list[float] | None, noise_option("--p-idle", help=NOISE_HELP["p_idle"])] = None
    p_uniform: Annotated[list[float] | None, noise_option("--p-uniform", help=NOISE_HELP["p_uniform"])] = None


_SCALE_HELP = "Multiply every probability by this."
_OVER_ROTATION_HELP = "Add this many half turns to every noisy non-Clifford rotation."


def _variation_option(name: str, metavar: str, help: str) -> Any:
    return Option(name, parser=_number, metavar=metavar, help=help, show_default=False, rich_help_panel="Noise")


NoiseScale = Annotated[float, _variation_option("--noise-scale", "X", _SCALE_HELP)]
NoiseScales = Annotated[list[float] | None, _variation_option("--noise-scale", "X", _SCALE_HELP + " Repeatable.")]
OverRotation = Annotated[float, _variation_option("--over-rotation", "A", _OVER_ROTATION_HELP)]
OverRotations = Annotated[
    list[float] | None, _variation_option("--over-rotation", "A", _OVER_ROTATION_HELP + " Repeatable.")
]


def _decoding_option(name: str, help: str, metavar: str | None = None) -> Any:
    return Option(name, help=help, metavar=metavar, rich_help_panel="Decoding")


@dataclass(frozen=True)
class Decoding:
    postselect: Annotated[
        str | None,
        _decoding_option(
            "--postselect",
            "The detectors that reject: all, none, marked, 0-24,30 or c5=-9,0,missing. None, with a decoder.",
            "WHICH",
        ),
    ] = None
    decoder: Annotated[
        str | None,
        _decoding_option("--decoder", "pymatching, another of sinter's, tesseract, bposd, or MODULE:NAME.", "NAME"),
    ] = None
    gap: Annotated[bool, _decoding_option("--gap", "Give error against attempts, by the complementary gap.")] = False


_GROUPS = (Reading, Rates, RateLists, Decoding)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter as options, and hand the command the dataclass."""
    signature = inspect.signature(command)
    groups = {name: p.annotation for name, p in signature.parameters.items() if p.annotation in _GROUPS}
    own = [p.replace(kind=p.KEYWORD_ONLY) for name, p in signature.parameters.items() if name not in groups]
    shared = [
        inspect.Parameter(item.name, inspect.Parameter.KEYWORD_ONLY, default=item.default, annotation=item.type)
        for group in groups.values()
        for item in fields(group)
    ]

    @wraps(command)
    def wrapper(**values: Any) -> None:
        built = {
            name: group(**{item.name: values.pop(item.name) for item in fields(group)})
            for name, group in groups.items()
        }
        command(**values, **built)

    wrapper.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + shared}
    return wrapper
