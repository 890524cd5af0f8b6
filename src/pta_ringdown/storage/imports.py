"""Which of the package's files a module needs, read from its source."""

import ast
import functools
from importlib.util import resolve_name
from pathlib import Path, PurePosixPath

PACKAGE = Path(__file__).parents[1]


@functools.cache
def needed_files(*roots: str, without: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Return the roots and all that they import, inside functions too, as paths in the package.

    A data file counts if a module beside it names it. A path that starts with an entry of `without`
    is left out, with all that only it imports.
    """
    found, waiting = set(roots), list(roots)
    while waiting:
        new = {path for path in _imported(waiting.pop()) - found if not path.startswith(without)}
        found |= new
        waiting += new
    return tuple(sorted(found))


@functools.cache
def _imported(path: str) -> frozenset[str]:
    if not path.endswith(".py"):
        return frozenset()
    folder = PurePosixPath(path).parent
    package = ".".join((PACKAGE.name, *folder.parts))
    files = (file for file in (PACKAGE / folder).iterdir() if file.is_file())
    data_files = {file.name for file in files if file.suffix != ".py"}
    modules, named_files = [], set()
    for node in ast.walk(ast.parse((PACKAGE / path).read_bytes(), PACKAGE / path)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            modules += [f"{module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Constant) and node.value in data_files:
            named_files.add(str(folder / str(node.value)))
    own = (name for name in modules if name.split(".")[0] == PACKAGE.name)
    return frozenset(named_files | set(map(_file_of, own)))


def _file_of(name: str) -> str:
    """Return the file of a module, or of the module that defines a dotted name."""
    path = PurePosixPath(*name.split(".")[1:])
    choices = (f"{path}.py", path / "__init__.py", f"{path.parent}.py", path.parent / "__init__.py")
    return next((str(file) for file in choices if (PACKAGE / file).is_file()), "__init__.py")
