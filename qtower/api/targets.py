"""What a TARGET can be, and how it becomes a code, a circuit or a design."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from qtower.api.factory_circuits import factory_circuit, factory_text, held_factory, with_factory
from qtower.circuit.model import Circuit
from qtower.codes.code import (
    CorrectedCode,
    CSSCode,
    DiagonalCode,
    DivisibleCode,
    is_self_dual,
    lowered,
    with_notes,
    with_warnings,
)
from qtower.codes.divisibility import Basis, Candidate, make_at_level, make_best, make_corrected
from qtower.formats.circuits.reading import QPY_MAGIC, circuit_from_file, circuit_from_object
from qtower.formats.circuits.registers import Names, Registers
from qtower.formats.matrices import doubts
from qtower.formats.matrices.arrays import binary_format
from qtower.formats.matrices.code_reader import interpret, is_guessed_self_dual
from qtower.formats.matrices.files import parse_sheets, read_sheets, require_no_index, suffix_warnings
from qtower.formats.matrices.json_codes import json_records
from qtower.formats.matrices.sheet import Layout, Sheet
from qtower.formats.stored.saved import SavedDesign, looks_like_saved, read_saved, saved_text
from qtower.protocols import catalogue
from qtower.protocols.protocol import Protocol
from qtower.support.errors import InputError, NotFoundError, require_range
from qtower.support.files import FilePath, decode_text, exists, read_bytes, write_file
from qtower.support.limits import MAX_LEVEL
from qtower.support.notices import report_reading, warn

if TYPE_CHECKING:
    from typing import Protocol as Interface

    from qtower.codes.code import MatrixLike
    from qtower.prediction.design import Design, DesignResult
    from qtower.prediction.factories.costs import Factory

    # Other libraries' objects are told by their attributes, so that none of them has to be installed.
    class QldpcCode(Interface):
        @property
        def matrix(self) -> Any: ...

    class MqtCode(Interface):
        def stabs_as_pauli_strings(self) -> Any: ...

    class StimOrQiskitCircuit(Interface):
        @property
        def num_qubits(self) -> int: ...

    _Matrices: TypeAlias = MatrixLike | Mapping[str, MatrixLike] | Sequence[str]  # the strings are rows, or Paulis
    _Own: TypeAlias = CSSCode | Circuit | SavedDesign | Design | DesignResult | Factory
    Target: TypeAlias = FilePath | _Own | _Matrices | QldpcCode | MqtCode | StimOrQiskitCircuit  # or a catalogue name
else:
    Target = object  # some of those classes are slow to import, and `resolve` names what it cannot read

Resolved = CSSCode | Circuit | SavedDesign


def _language(data: bytes, text: str) -> str:
    """That of a file which is known to hold a circuit. Only OpenQASM has semicolons outside comments."""
    if data.startswith(QPY_MAGIC):
        return "qpy"
    return "qasm" if re.search(r"(?m)^[^#\n]*;", text) else "stim"


def _circuit_in(data: bytes, text: str, name: str, layout: Layout, registers: Registers) -> Circuit | None:
    """The circuit in a file, or None if it holds none, even where its suffix says so."""
    try:
        circuit = circuit_from_file(data, text, name, registers)
    except InputError:
        with suppress(InputError):
            if circuit_from_file(data, text, "") is None and parse_sheets(data, name, layout):
                return None
        raise
    if circuit is not None:
        for warning in suffix_warnings(name, _language(data, text)):
            warn(warning)
        return with_factory(circuit, text, name)
    return None


def _open_file(path: str, layout: Layout, registers: Registers) -> Resolved | list[Sheet]:
    data, name = read_bytes(path), Path(path).name
    if binary_format(data, name):
        return parse_sheets(data, name, layout)
    text = "" if data.startswith(QPY_MAGIC) else decode_text(data, path)
    if not re.search(r'"qtower"|"kind"\s*:', text) and json_records(text, name, layout.supports):
        return parse_sheets(data, name, layout)
    if not looks_like_saved(text):
        return _circuit_in(data, text, name, layout, registers) or parse_sheets(data, name, layout)
    saved, warnings = read_saved(text, name), suffix_warnings(name, "json")
    if isinstance(saved, CSSCode):
        return with_warnings(saved, *warnings)
    for warning in warnings:
        warn(warning)
    return saved


def _open(target: object, layout: Layout, registers: Registers) -> tuple[Resolved | list[Sheet], str]:
    """What a target holds, and its name for messages."""
    if isinstance(target, CSSCode | SavedDesign):
        return target, "the target"
    circuit = factory_circuit(target) or circuit_from_object(target, registers)
    if circuit is not None:
        return circuit, "the target"
    if hasattr(target, "best") and hasattr(target, "pareto"):  # a DesignResult, whose module is slow to import
        target = target.best
    if hasattr(target, "protocols") and hasattr(target, "p") and hasattr(target, "target"):  # and a Design
        return SavedDesign(target.protocols, target.p, target.target), "the design"
    if not isinstance(target, str | os.PathLike):
        return read_sheets(target, "the matrix", layout), "the matrix"
    name = str(target)
    if isinstance(target, str) and (
        catalogue.is_listed(name) or not (exists(name) or Path(name).suffix or os.sep in name)
    ):
        try:
            return catalogue.by_name(name), name
        except InputError:
            if not exists(name):  # a file may be called "code", which only starts a name
                raise
    return _open_file(name, layout, registers), Path(name).name


def _at_level(code: CSSCode, level: int | None, correct: bool) -> CSSCode:
    """A code that is already built, at another level."""
    level = 3 if correct else level
    if isinstance(code, CorrectedCode | DiagonalCode) and level in (None, code.level):
        return code
    if code.obstruction and level is None:  # already decided, in the bases that its reading allowed
        return code
    if not isinstance(code, DivisibleCode) or (level is not None and level > code.level):
        return _solved(Candidate(code, Basis.FIXED if isinstance(code, Protocol) else Basis.GIVEN), level, correct)
    if level is None or level == code.level:
        return code
    if isinstance(code, Protocol) and level > 2:
        return Protocol(code.routines, k=code.k, level=level, name=code.name)
    return lowered(code, level)


def _solved(candidate: Candidate, level: int | None, correct: bool) -> CSSCode:
    if correct:
        return make_corrected(candidate)
    return make_best(candidate) if level is None else make_at_level(candidate, level)


def _as_protocol(candidate: Candidate, level: int | None) -> CSSCode:
    """A published protocol is for T gates, and takes a Clifford correction if it needs one."""
    if level is None and getattr(best := make_best(candidate), "level", 0) >= 3:
        return best
    return make_corrected(candidate) if level in (None, 3) else _solved(candidate, level, False)


def _read(candidate: Candidate, level: int | None, correct: bool, is_protocol: bool) -> CSSCode:
    """The code that some matrices give. A failure repeats any doubt about how they were read."""
    code = candidate.code
    try:
        code = _as_protocol(candidate, level) if is_protocol and not correct else _solved(candidate, level, correct)
    except NotFoundError as error:
        other = doubts.about_level(code, (level or 3) - 1) if is_guessed_self_dual(code) else []
        raise NotFoundError("; ".join([str(error), *code.warnings, *other])) from None
    if level is None and isinstance(code, DivisibleCode) and is_guessed_self_dual(code):
        return with_warnings(code, *doubts.about_level(code, code.level))
    return code


def resolve(
    target: object,
    *,
    level: int | None = None,
    k: int | None = None,
    hz: Target | None = None,
    logicals: Target | None = None,
    puncture: Sequence[int] = (),
    clifford_correction: bool = False,
    symplectic: bool = False,
    supports: bool = False,
    one_based: bool = False,
    index: int | None = None,
    checks: Names = None,
    outputs: Names = None,
) -> Resolved:
    """As `load`, but a stim-t file gives its circuit and a saved design its rounds. Any other object is refused."""
    if level is not None:
        level = require_range("the level", level, 2, MAX_LEVEL)
    if clifford_correction and level not in (None, 3):
        raise InputError(f"--clifford-correction is for level 3, not level {level}")
    layout = Layout(symplectic=symplectic, supports=supports, one_based=one_based, index=index)
    registers = Registers.named(checks, outputs)
    found, name = _open(target, layout, registers)
    if not isinstance(found, Circuit):
        registers.require_unnamed(name)
    if puncture and isinstance(found, DivisibleCode):
        if not is_self_dual(found):
            raise InputError(f"--puncture applies to a weakly self-dual code, and {found.name} is not one")
        name, found = found.name, [Sheet(found.stabilizers)]
    if isinstance(found, list):
        candidate = interpret(found, name, k, hz, logicals, puncture, layout)
        code = _read(candidate, level, clifford_correction, is_protocol=found[0].outputs is not None)
        report_reading(name, code.warnings)
        return code
    if isinstance(found, SavedDesign) and index is not None:
        found = found.rounds[require_range(f"--index, for the rounds of {name},", index, 0, len(found.rounds) - 1)]
    else:
        require_no_index(layout, name)
    if isinstance(target, str | os.PathLike):
        report_reading(name, found.warnings if isinstance(found, CSSCode) else ())
    if k is not None or hz is not None or logicals is not None or puncture:
        raise InputError(f"-k, --hz, --logicals and --puncture say how to read a matrix, and {name} is not one")
    if replace(layout, index=None) != Layout():
        raise InputError(f"--symplectic, --supports and --one-based say how to read a matrix, and {name} is not one")
    if isinstance(found, CSSCode):
        return _at_level(found, level, clifford_correction)
    if level is not None or clifford_correction:
        raise InputError(f"--level and --clifford-correction apply to a code, and {name} is not one")
    return found


def as_code(found: Resolved) -> CSSCode:
    if isinstance(found, Circuit):
        raise InputError(
            f"{found.name} is a circuit, and this needs a code. `qtower faults` gives its leading error term and "
            "`qtower simulate --stratified` its rates; verify, sweep and detect take circuits too"
        )
    if isinstance(found, SavedDesign):
        if len(found.rounds) == 1:
            return with_notes(found.rounds[0], "read as the one round of a design")
        names = ", ".join(code.name for code in found.rounds) or "none"
        raise InputError(f"this is a design, which only verify takes whole; its rounds are {names}; --index picks one")
    return found


def load(
    target: Target,
    *,
    level: int | None = None,
    k: int | None = None,
    hz: Target | None = None,
    logicals: Target | None = None,
    puncture: Sequence[int] = (),
    clifford_correction: bool = False,
    symplectic: bool = False,
    supports: bool = False,
    one_based: bool = False,
    index: int | None = None,
) -> CSSCode:
    """A code or protocol, from a catalogue name, a file, an array, Pauli strings, or a qldpc or mqt.qecc code.

    Every function that takes a target calls this with no options. A matrix with odd-weight rows is G, and
    those are its logicals; `k` says instead that the first k rows are. One with even rows only is a weakly
    self-dual code, unless `hz` or `logicals` (a matrix, a file or "ones") comes with it. `puncture` lists
    qubits to remove from a self-dual code.

    `symplectic` says that the matrix is [X|Z], `supports` that each row lists its qubits, and `one_based` that
    listed qubits count from 1. `index` picks one of several codes in a JSON file, or a round of a design, counted
    from 0. Where a reading is likely a mistake, the code's `warnings` say so.

    With `level`, t is found at that level or NotFoundError says which rows stand in the way. Without it,
    the code comes at its highest level. A code with no t whose T layer is another non-Clifford gate, such as CCZ,
    has that as its `output`, and any other is a plain CSSCode. `clifford_correction` admits a triorthogonal code
    that has no t.

    >>> import qtower
    >>> qtower.load([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
    <DivisibleCode the matrix: [[7,1]], level 2>
    """
    found = resolve(
        target,
        level=level,
        k=k,
        hz=hz,
        logicals=logicals,
        puncture=tuple(puncture),
        clifford_correction=clifford_correction,
        symplectic=symplectic,
        supports=supports,
        one_based=one_based,
        index=index,
    )
    return as_code(found)


def save(target: Target, path: FilePath) -> None:
    """Write a code, a protocol or a design as versioned JSON, atomically. A protocol keeps its routines.

    Of the result of `design`, the best design is saved. A factory on surface codes is saved as its noisy
    circuit in stim-t, with its plan in a comment.

    >>> import qtower
    >>> qtower.save("49-to-1", "saved.json")
    >>> [routine.inner.name for routine in qtower.load("saved.json").routines]
    ['steane', 'color:5']
    """
    found = resolve(target)
    factory = held_factory(found)
    if factory is not None:
        write_file(path, factory_text(factory))
        return
    write_file(path, saved_text(found if isinstance(found, SavedDesign) else as_code(found)))
