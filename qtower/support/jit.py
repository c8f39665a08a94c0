"""Compiled kernels. numba is slow to load, so nothing here imports it until a kernel has to run compiled.

A kernel is called from Python. It may call other kernels, and functions marked `internal` or `inline`.
All of them stay ordinary Python functions too, so that a small input can skip the compiler.

An `in_place_kernel` makes no arrays, and neither do its callees. It then needs no reference counts, which are much of
the code that numba would otherwise compile and run.
"""

import gc
import hashlib
import re
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from qtower.support import progress
from qtower.support.notices import warn

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_INTERPRETED_STEPS = 200_000  # Python takes about as long over these as numba takes to load
_PACKAGE_PARENT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (qtower[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_options: dict[Callable[..., Any], dict[str, bool]] = {}  # for numba, by function
_bit_counters: dict[Callable[..., Any], str] = {}  # LLVM's instruction, by function
_kernels: set[Callable[..., Any]] = set()
_compiling = threading.RLock()


@cache
def _source(module: str) -> bytes:
    """A module's file as it was when first asked for, or nothing if the name is not that of a file."""
    path = _PACKAGE_PARENT / f"{module.replace('.', '/')}.py"
    return path.read_bytes() if path.is_file() else b""


@cache
def source_digest(module: str) -> str:
    """A hash of a module, and of every module of the package that it imports, however indirectly."""
    found, waiting = set(), [module]
    while waiting:
        current = waiting.pop()
        if current in found or not _source(current):
            continue
        found.add(current)
        for parent, names in _IMPORT.findall(_source(current)):
            waiting.append(parent.decode())
            waiting += [f"{parent.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(b"".join(_source(name) for name in sorted(found))).hexdigest()[:16]


def _bit_counter(instruction: str) -> Any:
    import numba
    from numba.extending import intrinsic

    def typed(_context: Any, word: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            if instruction == "ctpop":
                return builder.ctpop(arguments[0])
            zero_is_undefined = context.get_constant(numba.boolean, False)
            return getattr(builder, instruction)(arguments[0], zero_is_undefined)

        return numba.int64(numba.uint64), generate

    return intrinsic(typed)


def remove_outdated(folder: Path, source: Path, digest: str) -> None:
    """Remove cached kernels from other versions of this source file, and from files beside it that are gone."""
    with suppress(OSError):  # the folder may be read-only, or another process may be tidying it too
        for path in folder.glob("*.nb[ic]"):
            owner = source.with_name(f"{path.name.partition('.')[0]}.py")
            if (owner == source and digest not in path.name) or not owner.exists():
                path.unlink()


def _enable_cache(dispatcher: Any, function: FunctionType) -> None:
    if not hasattr(dispatcher, "enable_caching"):  # NUMBA_DISABLE_JIT is set
        return
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        warn("no folder can hold compiled code, so each run compiles afresh: set NUMBA_CACHE_DIR to a writable one")
        return
    source = Path(function.__code__.co_filename)
    remove_outdated(Path(dispatcher.stats.cache_path), source, source_digest(function.__module__))


@cache
def _announce_compiling() -> None:
    """From now on, compiling one of our functions is a piece of work that a display shows. Loading one is not."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        """numba compiles one function at a time, with its callees nested inside it."""

        def __init__(self) -> None:
            self.nested: list[ExitStack] = []

        def on_start(self, started: Any) -> None:
            stack = ExitStack()
            if not self.nested and started.data["dispatcher"].py_func.__module__.startswith("qtower."):
                stack.enter_context(progress.task(progress.COMPILING))
                if (
                    gc.isenabled()
                ):  # the compiler makes millions of objects, and sweeping them takes a tenth of its time
                    gc.disable()
                    stack.callback(gc.enable)
            self.nested.append(stack)

        def on_end(self, _ended: Any) -> None:
            if self.nested:
                self.nested.pop().close()

    event.register("numba:compile", Announcer())


def _ignore_constants(dispatcher: Any) -> None:
    """numba would compile a callee once more for each constant that is passed to it, such as a counter's first 0."""
    from numba.core.types import unliteral

    def call_template(arguments: Any, keywords: Any) -> Any:
        return type(dispatcher).get_call_template(dispatcher, tuple(map(unliteral, arguments)), keywords)

    if hasattr(dispatcher, "get_call_template"):
        dispatcher.get_call_template = call_template


@cache
def _compiled(function: FunctionType, makes_arrays: bool) -> Any:
    """numba's version of a function, in which each callee is numba's version too."""
    import numba

    if function in _bit_counters:
        return _bit_counter(_bit_counters[function])
    namespace = dict(function.__globals__)
    for name in function.__code__.co_names:
        callee = namespace.get(name)
        if isinstance(callee, Kernel):
            callee = callee.interpreted
        if isinstance(callee, FunctionType) and (callee in _options or callee in _bit_counters):
            namespace[name] = _compiled(callee, makes_arrays)
    copy = FunctionType(function.__code__, namespace, function.__name__, function.__defaults__)
    # numba watches only a kernel's own file, but it names the cache's files after the function.
    copy.__qualname__ = f"{function.__name__}_{source_digest(function.__module__)}"
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": makes_arrays, "no_rewrites": not makes_arrays}
    dispatcher = numba.njit(**options, **_options[function])(copy)
    _ignore_constants(dispatcher)
    if function in _kernels:
        _enable_cache(dispatcher, function)
    return dispatcher


class Kernel(Generic[Arguments, Result]):
    """Compiled on first call and cached on disk. It releases the GIL, so threads use every core."""

    def __init__(self, function: Callable[Arguments, Result], *, makes_arrays: bool) -> None:
        update_wrapper(self, function)
        _options[function] = {"nogil": True}
        _kernels.add(function)
        source_digest(function.__module__)  # now, while the files are those that were imported
        self.interpreted = function
        self._makes_arrays = makes_arrays
        self._dispatcher: Callable[Arguments, Result] | None = None
        self._steps = 0.0  # asked for so far

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if self._dispatcher is None:
            with _compiling:
                _announce_compiling()
                self._dispatcher = _compiled(self.interpreted, self._makes_arrays)
        return self._dispatcher(*arguments, **keywords)

    def for_steps(self, steps: float) -> Callable[Arguments, Result]:
        """The quicker way to run about this many passes of the innermost loop. Both give the same result.

        The steps of all calls add up, so that many small ones come to be compiled too.
        """
        self._steps += steps
        if self._dispatcher is None and self._steps <= _MOST_INTERPRETED_STEPS:
            return np.errstate(all="ignore")(self.interpreted)
        return self


def kernel(function: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    return Kernel(function, makes_arrays=True)


def in_place_kernel(function: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    """Quicker to compile and to run. numba refuses it if it makes an array, and it must not return one."""
    return Kernel(function, makes_arrays=False)


def internal(function: Function) -> Function:
    """A function for kernels to call. Its compiled form has no Python wrapper, so it compiles faster."""
    _options[function] = {"no_cpython_wrapper": True}
    return function


def inline(function: Function) -> Function:
    """As `internal`, and compiled into its callers."""
    _options[function] = {"no_cpython_wrapper": True, "forceinline": True}
    return function


def popcount(word: np.uint64) -> int:
    return int(word).bit_count()


def trailing_zeros(word: np.uint64) -> int:
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


def leading_zeros(word: np.uint64) -> int:
    return 64 - int(word).bit_length()


_bit_counters.update({popcount: "ctpop", trailing_zeros: "cttz", leading_zeros: "ctlz"})
