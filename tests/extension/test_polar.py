import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.special import hankel1

import pqraaa
from pqraaa.extension import Polygon, extend_polar

THETA = np.random.default_rng(0).uniform(-np.pi, np.pi, 700)
L_VERTICES = [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]
L_SHAPE = Polygon(L_VERTICES, center=(-0.5, -0.5))
SMALL = {"n_rays": 64, "n_radii": 120}


def wave(x, y):
    return -np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)


def gentle(x, y):
    return np.exp(x) * np.cos(y)


def starfish(theta):
    return 1 + 0.3 * np.sin(5 * theta)


def ring(radius, rho, center=(0, 0)):
    return center[0] + rho * radius(THETA) * np.cos(THETA), center[1] + rho * radius(THETA) * np.sin(THETA)


def error(g, f, points):
    return np.abs(g(*points) - f(*points)).max() / g.scale


def only_within(f, radius, inner=0.0, center=(0, 0)):
    def guarded(x, y):
        rho = np.hypot(x - center[0], y - center[1]) / radius(np.arctan2(y - center[1], x - center[0]))
        assert inner < rho.min() and rho.max() < 1
        return f(x, y)

    return guarded


def test_the_starfish_has_the_papers_size_and_reach():
    g = extend_polar(only_within(wave, starfish), starfish)
    assert 10 <= g.rank <= 15 and 16 <= g.n_terms <= 21 and g.converged
    for rho, limit in ((0, 1e-12), (0.63, 1e-12), (1, 1e-12), (1.1, 1e-7), (1.5, 1e-2)):
        assert error(g, wave, ring(starfish, rho)) <= limit
    assert 1.05 < g.reach(1e-7) < g.reach(1e-2) < 2 and g.reach(1e-17) == 0


def test_a_strip_round_a_singularity_extends_both_ways():
    def source(x, y):
        return hankel1(0, 3 * np.hypot(x - 0.05, y))

    g = extend_polar(only_within(source, starfish, 0.5), starfish, inner=0.5, n_rays=64, n_radii=200)
    for rho in (0.45, 1.1):
        points = ring(starfish, rho)
        assert error(g, source, points) <= g.estimate_error(*points).min() <= 1e-4
    assert g.estimate_error(0.05, 0) > 1e-2


@pytest.mark.parametrize("vertices", [L_VERTICES, [*L_VERTICES[::-1], L_VERTICES[-1]]])
def test_the_l_shape(vertices):
    def guarded(x, y):
        assert ((np.abs(x) < 1) & (np.abs(y) < 1) & ((x < 0) | (y < 0))).all()
        return wave(x, y)

    g = extend_polar(guarded, Polygon(vertices, L_SHAPE.center))
    for rho, limit in ((0.9, 1e-12), (1.1, 1e-7), (1.5, 1e-2)):
        assert error(g, wave, ring(L_SHAPE, rho, L_SHAPE.center)) <= limit
    on_corner_rays = L_SHAPE.center + 1.1 * (L_SHAPE.vertices - L_SHAPE.center)
    assert error(g, wave, on_corner_rays.T) <= 1e-7


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(5, 9))
def test_a_polygons_radius_ends_on_its_boundary(seed, n):
    rng = np.random.default_rng(seed)
    spokes = rng.uniform(0.3, 2, n) * np.exp(2j * np.pi * (np.arange(n) + rng.random(n)) / n)
    center = rng.normal(size=2)
    vertices = center + np.column_stack([spokes.real, spokes.imag])
    for rho, inside in ((1 - 1e-9, True), (1 + 1e-9, False)):
        points = np.transpose(ring(Polygon(vertices, center), rho, center))
        assert (Path(vertices).contains_points(points) == inside).all()


def test_corners_are_asked_for_and_can_be_found(monkeypatch):
    def square(theta):
        return 1 / np.maximum(np.abs(np.cos(theta)), np.abs(np.sin(theta)))

    with monkeypatch.context() as patch, pytest.warns(pqraaa.ConvergenceWarning, match="corners") as caught:
        patch.setattr("pqraaa.extension.angular._MOST_RAYS", 1024)  # giving up takes seconds otherwise
        assert not extend_polar(gentle, square, n_radii=30, rtol=1e-6).converged
    assert caught[0].filename == __file__
    g = extend_polar(gentle, lambda theta: square(theta - 0.1), corners=[], rtol=1e-9, n_rays=64, n_radii=40)
    assert error(g, gentle, ring(square, 0.9)) <= 1e-8


def test_a_radius_may_jump_at_a_corner():
    def stepped(theta):
        return np.where(theta > 0, 1.0, 0.6)

    g = extend_polar(only_within(gentle, stepped), stepped, corners=[-np.pi, 0, np.pi], **SMALL)
    assert error(g, gentle, ring(stepped, 1.1)) <= 1e-8


def test_a_frequency_that_the_first_rays_alias_is_resolved():
    def f(x, y):
        return 1 + ((x + 1j * y) ** 16).real

    assert error(extend_polar(f, 1, n_rays=16, n_radii=100), f, ring(np.ones_like, 0.97)) <= 1e-11


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-150, 1.0, 1e150]), st.sampled_from([0.0, 0.5]))
def test_the_estimate_covers_the_error(seed, size, inner):
    rng = np.random.default_rng(seed)
    center, wavevector, source = rng.normal(0, 3, 2), rng.normal(0, 3, 2), 2.2 * np.exp(2j * np.pi * rng.random())

    def f(x, y):
        x, y = x - center[0], y - center[1]
        return size * (np.cos(wavevector[0] * x + wavevector[1] * y) + np.log(np.abs(x + 1j * y - source)))

    g = extend_polar(only_within(f, starfish, inner, center), starfish, center=center, inner=inner, **SMALL)
    for rtol in (1e-9, 1e-6, 1e-3):
        assert g.reach(rtol) > 1
        assert error(g, f, ring(starfish, g.reach(rtol), center)) <= rtol


def test_nothing_is_trusted_beyond_a_pole():
    g = extend_polar(lambda x, y: 1 / (2.25 - x * x - y * y), 1, **SMALL)
    assert 1.3 < g.reach(1e-6) <= 1.5
    assert g.estimate_error(100, 0) == np.inf


@pytest.mark.parametrize("constant", [0, 2.5, 1j])
def test_constants_shapes_and_pickling(constant):
    g = pickle.loads(pickle.dumps(extend_polar(lambda x, y: constant, 2, **SMALL)))
    np.testing.assert_allclose(g(np.arange(3)[:, None], [0, 9]), np.full((3, 2), constant), atol=1e-14, strict=False)
    assert np.ndim(g(0, 0)) == 0 and g([], []).shape == (0,) and np.isnan(g(np.nan, 0))


def test_single_precision_is_fitted_as_far_as_it_goes():
    g = extend_polar(lambda x, y: gentle(x, y).astype(np.float32), starfish, **SMALL)
    assert g.n_terms < 10 and error(g, gentle, ring(starfish, 1.05)) < 1e-4


@pytest.mark.parametrize(("options", "advice"), [({"n_radii": 8}, "raise n_radii"), ({"max_terms": 5}, "max_terms")])
def test_a_miss_inside_is_reported(options, advice):
    with pytest.warns(pqraaa.ConvergenceWarning, match=advice):
        g = extend_polar(wave, starfish, **SMALL | options)
    assert not g.converged and g.reach(1e-6) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"f": np.ones(3)}, "f must be a function"),
        ({"f": lambda x, y: np.linalg.norm([x, y])}, "f must return one number for each point"),
        ({"f": lambda x, y: np.array([x, y])}, "f must return one number for each point"),
        ({"f": lambda x, y: np.where(x > 0.5, np.nan, y)}, "f must be finite, got nan at x = "),
        ({"radius": np.cos}, "radius must be above 0"),
        ({"radius": -1}, "radius must be"),
        ({"radius": L_SHAPE, "center": (0, 0)}, "center and corners must be left out"),
        ({"center": (0, 0, 0)}, "center must be"),
        ({"inner": 1}, "inner must be"),
        ({"corners": [45, 135]}, "radians"),
        ({"rtol": 2}, "rtol must be"),
        ({"n_rays": 10.5}, "n_rays must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(pqraaa.InputError, match=message):
        extend_polar(**{"f": gentle, "radius": starfish} | SMALL | change)


@pytest.mark.parametrize("center", [(0, 0), (0.5, -0.5), (3, 3)])
def test_a_center_that_does_not_see_every_edge_is_refused(center):
    with pytest.raises(pqraaa.InputError, match="must see every edge"):
        Polygon(L_VERTICES, center)
