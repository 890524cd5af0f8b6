"""How kernels are compiled. Those that Python can call are kept on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _known_options(**options: Any) -> dict[str, Any]:
    """Return those of Numba's undocumented options that it still has. They only save time."""
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


def _kept_on_disk(dispatcher: Any) -> Any:
    """Give a kernel the cache on disk. If Numba's inside has changed, it is compiled each time."""
    try:
        from pta_ringdown.kernels.disk_cache import keep_on_disk
    except Exception:
        return dispatcher
    return keep_on_disk(dispatcher)


_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    **_known_options(_nrt=False, no_cfunc_wrapper=True),
}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that its arrays need no reference counts."""
    return cast(Function, _kept_on_disk(numba.njit(**_OPTIONS)(function)))


def inlined(function: Function) -> Function:
    """Compile a part of a kernel, which only other compiled code can call."""
    compile_ = numba.njit(forceinline=True, **_known_options(no_cpython_wrapper=True), **_OPTIONS)
    return cast(Function, compile_(function))


def fitness_kernel(function: Function) -> Function:
    """Compile a `kernel` so short that its caller should absorb it, to save passing its arrays."""
    return cast(Function, _kept_on_disk(numba.njit(forceinline=True, **_OPTIONS)(function)))


def double_kernel(function: Function) -> Function:
    """Compile a `kernel` of plain loops, whose sums the compiler may reorder to suit the CPU.

    Its callers absorb it. Otherwise the process that compiles them and one that loads them would
    call differently ordered copies of it, and the cache would change the last bits of a result.
    """
    freedoms = {"reassoc", "contract", "nsz", "arcp"}
    compile_ = numba.njit(fastmath=freedoms, forceinline=True, **_OPTIONS)
    return cast(Function, _kept_on_disk(compile_(function)))
