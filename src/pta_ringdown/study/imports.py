"""Which of the package's files a module needs, read from the import statements."""

import ast
import functools
from importlib.util import resolve_name
from pathlib import PurePosixPath

from pta_ringdown.formats.records import PACKAGE


@functools.cache
def needed_files(*roots: str, without: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The roots and all that they import, inside functions too, as paths within the package.

    A path that starts with an entry of `without` is left out, with all that only it imports.
    """
    found, waiting = set(roots), list(roots)
    while waiting:
        new = {path for path in _imported(waiting.pop()) - found if not path.startswith(without)}
        found |= new
        waiting += new
    return tuple(sorted(found))


@functools.cache
def _imported(path: str) -> frozenset[str]:
    package = ".".join((PACKAGE.name, *PurePosixPath(path).parent.parts))
    names = []
    for node in ast.walk(ast.parse((PACKAGE / path).read_bytes(), PACKAGE / path)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return frozenset(_file_of(name) for name in names if name.split(".")[0] == PACKAGE.name)


def _file_of(name: str) -> str:
    """Of a module, or of the module that defines a dotted name."""
    path = PurePosixPath(*name.split(".")[1:])
    choices = (f"{path}.py", path / "__init__.py", f"{path.parent}.py", path.parent / "__init__.py")
    return next((str(file) for file in choices if (PACKAGE / file).is_file()), "__init__.py")
