"""Imports point one way, towards the core, wherever in a file they stand."""

import ast
import graphlib

from launching import ROOT

# Each part may import from the lines above its own.
LAYERS = """
    _version errors kernels
    core labels
    layout options parallel
    sources
    bem storage
    approximant
    advice engine forms stored_fit
    fitting
    adaptive hedgehog multivariate quadrature stokes
    extension review
    models
    spectrum
    loading
    cli
    __main__
"""
LEVEL = {part: level for level, line in enumerate(LAYERS.splitlines()) for part in line.split()}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "pqraaa").rglob("*.py")
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                yield name if (name := f"{node.module}.{alias.name}") in FILES else node.module


IMPORTS = {name: set(imported(path)) for name, path in FILES.items() if name != "pqraaa"}


def test_no_circle():
    graph = {name: others & IMPORTS.keys() for name, others in IMPORTS.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(IMPORTS)


def test_imports_point_towards_the_core():
    pairs = {(name, other) for name, others in IMPORTS.items() for other in others & IMPORTS.keys()}
    parts = {(name.split(".")[1], other.split(".")[1]) for name, other in pairs}
    assert [(user, used) for user, used in parts if user != used and LEVEL[user] <= LEVEL[used]] == []


def test_mpi_and_numba_each_have_one_home():
    def users(*libraries):
        return {name for name, others in IMPORTS.items() if any(o.split(".")[0] in libraries for o in others)}

    assert users("mpi4py") == {"pqraaa.parallel.launch"}
    assert {name.split(".")[1] for name in users("numba", "llvmlite")} == {"kernels"}
