"""A name for a kernel's machine code, which changes whenever that code could.

Numba's own key knows only the file that defines a kernel, and misses an edit to an inlined helper.
This one follows every name that the kernel uses. It takes in their bytecode and values as well as
their files, because a file may have changed since this process imported it.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

from pta_ringdown.storage.fingerprint import fingerprint

_VERSIONED = {module.__name__: module for module in (llvmlite, numba, np)}
_COMPILER_SETTINGS = "OPT BOUNDSCHECK LOOP_VECTORIZE SLP_VECTORIZE USING_SVML DEBUGINFO_DEFAULT"
# The compiler's options and the operators of lanes reach a kernel through no name.
_SHARED_SOURCE = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]


def cache_key(function: Any, argument_types: tuple[Any, ...], target: tuple[str, ...]) -> str:
    """`target` is the platform, the CPU's name and its features, as the compiler has them."""
    toolchain = (
        sys.version,
        [module.__version__ for module in _VERSIONED.values()],
        [getattr(numba.config, name, None) for name in _COMPILER_SETTINGS.split()],
        target,
    )
    parts = (toolchain, *_SHARED_SOURCE, *_ingredients((function, argument_types), set()))
    return fingerprint([x if isinstance(x, bytes) else repr(x).encode() for x in parts], digits=64)


def _ingredients(value: Any, seen: set[Any]) -> Iterator[Any]:
    """All that the compiler may take from a value or from the type of an argument."""
    if isinstance(value, numba.types.Dispatcher):
        value = value.dispatcher
    # The Python function behind a kernel or an intrinsic.
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)
    value = getattr(value, "__wrapped__", value)  # a wrapper's text holds its address
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen and not _is_versioned(value.__module__):
            seen.add(value)
            yield from _function_ingredients(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_exceptiontable
        yield from _ingredients(value.co_consts, seen)
    elif isinstance(value, tuple | numba.types.BaseTuple):
        # A named tuple's fields are compiled to their positions.
        kind = getattr(value, "instance_class", type(value))
        yield kind, getattr(kind, "_fields", None), len(value)
        for item in value:
            yield from _ingredients(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, type):
        yield value, getattr(value, "_fields", None)
    else:
        yield type(value), str(value)


def _function_ingredients(function: FunctionType, seen: set[Any]) -> Iterator[Any]:
    source = Path(function.__code__.co_filename)
    if source not in seen and source.is_file():
        seen.add(source)
        yield source.read_bytes()
    names = sorted(_names(function.__code__))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in used:  # it grows, to take in `module.name`
        if isinstance(value, ModuleType) and not _is_versioned(value.__name__):
            members = (vars(value)[name] for name in names if name in vars(value))
            used += [member for member in members if not any(member is old for old in used)]
    yield from _ingredients((function.__code__, function.__defaults__, *used), seen)


def _names(code: CodeType) -> set[str]:
    nested = (_names(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    return set(code.co_names).union(*nested)


def _is_versioned(module: str) -> bool:
    package = module.partition(".")[0]
    return package in _VERSIONED or package in sys.stdlib_module_names
