"""Write the bempp-cl matrices that tests/bem compares every operator and space with.

Needs the `bench` extra, and some minutes. Usage: python scripts/make_operator_references.py [OUTPUT.npz]
"""

import argparse
from itertools import product
from pathlib import Path

import bempp_cl.api as bempp
import numpy as np
from make_bem_references import skewed
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from pqraaa.bem import Mesh, sphere

REGULAR_ORDER, SINGULAR_ORDER = 20, 16
# The longest edges are about 1, so kappa * h is 0.05 and 5.
WAVENUMBERS = np.array([0.05, 5.0 + 0.2j])
ROW_STEP = 4
OPERATORS = ("single_layer", "double_layer", "adjoint_double_layer", "hypersingular")
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()


def cube() -> Mesh:
    """Return a cube of four triangles a face, turned so that rounding blurs its planes."""
    points = np.concatenate([list(product((-0.5, 0.5), repeat=3)), 0.6 * np.eye(3), -0.6 * np.eye(3)])
    triangles = ConvexHull(points).simplices
    triangles = np.where(np.linalg.det(points[triangles])[:, None] > 0, triangles, triangles[:, ::-1])
    return Mesh(points.clip(-0.5, 0.5) @ TURN, triangles)


def screen() -> Mesh:
    """Return an open surface that is flat at one end and a saddle at the other."""
    x, y = np.mgrid[:4, :4].reshape(2, -1) * 0.7
    corner = np.arange(16).reshape(4, 4)[:3, :3].reshape(-1, 1, 1)
    vertices = np.stack([x, y, 0.5 * np.maximum(x - 0.7, 0) * (y - 1)], axis=1)
    return Mesh(vertices @ TURN, (corner + np.array([[0, 4, 5], [0, 5, 1]])).reshape(-1, 3))


def references(mesh: Mesh, operator: str) -> dict[str, np.ndarray]:
    """Return some rows of the operator on each pair of spaces, and of its singular part on P1."""
    grid = bempp.Grid(mesh.vertices.T.copy(), mesh.triangles.T.copy())
    linear = bempp.function_space(grid, "P", 1, include_boundary_dofs=True)
    # Both spaces lie in that of the discontinuous linear functions, so one assembly serves all.
    broken, per_triangle = linear.localised_space, np.repeat(np.eye(len(mesh.triangles)), 3, axis=0)
    maps = {"P1": linear.map_to_localised_space.toarray()} | (
        {} if operator == "hypersingular" else {"DP0": per_triangle}
    )
    make = getattr(bempp.operators.boundary.helmholtz, operator)
    options = {"assembler": "dense", "device_interface": "numba", "precision": "double"}
    whole = np.array([make(broken, broken, broken, k, **options).weak_form().to_dense() for k in WAVENUMBERS])
    corners = per_triangle @ per_triangle.T @ maps["P1"]
    found = {f"{test}_{trial}": maps[test].T @ whole @ maps[trial] for test, trial in product(maps, repeat=2)}
    found["singular"] = maps["P1"].T @ (whole * (corners @ corners.T > 0)) @ maps["P1"]
    return {key: matrices[:, ::ROW_STEP] for key, matrices in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(__file__).parents[1] / "tests" / "bem" / "operator_references.npz"
    parser.add_argument("output", nargs="?", type=Path, default=default)
    output = parser.parse_args().output

    quadrature = bempp.GLOBAL_PARAMETERS.quadrature
    quadrature.regular, quadrature.singular = REGULAR_ORDER, SINGULAR_ORDER
    arrays = {"wavenumbers": WAVENUMBERS, "row_step": ROW_STEP}
    for name, mesh in {"sphere": sphere(1), "skewed": skewed(sphere(1)), "cube": cube(), "screen": screen()}.items():
        arrays[f"{name}_vertices"], arrays[f"{name}_triangles"] = mesh.vertices, mesh.triangles
        for operator in OPERATORS:
            arrays |= {f"{name}_{operator}_{key}": rows for key, rows in references(mesh, operator).items()}
    np.savez_compressed(output, **arrays)


if __name__ == "__main__":
    main()
