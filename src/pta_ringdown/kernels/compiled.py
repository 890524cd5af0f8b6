"""How kernels are compiled.

Nothing is cached on disk. Compiling takes seconds, and a cache shared between jobs, CPUs or
versions of the source is a known way to run the wrong code (Numba issues 7952 and 10128).
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "_nrt": False,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that its arrays need no reference counts."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a part of a kernel, which only other compiled code can call."""
    compile_ = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compile_(function))


def fitness_kernel(function: Function) -> Function:
    """A `kernel` so short that its caller should absorb it, to save passing its arrays."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
