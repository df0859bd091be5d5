"""Write the bempp-cl reference entries that tests/bem compares the Helmholtz source with.

Needs the `bench` extra. Usage: python scripts/make_bem_references.py [OUTPUT.npz]
"""

import argparse
from pathlib import Path

import bempp_cl.api as bempp
import numpy as np

from pqraaa.bem import Mesh, sphere

ORDER = 14
# The longest edges are about 0.6, so kappa * h runs from 0.006 to 6.
WAVENUMBERS = np.array([0.01, 1.0, 10.0, 3.0 + 2.0j])
ROWS = np.arange(0, 128, 11)


def skewed(mesh: Mesh) -> Mesh:
    """Return the mesh stretched, sheared, bent and slightly shaken."""
    x, y, z = mesh.vertices.T
    vertices = np.stack([1.3 * x + 0.2 * y, 0.8 * y + 0.2 * x**2, 0.9 * z + 0.15 * x * y], axis=1)
    return Mesh(vertices + np.random.default_rng(0).uniform(-0.02, 0.02, vertices.shape), mesh.triangles)


def single_layer(mesh: Mesh, wavenumber: complex) -> np.ndarray:
    """Return bempp-cl's dense Galerkin matrix for constant elements."""
    space = bempp.function_space(bempp.Grid(mesh.vertices.T.copy(), mesh.triangles.T.copy()), "DP", 0)
    operator = bempp.operators.boundary.helmholtz.single_layer(
        space, space, space, wavenumber, assembler="dense", device_interface="numba", precision="double"
    )
    return np.asarray(operator.weak_form().to_dense())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(__file__).parents[1] / "tests" / "bem" / "bempp_references.npz"
    parser.add_argument("output", nargs="?", type=Path, default=default)
    output = parser.parse_args().output

    bempp.GLOBAL_PARAMETERS.quadrature.regular = bempp.GLOBAL_PARAMETERS.quadrature.singular = ORDER
    arrays = {"wavenumbers": WAVENUMBERS, "rows": ROWS}
    for name, mesh in (("sphere", sphere(2)), ("skewed", skewed(sphere(2)))):
        arrays[f"{name}_vertices"], arrays[f"{name}_triangles"] = mesh.vertices, mesh.triangles
        arrays[f"{name}_entries"] = np.array([single_layer(mesh, kappa)[ROWS] for kappa in WAVENUMBERS])
    np.savez_compressed(output, **arrays)


if __name__ == "__main__":
    main()
