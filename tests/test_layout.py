"""Imports run one way, and no general code names a signal."""

import ast

import pytest

from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.storage.imports import PACKAGE

# Each may import only from those before it, as in docs/development.md.
LAYERS = """
    version errors units intervals arguments threads caching physics noise likelihood data storage
    formats kernels simulate search inference plots signals study api cli __init__ __main__
""".split()  # noqa: SIM905
SOURCES = {
    path.relative_to(PACKAGE): ast.parse(path.read_bytes()) for path in PACKAGE.rglob("*.py")
}


def layer_of(path):
    return LAYERS.index(path.parts[0].removesuffix(".py"))


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_before_it(layer):
    own = {path: tree for path, tree in SOURCES.items() if LAYERS[layer_of(path)] == layer}
    assert own
    upward = [
        f"{path}: {node.module}"
        for path, tree in own.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pta_ringdown")
        if LAYERS.index([*node.module.split("."), "__init__"][1]) > layer_of(path)
    ]
    assert not upward


def test_the_library_knows_nothing_of_the_workflow():
    nodes = (node for tree in SOURCES.values() for node in ast.walk(tree))
    imports = (ast.unparse(x) for x in nodes if isinstance(x, ast.Import | ast.ImportFrom))
    assert not [line for line in imports if line.split()[1].startswith(("workflow", "snakemake"))]


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_has_masses_if_and_only_if_its_limits_are_distances(name):
    """The workflow plans by the masses, since it cannot call the model."""
    assert bool(SIGNALS[name].limit_masses_msun) == (SIGNALS[name].limit_method() is None)


def test_no_code_outside_a_signal_s_folder_asks_which_signal_it_has():
    types = {
        kind.__name__
        for model in SIGNALS.values()
        for kind in (type(model), model.point_type, model.ranges_type, model.fit_type)
    }
    asking = []
    for path, tree in SOURCES.items():
        for node in ast.walk(tree) if path.parts[0] != "signals" else ():
            is_type_test = isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"
            if is_type_test or isinstance(node, ast.Compare | ast.MatchClass | ast.MatchValue):
                parts = list(ast.walk(node))
                named = {part.id for part in parts if isinstance(part, ast.Name)} & types
                named |= {x.value for x in parts if isinstance(x, ast.Constant)} & set(SIGNALS)
                asking += [f"{path}:{node.lineno}"] * bool(named)
    assert not asking
    assert not any(
        f'"{name}"' in page.read_text("utf-8")
        for name in SIGNALS
        for page in PACKAGE.rglob("*.jinja")
    )
