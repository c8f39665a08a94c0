"""Compiled kernels. Only modules that are imported on first use may import this one: numba is slow to load."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL so that threads use every core."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def internal(function: Function) -> Function:
    """A function that only kernels may call. It has no Python wrapper, so it compiles faster."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `internal`, and compiled into its callers."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def _count(instruction: str, of_zero: bool) -> Callable[[Any], int]:
    def typed(_context: Any, word: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            flag = [_context.get_constant(numba.boolean, False)] if of_zero else []
            return getattr(builder, instruction)(arguments[0], *flag)

        return numba.int64(numba.uint64), generate

    return cast(Callable[[Any], int], intrinsic(typed))


popcount = _count("ctpop", of_zero=False)
trailing_zeros = _count("cttz", of_zero=True)
leading_zeros = _count("ctlz", of_zero=True)
