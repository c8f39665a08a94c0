import inspect
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import qtower

FUNCTIONS = [name for name in qtower.__all__ if name.islower()]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qtower.simulate("15-to-1", noise=0.01), r"`noise` must be a Noise, such as .*, not 0.01 \(float\)"),
        (lambda: qtower.compile_circuit("steane", noise={"p": 0.1}), "must be a Noise"),
        (lambda: qtower.sweep(["steane"], "s.csv", noises=[0.1], shots=1), "each item is a Noise"),
        (lambda: qtower.simulate("15-to-1", shots=1.5), "`shots` must be a whole number, not 1.5"),
        (lambda: qtower.simulate("15-to-1", shots=True), "not True"),
        (lambda: qtower.simulate("15-to-1", stratified="no"), "True or False, not 'no'"),
        (lambda: qtower.predict("15-to-1", p=[0.1, "0.2"]), r"not '0.2' \(str\)"),
        (lambda: qtower.predict("15-to-1", p=np.ones((2, 2))), "ndarray"),
        (lambda: qtower.predict("15-to-1", p=0.1j), "complex"),
        (lambda: qtower.save("steane", 3), "`path` must be a string or a path"),
        (lambda: qtower.save("steane", "a\0"), "cannot be the name of a file"),
        (lambda: qtower.Noise(p="0.1"), r"p must be a probability in \[0, 1\], not '0.1' \(str\)"),
        (lambda: qtower.Noise(p=None), "not None"),
        (lambda: qtower.Noise(p=[0.1]), "list"),
        (lambda: qtower.Noise(p=10**400), "probability"),
    ],
)
def test_a_wrong_type_is_refused_with_the_cause(call, message):
    with pytest.raises(qtower.InputError, match=message):
        call()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_argument_of_any_function_takes_a_stray_object(name):
    function = getattr(qtower, name)
    parameters = inspect.signature(function).parameters
    needed = {"target": 1e-3 if name == "design" else "15-to-1", "targets": ["steane"], "circuit": "steane"}
    needed |= {"path": "out.json", "noises": [qtower.Noise()], "shots": 1, "p": 0.01, "k": 1, "d": 3, "level": 3}
    needed |= {"format": "text", "backend": "full:5", "counts": {"0 0000": 1}, "code_distance": 3, "gate": "g.qasm"}
    needed |= {"distances": (7, 3, 3)}
    named = {key: item for key, item in parameters.items() if item.kind is not item.VAR_POSITIONAL}
    good = {key: needed[key] for key, item in named.items() if item.default is item.empty and key in needed}
    for key, item in parameters.items():
        with pytest.raises(qtower.InputError):
            function(object(), **good) if item.kind is item.VAR_POSITIONAL else function(**{**good, key: object()})


def test_numbers_of_any_type_work():
    assert qtower.search(k=np.int64(1), d=np.uint8(3), level=np.int32(3)).n == 15
    assert qtower.tower("steane", level=np.array(4)).n == 31
    assert qtower.Noise(p=Fraction(1, 4), p_gate=Decimal("0.5"), p_idle=np.float32(1)).p_idle == 1.0
    assert [point.p for point in qtower.predict("15-to-1", p=np.array([0.5, 0.25], np.float32)).points] == [0.5, 0.25]
    options = {"shots": 1e2, "seed": np.uint64(2**64 - 1), "reuse_qubits": np.False_, "engine": "stim"}
    found = qtower.simulate("steane", **options)
    assert (found.shots, found.seed, type(found.shots), type(found.seed)) == (100, 2**64 - 1, int, int)


def test_one_item_or_any_iterable_stands_for_a_list():
    assert len(qtower.sweep("steane", "s.csv", noises=qtower.Noise(p=0.1), shots=1, engine="stim")) == 1
    assert len(qtower.predict("15-to-1", p=(p for p in (0.1, 0.2))).points) == 2
    assert qtower.lift("steane", name=None).name == "15-to-1"


def test_a_public_function_can_be_sent_to_another_process():
    assert all(pickle.loads(pickle.dumps(getattr(qtower, name))) is getattr(qtower, name) for name in FUNCTIONS)  # noqa: S301
