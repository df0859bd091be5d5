"""Entries that are zero, rounding or the rest of a cancellation trouble neither the source, the fit nor `validate`."""

import numpy as np
import pytest
from boundary_operators import MESHES, OPERATORS, matrices
from scipy.spatial.transform import Rotation

import pqraaa
from pqraaa.bem import HelmholtzSource, Mesh

TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
GRID = np.linspace(0.5, 4, 60)
EVEN = np.linspace(-0.5, 0.5, 4)


def sheet(x, y, height=lambda x, y: 0 * x):
    """Return the corners of two triangles in each cell of a grid, shape (n, 3, 3)."""
    x, y = np.meshgrid(x, y, indexing="ij")
    first = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1, 1)
    n = x.shape[1]
    return (
        np.stack([x, y, height(x, y)], axis=-1)
        .reshape(-1, 3)[first + np.array([[0, n, n + 1], [0, n + 1, 1]])]
        .reshape(-1, 3, 3)
    )


def welded(*corners):
    vertices = np.concatenate(corners).reshape(-1, 3) @ TURN
    return Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


CUBE = MESHES["cube"]
SURFACES = {
    "cube": CUBE,
    "cube far away": Mesh(CUBE.vertices + 1e4, CUBE.triangles),
    "cube in single precision": Mesh(CUBE.vertices.astype(np.float32), CUBE.triangles),
    "flat": welded(sheet(EVEN, EVEN)),
    "nearly flat": welded(sheet(EVEN, EVEN, lambda x, y: 1e-12 * np.sin(50 * x + 7 * y))),
    "saddle": welded(sheet(EVEN, EVEN, lambda x, y: x * y)),
    "graded": welded(sheet([0, 1e-3, 0.1, 1], [0, 0.5, 1], lambda x, y: 0.2 * x * x * y)),
    "hanging node": welded(sheet([0, 1], [0, 1]), sheet([1, 2], [0, 0.3, 1], lambda x, y: 1e-9 * (x - 1))),
    "thin gap": welded(sheet([0, 0.5], [0, 0.5]), sheet([0.05, 0.55], [0.1, 0.6], lambda x, y: 0 * x + 1e-5)[:1]),
}


@pytest.mark.parametrize("name", SURFACES)
@pytest.mark.parametrize("subtract_rule", [None, 7])
@pytest.mark.filterwarnings("ignore:the mesh has seams")
def test_the_fit_converges_and_is_valid(name, subtract_rule):
    def source():
        return HelmholtzSource(SURFACES[name], 2.0, GRID, operator=OPERATORS, space="P1", subtract_rule=subtract_rule)

    result = pqraaa.fit_source(GRID, source(), rtol=1e-6)
    assert result.report.converged and result.report.certified
    assert result.n_terms <= 13
    assert pqraaa.validate(result, source()).passed


@pytest.mark.parametrize("name", ["cube", "cube far away", "flat"])
def test_coplanar_triangles_have_no_double_layer(name):
    mesh = SURFACES[name]
    a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
    coplanar = np.abs(np.einsum("ijx,jx->ij", (a + b + c)[:, None] / 3 - a, np.cross(b - a, c - a))) < 1e-6
    np.testing.assert_array_equal(matrices(mesh, 9.0, [2.0], operator="double_layer")[0] == 0, coplanar)


def test_a_matrix_of_zeros_is_fitted():
    source = HelmholtzSource(SURFACES["flat"], 0.5, GRID, operator="double_layer", space="P1")
    result = pqraaa.fit_source(GRID, source, rtol=1e-6)
    assert result.report.converged and pqraaa.validate(result, source).passed
    assert not result(1.7).any()


def test_a_nearly_flat_double_layer_is_linear_in_the_bend():
    slight, slighter = (
        matrices(Mesh(corners.reshape(-1, 3), np.arange(54).reshape(-1, 3)), 9.0, [2.0], operator="double_layer") / bend
        for bend in (1e-5, 1e-11)
        for corners in [sheet(EVEN, EVEN, lambda x, y, bend=bend: bend * (x * x + 0.3 * x * y + 2 * y * y))]
    )
    np.testing.assert_allclose(slighter, slight, rtol=1e-6)


def test_across_a_thin_gap_the_double_layer_is_half_the_mass_matrix():
    corners = sheet([0, 1], [0, 1])[0]
    mesh = welded([corners], [corners + np.array([0, 0, 1e-9])])
    (found,) = matrices(mesh, 1.0, [0.0], operator="double_layer", space="P1")
    mass = (1 + np.eye(3)) / 24
    np.testing.assert_allclose(found, np.kron([[0, -0.5], [0.5, 0]], mass), rtol=4e-7)
