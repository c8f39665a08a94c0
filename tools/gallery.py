"""Remake the ready circuits in circuits/.

Usage: python -m tools.gallery [--search]

The fault-tolerant circuits take minutes to find, so their files are kept as they are unless --search is given.
"""

import sys
from collections.abc import Iterator

import qtower
from qtower.support.files import write_file
from qtower.tolerance.forms import tolerant_circuit
from validation.common import GALLERY as FOLDER
from validation.common import stem_of

ENCODERS = ("steane", "color:5", "golay", "golay-21", "bch:31,11", "15-to-1", "31-to-1", "49-to-1", "bravyi-haah:10")
PROTOCOLS = ("15-to-1", "49-to-1", "95-to-1", "bravyi-haah:2", "bravyi-haah:10", "172-to-4", "31-to-1")
SEARCHED = {  # with the fault distance of each, which the tests and validation/tolerance.py certify from its file
    ("steane", "cultivation"): 3,
    ("15-to-1", "verified"): 3,
    ("h-code:2", "cultivation"): 2,
    ("h-code:4", "cultivation"): 2,
    ("15-to-1", "cultivation"): 3,
    ("color:5", "cultivation"): 5,
}
FIRST_CHOICES = {
    "steane.cultivation": "Make an encoded T state that survives any two faults",
    "15-to-1.compact": "Run distillation on a small device",
    "15-to-1.transversal": "See the textbook protocol: encode, T on every qubit, decode",
    "49-to-1.spacetime": "Follow the paper: one measurement routine after another, at distance 5",
    "49-to-1.compact-reuse": "Reach distance 5 on few qubits, with mid-circuit measurement",
    "bravyi-haah-10.compact": "Distil ten states at once",
    "steane.encoder": "Encode one qubit, in plain stim",
}
_FIGURES = "Qubits | Two-qubit gates | Depth | T count | Files"
_INDEX = """# Ready circuits

## Start here

| To | Take | {figures} |
|---|---|---|---|---|---|---|
{first}

Each circuit comes as OpenQASM 2 and in the stim-t dialect, with the true gates and no noise. An encoder's
stim file is plain stim, and is unitary. Depth counts layers of two-qubit gates. The T count leaves out the
ideal gates that test the outputs. [Circuits](../docs/circuits.md) has the conventions.

`qtower circuit TARGET --form FORM` makes any other. `python -m tools.gallery` makes everything here, this page too,
and searches afresh for the fault-tolerant circuits if it is given `--search`.

## Fault-tolerant circuits

Each ends with a perfect round of checks and a perfect test, whose gates are not counted.
[Fault-tolerant magic states](../docs/cultivation.md) has their acceptance and error.

| Target | Form | Fault distance | {figures} |
|---|---|---|---|---|---|---|---|
{searched}

## Every protocol

With faults on the T gates alone, all forms of a protocol give the same statistics.

| Target | Form | {figures} |
|---|---|---|---|---|---|---|
{protocols}

## Every encoder

An `encoder` is optimized for gates, and an `encoder-shallow` for depth.

| Target | Form | {figures} |
|---|---|---|---|---|---|---|
{encoders}
"""


def _circuits() -> Iterator[tuple[str, str, qtower.Circuit]]:
    for name in PROTOCOLS:
        for form in ("transversal", "spacetime", "compact"):
            yield name, form, qtower.compile_circuit(name, form=form)
        yield name, "compact-reuse", qtower.compile_circuit(name, reuse_qubits=True)
    for name in ENCODERS:
        yield name, "encoder", qtower.compile_circuit(name, form="encoder")
        yield name, "encoder-shallow", qtower.compile_circuit(name, form="encoder", optimize="depth")


def _texts(stem: str, circuit: qtower.Circuit) -> dict[str, str]:
    return {
        f"{stem}.qasm": str(qtower.export(circuit, format="qasm2")),
        f"{stem}.stim": str(qtower.export(circuit, format="stim" if circuit.inputs else "stim-t")),
    }


def _cells(stem: str, circuit: qtower.Circuit) -> str:
    figures = f"{circuit.qubits} | {circuit.two_qubit_gates} | {circuit.depth} | {circuit.t_count}"
    return f"{figures} | [qasm]({stem}.qasm), [stim]({stem}.stim)"


def _search() -> None:
    for (name, form), distance in SEARCHED.items():
        result = tolerant_circuit(qtower.load(name), form, fault_distance=distance)
        if not result.reached:
            sys.exit(result.verdict)
        for file_name, text in _texts(stem_of(name, form), result.circuit).items():
            write_file(FOLDER / file_name, text)


def contents() -> dict[str, str]:
    """Each file's name and text."""
    files: dict[str, str] = {}
    cells: dict[str, str] = {}
    tables: dict[str, list[str]] = {"protocols": [], "encoders": [], "searched": []}
    for name, form, circuit in _circuits():
        stem = stem_of(name, form)
        files |= _texts(stem, circuit)
        cells[stem] = _cells(stem, circuit)
        tables["encoders" if circuit.inputs else "protocols"].append(f"| `{name}` | {form} | {cells[stem]} |")
    for (name, form), distance in SEARCHED.items():
        stem = stem_of(name, form)
        files |= {kept: (FOLDER / kept).read_text() for kept in (f"{stem}.qasm", f"{stem}.stim")}
        cells[stem] = _cells(stem, qtower.compile_circuit(FOLDER / f"{stem}.stim"))
        tables["searched"].append(f"| `{name}` | {form} | {distance} | {cells[stem]} |")
    tables["first"] = [f"| {purpose} | `{stem}` | {cells[stem]} |" for stem, purpose in FIRST_CHOICES.items()]
    index = _INDEX.format(figures=_FIGURES, **{title: "\n".join(rows) for title, rows in tables.items()})
    return {**files, "README.md": index}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    if "--search" in sys.argv[1:]:
        _search()
    files = contents()
    for name, text in files.items():
        write_file(FOLDER / name, text)
    for path in [*FOLDER.glob("*.qasm"), *FOLDER.glob("*.stim")]:
        if path.name not in files:
            path.unlink()
    print(f"wrote {len(files)} files to {FOLDER}")


if __name__ == "__main__":
    main()
