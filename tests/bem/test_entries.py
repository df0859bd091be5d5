"""The quadrature, against closed forms and on pairs that are hard for it."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from pqraaa.bem import HelmholtzSource, Mesh
from pqraaa.bem.band import Band
from pqraaa.bem.local import PairIntegrator
from pqraaa.bem.surface import Surface
from pqraaa.errors import InputError

TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()


def matrices(corners, z, rtol):
    """Return the whole matrix of triangles given by their corners, shape (len(z), n, n)."""
    vertices = np.reshape(corners, (-1, 3)) @ TURN
    source = HelmholtzSource(Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3)), 100.0, z, rtol=rtol)
    row, col, shape = source.pattern
    dense = np.zeros((len(z), *shape), complex)
    dense[:, row, col] = source.sample(z, np.arange(source.n_columns))
    return dense


def rectangle(x0, x1, y0, y1, z=0.0):
    return [[[x0, y0, z], [x1, y0, z], [x1, y1, z]], [[x0, y0, z], [x1, y1, z], [x0, y1, z]]]


def facing_squares(kappa, height):
    """The integral over two unit squares, from the density of the distance between two points of a square."""

    def integrand(s):
        if s <= 1:
            density = 2 * s * (np.pi - 4 * s + s * s)
        else:
            density = 2 * s * (np.pi - 2 - s * s + 4 * np.sqrt(s * s - 1) - 4 * np.arccos(1 / s))
        r = np.hypot(s, height)
        return density * np.exp(1j * kappa * r) / (4 * np.pi * r)

    breaks = [1, *np.geomspace(1e-8, 0.5, 12)]
    return quad(integrand, 0, np.sqrt(2), points=breaks, complex_func=True, epsabs=1e-15, epsrel=1e-12, limit=400)[0]


@pytest.mark.parametrize("apex", [(0.5, 0.8), (0, 1e-3), (0.3, 1e-4), (3, 0.01)])
@pytest.mark.parametrize("rtol", [1e-4, 1e-9])
def test_a_triangle_with_itself_at_wavenumber_zero(apex, rtol):
    corners = np.array([[0, 0, 0], [1, 0, 0], [*apex, 0]], np.longdouble)
    sides = np.sqrt(((corners - np.roll(corners, 1, axis=0)) ** 2).sum(axis=1))
    exact = apex[1] ** 2 / (12 * np.pi) * (np.log(sides.sum() / (sides.sum() - 2 * sides)) / sides).sum()
    assert matrices(corners.astype(float), [0.0], rtol).item() == pytest.approx(float(exact), rel=rtol / 5, abs=0)


@pytest.mark.parametrize(
    "square",
    [
        rectangle(0, 1, 0, 1),
        rectangle(0, 0.4, 0, 1) + rectangle(0.4, 1, 0, 0.3) + rectangle(0.4, 1, 0.3, 1),
        rectangle(0, 1e-3, 0, 1) + rectangle(1e-3, 2e-3, 0, 1) + rectangle(2e-3, 1, 0, 1),
    ],
    ids=["halves", "hanging node", "slivers"],
)
@pytest.mark.parametrize(("z", "rtol"), [([0.0, 2.0], 1e-10), ([1.0, 3 + 4j, 6.0], 1e-6)])
def test_the_parts_of_a_square_add_up_to_the_square(square, z, rtol):
    dense = matrices(square, z, rtol)
    exact = [facing_squares(kappa, 0) for kappa in z]
    assert np.abs(dense.sum(axis=(1, 2)) - exact).max() <= rtol / 5 * np.abs(exact).max()


@pytest.mark.parametrize("height", [1, 0.1, 1e-3, 1e-7])
@pytest.mark.parametrize(("z", "rtol"), [([0.0, 2.0], 1e-9), ([7.0], 1e-6), ([2 - 2j], 1e-6)])
def test_two_squares_across_a_gap(height, z, rtol):
    dense = matrices(rectangle(0, 1, 0, 1) + rectangle(1, 0, 0, 1, height), z, rtol)
    exact = [facing_squares(kappa, height) for kappa in z]
    assert np.abs(dense[:, :2, 2:].sum(axis=(1, 2)) - exact).max() <= rtol / 5 * np.abs(exact).max()


def random_pairs(shared, shape, n):
    """Return n pairs of triangles, each within a ball of diameter 1, as corners of shape (n, 2, 3, 3)."""
    rng = np.random.default_rng([shared, len(shape)])
    pairs, small = rng.normal(size=(n, 2, 3, 3)), 10 ** rng.uniform(-3, 0, (n, 1, 1))
    if shape == "thin":
        pairs[..., 2] *= small
    elif shape == "needle":
        pairs[:, :, 2] = pairs[:, :, 1] + small * pairs[:, :, 2]
    elif shape == "unequal":
        pairs[:, 1] *= small
    pairs[:, 1] += pairs[:, 0, :1] - pairs[:, 1, :1] if shared else rng.normal(size=(n, 1, 3))
    pairs[:, 1, :shared] = pairs[:, 0, :shared]
    return pairs / (2 * np.linalg.norm(pairs, axis=3).max(axis=(1, 2)))[:, None, None, None]


def as_surface(corners, shared):
    """Return the pairs as one surface, and the numbers of their first triangles."""
    triangles = np.arange(corners.size // 3).reshape(-1, 2, 3)
    triangles[:, 1, :shared] = triangles[:, 0, :shared]
    mesh = SimpleNamespace(vertices=corners.reshape(-1, 3), triangles=triangles.reshape(-1, 3))  # Mesh would weld them
    return Surface(mesh), 2 * np.arange(len(corners))


@pytest.mark.parametrize("shape", ["any", "thin", "needle", "unequal"])
@pytest.mark.parametrize("linear", [False, True], ids=["constant", "linear"])
@pytest.mark.parametrize(("shared", "double"), [(count, double) for double in (0, 1) for count in range(4 - double)])
def test_gauss_rules_and_the_closed_form_meet_their_tolerance_against_each_other(shared, double, linear, shape):
    z, count = np.array([0, 1.5, 3], complex), 12 if linear or double else 30
    band = Band(z, 1.0, 1.0, 1e-14, derivatives=double)
    integrator, factors = PairIntegrator(band, linear, bool(double)), band.factors(z).T
    surface, first = as_surface(random_pairs(shared, shape, count), shared)
    pairs = surface.pairs(first, first + 1)
    heights = surface.heights(first, first + 1, pairs.corners) if double else np.ones((count, 3))
    exact = integrator._by_parts(pairs, heights, 1e-10)

    def errors(found):
        worst = np.abs((found.moments - exact.moments) @ factors).max(axis=(1, 2))
        return worst * integrator.n_channels / exact.bulk - exact.rounding

    for tolerance in (1e-3, 1e-5, 1e-8):
        by_gauss = errors(integrator._by_gauss(pairs, heights, np.full(count, tolerance)))
        assert np.isfinite(by_gauss).sum() >= count / 3
        assert np.nanmax(by_gauss) <= tolerance
        assert errors(integrator._by_parts(pairs, heights, tolerance)).max() <= tolerance


def test_a_sliver_too_thin_for_the_tolerance_is_refused():
    with pytest.raises(InputError, match=r"triangles 0 and 0 .*nearly degenerate"):
        matrices([[0, 0, 0], [1, 0, 0], [0.5, 1e-9, 0]], [1.0], 1e-10)
