"""A circuit, drawn by Qiskit, with its noisy T gates and its perfect test told apart from the other gates."""

from math import pi, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qtower.circuit.model import ARG, FEEDBACK, IDEAL, MEASUREMENTS, SCRATCH, TAG, TURN, Circuit, Op, reordered
from qtower.circuit.noise import without_noise
from qtower.circuit.schedule import closing_rows, compound_units, ideal_rows
from qtower.pictures.drawing import ORANGE, Drawing, Size, plain
from qtower.support.limits import require_at_most

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from qiskit import QuantumCircuit

MAX_DRAWN_OPERATIONS = 1500
_DEFAULT_COLUMNS, _FEWEST_COLUMNS = 48, 10
_COLUMNS_PER_LAYER = 1.8  # about: gates whose lines would cross are drawn side by side
_MARGIN_INCHES = 0.3  # for the title above, and for the key below


class _Look(NamedTuple):
    meaning: str
    fill: str
    ink: str


_ORDINARY = _Look("", "#dddddd", "#000000")
_NOISY_T = _Look("noisy T gate", ORANGE, "#ffffff")
_PERFECT = _Look("perfect test", "#ffffff", "#000000")

_SYMBOLS = {
    Op.PREP_Z: r"|0\rangle",
    Op.PREP_X: r"|{+}\rangle",
    Op.MEASURE_Z: "M_Z",
    Op.MEASURE_X: "M_X",
    Op.FEEDBACK_X: "X",
    Op.FEEDBACK_Z: "Z",
}
_EIGHTHS = ("I", "T", "S", "T^3", "Z", "T^5", r"S^\dagger", r"T^\dagger")


def _symbol(kind: Op, arg: int) -> str:
    """A one-qubit operation, in matplotlib's mathematics."""
    if kind == Op.PHASE and arg % (TURN // 8) == 0:
        return _EIGHTHS[arg // (TURN // 8)]
    if kind in (Op.PHASE, Op.RY):
        return "P" if kind == Op.PHASE else "R_Y"
    if kind in FEEDBACK:
        return f"{_SYMBOLS[kind]}^{{m{arg}}}"
    return _SYMBOLS.get(kind, kind.name)


def _angles(circuit: Circuit, kind: Op, arg: int) -> list[float]:
    if kind == Op.RY or (kind == Op.PHASE and arg % (TURN // 8)):
        angle = circuit.angle_of(arg)
        return [2 * pi * (angle - TURN if angle > TURN // 2 else angle) / TURN]
    return []


def _test_last(circuit: Circuit) -> tuple[Circuit, int]:
    """The circuit with its perfect test at the end, as far as that can wait, and the row at which that starts."""
    units = compound_units(circuit)
    closing = closing_rows(circuit, ideal_rows(circuit, units), units)
    return reordered(circuit, np.argsort(closing, kind="stable")), int((~closing).sum())


def _boxes(circuit: Circuit) -> tuple["QuantumCircuit", dict[str, tuple[str, _Look]]]:
    """A Qiskit circuit that is only for drawing, and the text and look of each of its one-qubit gates, by name."""
    from qiskit import QuantumCircuit, QuantumRegister
    from qiskit.circuit import Gate

    labels = circuit.labels or range(circuit.qubits)
    names = [f"scratch{wire}" if label == SCRATCH else f"q{label}" for wire, label in enumerate(labels)]
    drawn = QuantumCircuit(*(QuantumRegister(1, name) for name in names))
    circuit, test_start = _test_last(circuit)
    is_read = set(circuit.table[circuit.where(*FEEDBACK), ARG].tolist())
    boxes, measured = {}, 0
    for row, (number, a, b, arg, tag) in enumerate(circuit.table[:, : TAG + 1].tolist()):
        kind = Op(number)
        if row == test_start:
            drawn.barrier()
        if kind == Op.CX:
            drawn.cx(a, b)
        elif kind == Op.CZ:
            drawn.cz(a, b)
        elif kind != Op.II:
            symbol = _symbol(kind, arg)
            if kind in MEASUREMENTS:
                if measured in is_read:
                    symbol += f"^{{m{measured}}}"
                measured += 1
            if tag >= 0:
                look = _NOISY_T
            elif tag == IDEAL or row >= test_start:
                look = _PERFECT
            else:
                look = _ORDINARY
            name = f"{symbol} {look.fill}"
            boxes[name] = f"${symbol}$", look
            drawn.append(Gate(name, 1, _angles(circuit, kind, arg)), [a])
    return drawn, boxes


def _columns(drawn: "QuantumCircuit", size: Size | None) -> int:
    """Where to fold, so that the drawing has about the shape of the page."""
    if size is None:
        return _DEFAULT_COLUMNS
    area = _COLUMNS_PER_LAYER * drawn.depth() * (drawn.num_qubits + 1)
    return max(_FEWEST_COLUMNS, round(sqrt(area * size.width / (size.height - 2 * _MARGIN_INCHES))))


def _fit(figure: "Figure", size: Size) -> None:
    """Qiskit's drawing has one shape, so it is scaled as a whole, and centred."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.text import Text

    axes = figure.axes[0]
    axes.apply_aspect()
    width, height = axes.get_position().size * figure.get_size_inches()
    inner_height = size.height - 2 * _MARGIN_INCHES
    factor = min(size.width / width, inner_height / height)
    axes.set_position((0, _MARGIN_INCHES / size.height, 1, inner_height / size.height))
    for text in axes.findobj(Text):
        text.set_fontsize(float(text.get_fontsize()) * factor)
    for stroke in axes.findobj():
        if isinstance(stroke, Line2D | Patch):
            stroke.set_linewidth(stroke.get_linewidth() * factor)
    figure.set_size_inches(size)


def draw_circuit(circuit: Circuit, size: Size | None) -> Drawing:
    clean = without_noise(circuit)
    require_at_most("operations to draw", len(clean.table), MAX_DRAWN_OPERATIONS, "draw one routine, or the matrix")
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    drawn, boxes = _boxes(clean)
    style = {
        "name": "bw",
        "displaytext": {name: text for name, (text, _) in boxes.items()},
        "displaycolor": {name: (look.fill, look.ink) for name, (_, look) in boxes.items()},
    }
    figure = drawn.draw("mpl", fold=_columns(drawn, size), scale=0.6, style=style)
    plt.close(figure)
    if size is not None:
        _fit(figure, size)
    figure.axes[0].set_title(plain(circuit.name), fontsize=10)
    used = {look for _, look in boxes.values()}
    key = [Patch(fc=look.fill, ec="black", label=look.meaning) for look in (_NOISY_T, _PERFECT) if look in used]
    if key:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": len(key)}
        figure.axes[0].legend(handles=key, frameon=False, fontsize=8, **place)
    return Drawing(figure, ("noise is not drawn",) if circuit.channels else (), crop=size is None)
