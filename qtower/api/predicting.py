"""Exact statistics, and designs built on them."""

from collections.abc import Sequence

import numpy as np

from qtower.algebra.phases import gate_name
from qtower.api.targets import Target, load
from qtower.codes.code import CSSCode, DiagonalCode, TransversalCode, require_gate
from qtower.prediction.design import DesignResult, ccz_triples, find_designs, stored_stock
from qtower.prediction.predict import Prediction, predict_code
from qtower.protocols.catalogue import by_name
from qtower.protocols.stored import StoredCode, stored_codes
from qtower.support.errors import InputError, require_choice

_BRAVYI_HAAH_SIZES = (*range(2, 100, 2), *range(100, 201, 10))
OUTPUTS = ("t", "ccz")
_CAMPBELL_HOWARD_SIZES = (*range(2, 11), 12, 15, 20, 30)
OBJECTIVES = ("states", "volume", "qubits")
_FACTORY_BRAVYI_HAAH_SIZES = (2, 4, 6, 8, 10, 12)
_FACTORY_CAMPBELL_HOWARD_SIZES = (2, 3, 4)
_LONGEST_FACTORY_CODE = 200
_LONGEST_COMPARED = 100  # the leading error of a longer protocol takes seconds to count
_PROTOCOLS = ("15-to-1", "49-to-1", "69-to-1", "95-to-1", "87-to-3", "172-to-4")


def as_list(values: float | Sequence[float]) -> list[float]:
    return list(np.atleast_1d(np.asarray(values, np.float64)).tolist())


def predict(target: Target, *, p: float | Sequence[float] = (), p_routines: float | Sequence[float] = ()) -> Prediction:
    """Theorem 2.1, exactly, at each fault probability `p`. This sees matrices only, never a circuit.

    With `p_routines` (one for all routines, or one for each), `p` applies to the input states alone.

    >>> import qtower
    >>> point = qtower.predict("49-to-1", p=0.01).points[0]
    >>> f"{point.error:.6e}"
    '1.485582e-07'
    """
    return predict_code(require_gate(load(target)), as_list(p), as_list(p_routines))


def _as_round(target: Target, output: str) -> CSSCode:
    code = require_gate(load(target))
    if code.level < 3:
        raise InputError(f"{code.name} is at level {code.level}, so it does not distil T states")
    if not isinstance(code, DiagonalCode):
        return load(code, level=3)
    if output != "ccz" and ccz_triples(code):
        raise InputError(f"{code.name} gives CCZ states, so it is a round only with --output ccz")
    if not ccz_triples(code):
        raise InputError(f"{code.name} gives {gate_name(code.output, 4)}: a round must give T or separate CCZ states")
    return code


def _is_no_better(stored: StoredCode, listed: TransversalCode) -> bool:
    """Whether a stored code has the size of a listed one, and no smaller leading error. Most often it is that code."""
    if (stored.n, stored.k) != (listed.n, listed.k) or stored.coefficient is None or stored.n > _LONGEST_COMPARED:
        return False
    prediction = predict_code(listed, [])
    return (stored.d, -stored.coefficient) <= (prediction.order, -prediction.coefficient)


def _factory_stock(output: str) -> list[TransversalCode]:
    """The protocols of the catalogue, and the stored codes, that a factory could use. Larger ones only cost more."""
    names = [*_PROTOCOLS, *(f"bravyi-haah:{k}" for k in _FACTORY_BRAVYI_HAAH_SIZES)]
    if output == "ccz":
        names += ["8-to-ccz", *(f"campbell-howard:{count}" for count in _FACTORY_CAMPBELL_HOWARD_SIZES)]
    listed = [by_name(name) for name in names]
    stored = [
        by_name(code.name)
        for code in stored_codes()
        if code.has_t
        and code.n <= _LONGEST_FACTORY_CODE
        and (code.output == output or code.k == 1)
        and not any(_is_no_better(code, other) for other in listed)
    ]
    return [*listed, *stored]


def design(
    *,
    p: float,
    target: float,
    protocols: Sequence[Target] = (),
    output: str = "t",
    minimize: str = "states",
    input_error: float | None = None,
    input_volume: float | None = None,
    threshold: float | None = None,
    prefactor: float | None = None,
) -> DesignResult:
    """The cheapest rounds that take T states from error `p` to at most `target` per output.

    With `output="ccz"` the last round makes CCZ states, and cost and error are per CCZ. `protocols` adds level-3
    protocols or codes of your own to the catalogue's. Raises NotFoundError if no sequence of rounds gets there.

    With `minimize="volume"` or `"qubits"` the designs are factories on surface codes, and `p` is the physical error
    rate. Each then has `volume`, `physical_qubits`, `cycles`, `distances`, and the `factory` that `cost` gives.
    The last four arguments are as in `cost`; stated inputs are tried beside injected ones.

    >>> import qtower
    >>> qtower.design(p=0.01, target=1e-4).best.rounds
    ('15-to-1',)
    >>> qtower.design(p=0.001, target=3e-5, output="ccz").best.rounds
    ('8-to-ccz',)
    """
    require_choice("output", output, OUTPUTS)
    require_choice("quantity to minimize", minimize, OBJECTIVES)
    own = [_as_round(code, output) for code in protocols]
    if minimize != "states":
        from qtower.api.costing import error_law, factory_code, source_of
        from qtower.prediction.factories.designs import find_factories
        from qtower.prediction.factories.families import Request

        law, source = error_law(p, threshold, prefactor), source_of(input_error, input_volume)
        named = [factory_code(code) for code in own]
        codes = list(dict.fromkeys([*_factory_stock(output), *named]))
        return find_factories(
            Request(law=law, target=target, minimize=minimize, output=output, codes=codes, own=named, source=source)
        )
    if any(value is not None for value in (input_error, input_volume, threshold, prefactor)):
        raise InputError(
            "--input-error, --input-volume, --threshold and --prefactor describe surface codes, "
            "so they need --minimize volume or qubits"
        )
    names = [*_PROTOCOLS, *(f"bravyi-haah:{k}" for k in _BRAVYI_HAAH_SIZES)]
    if output == "ccz":
        names += ["8-to-ccz", *(f"campbell-howard:{count}" for count in _CAMPBELL_HOWARD_SIZES)]
    return find_designs(p, target, list(dict.fromkeys([*map(by_name, names), *stored_stock(output), *own])))
