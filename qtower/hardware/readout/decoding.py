"""The counts of a circuit with checks and outputs, to acceptance and error."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from qtower.algebra import gf2
from qtower.circuit.model import Circuit
from qtower.circuit.parity import parity_table
from qtower.engines.counts import Counts, Statistics, statistics, without_outputs
from qtower.hardware.readout.counts import Key, Sizes, histograms, read_key, whole_shots
from qtower.support.errors import InputError, listing

CHECKS, OUTPUTS, RESULTS = "checks", "outputs", "results"
Parity = dict[str, int]  # by register, the mask of the bits that add up to one check or output


class Layout(NamedTuple):
    """One way in which a circuit's checks and outputs may lie in registers."""

    sizes: Sizes
    checks: list[Parity]
    outputs: list[Parity]
    form: str = ""  # that of a protocol which has it

    @property
    def needed(self) -> Sizes:
        """The registers that hold a check or an output."""
        names = {name for parity in (*self.checks, *self.outputs) for name in parity}
        return {name: size for name, size in self.sizes.items() if name in names}


def plain_layout(circuit: Circuit, form: str = "") -> Layout:
    """The registers that qtower writes, where each check and output is one measurement."""
    sizes = {OUTPUTS: circuit.outputs.shape[0], CHECKS: circuit.checks.shape[0]}
    checks, outputs = ([{name: 1 << bit} for bit in range(sizes[name])] for name in (CHECKS, OUTPUTS))
    return Layout(sizes, checks, outputs, form)


def has_parities(circuit: Circuit) -> bool:
    """Whether its results are anything but one check or output each."""
    return bool(
        (gf2.weights(circuit.detectors) != 1).any() or (gf2.weights(gf2.transpose(circuit.detectors)) != 1).any()
    )


def routed_layout(circuit: Circuit) -> Layout:
    """The registers of a circuit once it is routed. With parities, bit i of `results` is its measurement i."""
    if not has_parities(circuit):
        return plain_layout(circuit)
    checks, outputs = ([{RESULTS: row} for row in gf2.to_ints(rows)] for rows in (circuit.checks, circuit.outputs))
    return Layout({RESULTS: circuit.checks.shape[1]}, checks, outputs)


def _declared_layout(registers: Sequence[tuple[str, str]]) -> Layout:
    def bits(role: str) -> list[Parity]:
        return [{name: 1 << bit} for name, roles in registers for bit, letter in enumerate(roles) if letter == role]

    return Layout({name: len(roles) for name, roles in reversed(registers)}, bits("c"), bits("o"))


def layouts_of(circuit: Circuit) -> list[Layout]:
    """Those that counts of a user's circuit may have. The first that fits is taken, so the file's own comes first."""
    declared = [_declared_layout(circuit.registers)] if circuit.registers else []
    return [*declared, routed_layout(circuit), plain_layout(circuit)]


def _layout_by_names(sizes: Sizes, layouts: Sequence[Layout]) -> Layout:
    """The layout whose registers the result has, in the order that the result has them."""
    for layout in layouts:
        has_other_checks = sizes.get(CHECKS, 0) != layout.sizes.get(CHECKS, 0)
        if layout.needed.items() <= sizes.items() and not has_other_checks:
            return layout._replace(sizes=sizes)
    options = dict.fromkeys(listing(f"{name}[{size}]" for name, size in layout.needed.items()) for layout in layouts)
    raise InputError(
        f"the result has the registers {listing(f'{name}[{size}]' for name, size in sizes.items())}, "
        f"and this target needs {', or '.join(options)}"
    )


def _layout_by_lengths(key: Key, layouts: Sequence[Layout]) -> Layout:
    fitting = [layout for layout in layouts if key.fits(layout.sizes)]
    if not key.lengths and len({layout.sizes[CHECKS] for layout in layouts if layout.form}) > 1:
        raise InputError(f"the key {key.text!r} does not show how many checks there are: give the form with --form")
    if fitting:
        return fitting[0]
    if layouts[0].form:
        expected = " or ".join(dict.fromkeys(f"{layout.sizes[CHECKS]} ({layout.form})" for layout in layouts))
        wanted = f"{layouts[0].sizes[OUTPUTS]} for outputs, then {expected} for checks"
    else:
        wanted = ", then ".join(f"{size} for {name}" for name, size in layouts[0].sizes.items())
    raise InputError(f"{key.described}, but this target has {wanted}")


def _flipped(parities: Sequence[Parity], registers: Mapping[str, int], noiseless: Sequence[int]) -> bool:
    return any(
        sum((registers[name] & mask).bit_count() for name, mask in parity.items()) % 2 != reading
        for parity, reading in zip(parities, noiseless or [0] * len(parities), strict=True)
    )


def count_outcomes(result: object, layouts: Sequence[Layout], noiseless: Sequence[int] = ()) -> Statistics:
    """`noiseless` has the readings of the checks and then the outputs that count as right, if not all are 0."""
    total, widths, notes = Counts(), set(), dict[str, None]()
    for histogram in histograms(result):
        if histogram.basis is not None:
            raise InputError("these are the results of a fault-tolerant run: give its form, cultivation or verified")
        named = None if histogram.sizes is None else _layout_by_names(histogram.sizes, layouts)
        for text, count in histogram.counts.items():
            key, shots = read_key(text), whole_shots(text, count)
            layout = named or _layout_by_lengths(key, layouts)
            registers, checks = key.split(layout.sizes), len(layout.checks)
            accepted = 0 if _flipped(layout.checks, registers, noiseless[:checks]) else shots
            total += Counts(shots, accepted, accepted if _flipped(layout.outputs, registers, noiseless[checks:]) else 0)
            widths.add(sum(layout.needed.values()))
            if unused := [name for name, size in layout.sizes.items() if size and name not in layout.needed]:
                notes[f"no check or output is in {listing(unused)}, so those bits reject nothing"] = None
            if named is None and len(layout.needed) > 1:
                order = ", then ".join(name for name, size in layout.sizes.items() if size)
                notes[f"the counts do not name their registers, so each key was read as {order}"] = None
    if len(widths) > 1:
        raise InputError(f"the keys have different lengths: {listing(sorted(widths))} bits")
    if total.shots == 0:
        raise InputError("the counts hold no shots")
    found = replace(statistics(total, "counted from the shots given"), notes=tuple(notes))
    return found if layouts[0].outputs else without_outputs(found)


def decode_circuit(result: object, circuit: Circuit) -> Statistics:
    """As in `simulate`, a check or output is right if it reads what it does without noise."""
    layouts = layouts_of(circuit)
    try:
        readings = parity_table(circuit).readings.tolist()
    except InputError as error:
        found = count_outcomes(result, layouts)
        note = f"checks accept at 0, and `error` is the share in which any output reads 1, since {error}"
        return replace(found, notes=(*found.notes, note))
    found = count_outcomes(result, layouts, readings)
    note = f"{sum(readings)} of its checks and outputs read 1 without noise, and were taken as right when they did"
    return replace(found, notes=(*found.notes, note)) if any(readings) else found
