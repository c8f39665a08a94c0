"""A factory's floor plan and schedule, and the front of a search over factories."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from qtower.pictures.drawing import BLUE, COLOURS, GREEN, ORANGE, Drawing, Size, new_figure, plain, shrink_text
from qtower.prediction.factories.costs import MODEL, Factory, line_length
from qtower.surface.plan import LANES, Level, Plan
from qtower.surface.schedule import Rotation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARTS = {"output": ORANGE, "check": BLUE, "lane": "#dddddd", "way of the inputs": GREEN}
_MARKERS = "osD^PX*<>hp"
_CHARACTERS_PER_INCH = 13
_FLOOR_PLAN_NOTE = "the patches and lanes are to scale; the model gives the ways of the inputs an area, and no shape"


def _box(axes: "Axes", part: str, x: float, y: float, width: float, height: float) -> None:
    from matplotlib.patches import Rectangle

    axes.add_patch(Rectangle((x, y), width, height, facecolor=_PARTS[part], edgecolor="white", linewidth=0.6))


def _draw_block(axes: "Axes", level: Level, lanes: int, x: float, y: float) -> None:
    """With its lower left corner at (x, y)."""
    dx, dz, _ = level.distances
    schedule = level.schedule
    for row in (0, 2)[:lanes]:
        _box(axes, "lane", x, y + row * dx, line_length(schedule, level.distances), dx)
    for patch in range(schedule.patches):
        part, width = ("output", dx) if patch < schedule.outputs else ("check", dz)
        _box(axes, part, x, y + dx, width, dx)
        x += width


def _draw_feeders(axes: "Axes", plan: Plan) -> None:
    """At the end of each lane: where its inputs arrive, and its blocks on both sides of their corridor."""
    *feeders, last = plan.levels
    dx, _, dm = last.distances
    lanes, line = LANES[plan.layout], line_length(last.schedule, last.distances)
    for lane in range(lanes):
        middle = (2 * lane + 0.5) * dx
        arrival = 2 * dm
        _box(axes, "way of the inputs", -arrival if lane else line, middle - dm / 2, arrival, dm)
        for first in feeders:
            width, height = line_length(first.schedule, first.distances), 3 * first.distances.dx
            for block in range((plan.blocks or 1) // lanes):
                away = arrival + (block // 2) * (width + 1)
                x = -away - width if lane else line + away
                _box(axes, "way of the inputs", x - 1, middle - dm / 2, width + 2, dm)
                _draw_block(
                    axes, first, LANES["two-lane"], x, middle - dm / 2 - height if block % 2 else middle + dm / 2
                )


def _draw_floor_plan(axes: "Axes", factory: Factory) -> None:
    from matplotlib.patches import Patch

    plan = factory._plan
    is_fed = plan.levels[-1].schedule.is_fed
    _draw_block(axes, plan.levels[-1], LANES[plan.layout], 0, 0)
    if is_fed:
        _draw_feeders(axes, plan)
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="data qubits", title=f"floor plan: {factory.qubits:,} physical qubits")
    parts = list(_PARTS)[: len(_PARTS) - (not is_fed)]
    handles = [Patch(facecolor=_PARTS[part], label=part) for part in parts]
    axes.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _draw_rotation(axes: "Axes", rotation: Rotation, x: float) -> None:
    axes.plot([x, x], [min(rotation.patches), max(rotation.patches)], color="black", linewidth=0.8)
    marker, face = "s" if rotation.direct else "o", "black" if rotation.sign > 0 else "white"
    axes.plot([x] * len(rotation.patches), rotation.patches, marker, color="black", mfc=face, ms=4)


def _draw_schedule(axes: "Axes", level: Level) -> None:
    from matplotlib.ticker import MaxNLocator

    schedule = level.schedule
    for stay in schedule.stays:
        colour = _PARTS["output" if stay.patch < schedule.outputs else "check"]
        axes.barh(stay.patch, stay.last - stay.first + 0.92, 0.6, stay.first + 0.54, color=colour, alpha=0.45)
    for number, step in enumerate(schedule.steps, 1):
        for place, rotation in enumerate(step.rotations, 1):
            _draw_rotation(axes, rotation, number - 0.5 + place / (len(step.rotations) + 1))
        axes.axvline(number + 0.5, color="#dddddd", linewidth=0.5, zorder=0)
    title = plain(f"{level.name} at distances {level.distances}")
    axes.set(xlim=(0.5, len(schedule.steps) + 0.5), ylim=(schedule.patches - 0.5, -0.5))
    axes.set(xlabel="step", ylabel="patch", title=title)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _wrapped(text: str, page: Size) -> str:
    return plain(textwrap.fill(text, int(_CHARACTERS_PER_INCH * page.width)))


def draw_factory(factory: Factory, size: Size | None) -> Drawing:
    levels = factory._plan.levels
    heights = [3.0, *(1.2 + 0.2 * level.schedule.patches for level in levels)]
    page = size or Size(10, 1 + sum(heights))
    figure = new_figure(page)
    floor, *rows = figure.subplots(len(heights), 1, height_ratios=heights)
    _draw_floor_plan(floor, factory)
    for axes, level in zip(rows, levels, strict=True):
        _draw_schedule(axes, level)
    figures = f"error {factory.error:.2g} and volume {factory.volume:.3g} per state at p = {factory.p:g}"
    figure.suptitle(_wrapped(f"{factory.name}: {figures}, {MODEL}", page), fontsize=10)
    key = "A bar is one row of G on its patch. A rotation is by π/8 if filled and −π/8 if open; a square takes no lane."
    figure.supxlabel(_wrapped(key, page), fontsize=9)
    shrink_text(figure, page)
    return Drawing(figure, (_FLOOR_PLAN_NOTE,) if levels[-1].schedule.is_fed else (), crop=size is None)


def draw_factory_front(factories: Sequence[Factory], target: float, size: Size | None) -> Drawing:
    """Volume and qubits against error. The first factory is the cheapest."""
    page = size or Size(11, 5)
    figure = new_figure(page)
    panels = figure.subplots(2, 1, sharex=True) if page.height > page.width else figure.subplots(1, 2)
    kinds: dict[str, list[Factory]] = {}
    for factory in factories:
        kinds.setdefault(f"{factory.name}, {factory.layout}", []).append(factory)
    for axes, key, title in zip(
        panels, ("volume", "qubits"), ("qubit-cycles per state", "physical qubits"), strict=True
    ):
        for index, (name, members) in enumerate(kinds.items()):
            errors, costs = [one.error for one in members], [getattr(one, key) for one in members]
            axes.plot(
                errors, costs, _MARKERS[index % len(_MARKERS)], color=COLOURS[index % len(COLOURS)], label=plain(name)
            )
        best, dearest = factories[0], max(getattr(one, key) for one in factories)
        axes.plot(best.error, getattr(best, key), "o", ms=13, mfc="none", color="black", label="cheapest")
        axes.axvline(target, color="grey", linestyle="dashed", label="target")
        axes.set(xscale="log", xlabel="error per state", ylabel=title, ylim=(0, 1.1 * dearest))
        axes.grid(alpha=0.3)
    figure.suptitle(_wrapped(f"Factories at p = {factories[0].p:g}, {MODEL}", page), fontsize=10)
    columns = 1 if page.is_narrow else 3
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=columns, frameon=False)
    shrink_text(figure, page)
    return Drawing(figure, crop=size is None)
