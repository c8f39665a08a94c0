"""Charts of a sweep, and of the front of a design."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.algebra.gf2 import Array
from qtower.pictures.drawing import COLOURS, ORANGE, Drawing, Size, new_figure, plain, shrink_text
from qtower.prediction.model import SMALLEST

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^PX*<>hp"  # "v" is kept for bounds
_CHARACTERS_PER_INCH = 15


class Samples(NamedTuple):
    """Sampled rates at each x, with the ends of their intervals."""

    x: Array
    value: Array
    low: Array
    high: Array


class Curves(NamedTuple):
    x: Array
    acceptance: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    acceptance: Samples
    error: Samples
    exact: Curves | None
    exact_applies: bool  # if not, the curves are for T faults alone, and the samples have other noise too


def _draw_samples(axes: "Axes", samples: Samples, index: int, label: str | None) -> None:
    """Neighbours differ in both marker and colour, so that they can be told apart in grey too."""
    marker, colour = _MARKERS[index % len(_MARKERS)], COLOURS[index % len(COLOURS)]
    face = "none" if index // len(_MARKERS) % 2 else colour
    bars = np.abs([samples.value - samples.low, samples.high - samples.value])
    axes.errorbar(samples.x, samples.value, bars, fmt=marker, ms=4.5, capsize=2, color=colour, mfc=face, label=label)


def _draw_series(acceptance: "Axes", error: "Axes", series: Series, index: int) -> None:
    colour = COLOURS[index % len(COLOURS)]
    if series.exact is not None:
        line = "-" if series.exact_applies else ":"
        known = series.exact.error >= SMALLEST
        acceptance.plot(series.exact.x, series.exact.acceptance, line, color=colour, linewidth=1)
        error.plot(series.exact.x[known], series.exact.error[known], line, color=colour, linewidth=1)
    _draw_samples(acceptance, series.acceptance, index, plain(series.label))
    seen = series.error.value > 0
    _draw_samples(error, Samples(*(column[seen] for column in series.error)), index, None)
    error.plot(series.error.x[~seen], series.error.high[~seen], "v", markerfacecolor="none", color=colour)


def _scale_rates(axes: "Axes", rates: Array) -> None:
    """Logarithmic. A rate of 0 gets a place of its own, a decade to the left of the others."""
    positive = rates[rates > 0]
    if (rates < 0).any():  # an over-rotation may be negative
        return
    if len(positive) == 0:
        axes.set_xticks([0])
    elif len(positive) == len(rates):
        axes.set_xscale("log")
    else:
        first_decade = 10 ** np.floor(np.log10(positive.min()))
        axes.set_xscale("symlog", linthresh=first_decade, linscale=0.9)
        axes.set_xlim(-0.2 * first_decade, 1.5 * positive.max())


def _key(series: Sequence[Series]) -> str:
    sentences = ["Points are sampled, with 95% intervals."]
    if any(one.exact is not None and one.exact_applies for one in series):
        sentences.append("Lines are exact.")
    if any(one.exact is not None and not one.exact_applies for one in series):
        sentences.append("Dotted lines are exact for T faults alone.")
    if any((one.error.value == 0).any() for one in series):
        sentences.append("▽ is an upper bound: no error was seen.")
    return " ".join(sentences)


def draw_sweep(series: Sequence[Series], x_label: str, notes: tuple[str, ...], size: Size | None) -> Drawing:
    """Acceptance beside error, or above it in a tall picture."""
    page = size or Size(11, 4.4 + 0.12 * len(series))
    figure = new_figure(page)
    acceptance, error = figure.subplots(2, 1, sharex=True) if page.height > page.width else figure.subplots(1, 2)
    for index, one in enumerate(series):
        _draw_series(acceptance, error, one, index)
    error_title = "error, given acceptance" if page.is_narrow else "error on any output, given acceptance"
    for axes, title in ((acceptance, "acceptance"), (error, error_title)):
        axes.set(xlabel=x_label, ylabel=title)
        _scale_rates(axes, np.concatenate([one.acceptance.x for one in series]))
        axes.grid(alpha=0.3)
    if any(len(one.error.x) for one in series):
        error.set_yscale("log")
    line_length = int(_CHARACTERS_PER_INCH * page.width)
    figure.suptitle(textwrap.fill(_key(series), line_length), fontsize=9)
    columns = line_length // (max(len(one.label) for one in series) + len("marker  "))
    figure.legend(loc="outside lower center", ncols=max(1, min(columns, 3, len(series))), fontsize=9, frameon=False)
    shrink_text(figure, page)
    return Drawing(figure, notes, crop=size is None)


class GapCurve(NamedTuple):
    label: str
    error: Samples  # against the attempts for a kept shot
    floor: float | None


def draw_gaps(curves: Sequence[GapCurve], notes: tuple[str, ...], size: Size | None) -> Drawing:
    """Each curve ends with the first threshold that leaves no error."""
    from matplotlib.ticker import ScalarFormatter

    page = size or Size(8, 5 + 0.12 * len(curves))
    figure = new_figure(page)
    axes = figure.subplots()
    for index, (label, error, floor) in enumerate(curves):
        colour, seen = COLOURS[index % len(COLOURS)], int(np.count_nonzero(error.value))
        marker = _MARKERS[index % len(_MARKERS)]
        axes.plot(error.x[:seen], error.value[:seen], marker=marker, ms=3, color=colour, label=plain(label))
        axes.fill_between(error.x[:seen], error.low[:seen], error.high[:seen], color=colour, alpha=0.2, linewidth=0)
        axes.plot(error.x[seen : seen + 1], error.high[seen : seen + 1], "v", markerfacecolor="none", color=colour)
        if floor:
            axes.axhline(floor, color=colour, linestyle="dashed", linewidth=1)
    axes.set(xlabel="attempts for a kept shot", ylabel="error of a kept shot", xscale="log", yscale="log")
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(ScalarFormatter())
    axes.grid(alpha=0.3)
    key = "Points are thresholds on the gap, sampled, with a 95% band."
    if any(curve.floor for curve in curves):
        key += " A dashed line is the leading term of the errors that no detector sees."
    if any((curve.error.value == 0).any() for curve in curves):
        key += " ▽ is an upper bound."
    figure.suptitle(textwrap.fill(key, int(_CHARACTERS_PER_INCH * page.width)), fontsize=9)
    figure.legend(loc="outside lower center", fontsize=9, frameon=False)
    shrink_text(figure, page)
    return Drawing(figure, notes, crop=size is None)


def draw_front(costs: Array, errors: Array, qubits: Array, best: str, target: float, size: Size | None) -> Drawing:
    """Designs, of which the first is the cheapest and is named `best`."""
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import ScalarFormatter

    page = size or Size(8, 5)
    figure = new_figure(page)
    axes = figure.subplots()
    errors = np.maximum(errors, SMALLEST)
    dots = axes.scatter(costs, errors, c=qubits, norm=LogNorm(qubits.min(), qubits.max() + 1), s=18)
    axes.plot(costs[0], errors[0], "o", ms=12, markerfacecolor="none", color=ORANGE, label=plain(f"cheapest: {best}"))
    axes.axhline(target, color="grey", linestyle="dashed", label="target")
    axes.set(xlabel="T states per output", ylabel="error per output", yscale="log", title="Pareto front")
    bar = figure.colorbar(dots, label="qubits in the widest round", format=ScalarFormatter())
    bar.ax.yaxis.set_minor_formatter(ScalarFormatter())
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=1 if page.is_narrow else 2, frameon=False)
    shrink_text(figure, page)
    return Drawing(figure, crop=size is None)
