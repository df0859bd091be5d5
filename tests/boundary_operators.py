"""Meshes, references and dense matrices for the tests of the boundary operators."""

from pathlib import Path

import numpy as np

from pqraaa.bem import HelmholtzSource, Mesh

OPERATORS = ["single_layer", "double_layer", "adjoint_double_layer", "hypersingular"]
MIXED = {
    "single_layer": "DP0",
    "double_layer": ("DP0", "P1"),
    "adjoint_double_layer": ("P1", "DP0"),
    "hypersingular": "P1",
}
# Rows of bempp-cl's matrices at orders 16 and 20, from scripts/make_operator_references.py.
BEMPP = dict(np.load(Path(__file__).parent / "bem" / "operator_references.npz"))
MESHES = {
    name: Mesh(BEMPP[f"{name}_vertices"], BEMPP[f"{name}_triangles"]) for name in ("sphere", "skewed", "cube", "screen")
}


def matrices(mesh, radius, z, **options):
    """Return the near field, shape (len(z), rows, columns); for a list of operators, a dict of those."""
    source = HelmholtzSource(mesh, radius, z, **options)
    row, col, shape = source.pattern
    assert len(set(zip(row, col, strict=True))) == source.n_columns
    dense = np.zeros((len(z), *shape), complex)
    dense[:, row, col] = source.sample(z, np.arange(source.n_columns))
    if isinstance(options.get("operator", ""), str):
        return dense
    return {name: dense[:, first : first + m, :n] for name, (first, m, n) in source.blocks.items()}
