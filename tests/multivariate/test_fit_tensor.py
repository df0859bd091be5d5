"""`fit_tensor` against closed forms and the paper's table."""

import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pqraaa
from pqraaa.multivariate import fit_tensor

X, Y, Z = np.linspace(-1, 1, 41), np.linspace(0, 2, 37), np.linspace(-1, 0, 30)
METHODS = pytest.mark.parametrize("method", ["unfoldings", "fibres"])


def smooth(x, y, z):
    return np.exp(x * y) / (3 + x + y * z**2)


def error_on(grids, r, function):
    exact = function(*np.ix_(*grids))
    return np.abs(r.on_grid(grids) - exact).max() / np.abs(exact).max()


@METHODS
def test_holds_on_and_between_the_samples(method):
    r = fit_tensor([X, Y, Z], smooth(*np.ix_(X, Y, Z)), rtol=1e-9, method=method)
    assert r.report.converged and r.report.failed_axes == ()
    assert r.report.error == pytest.approx(error_on([X, Y, Z], r, smooth), rel=1e-4)
    assert r.report.error <= 1e-9
    points = [np.random.default_rng(i).uniform(grid[0], grid[-1], 500) for i, grid in enumerate([X, Y, Z])]
    assert r(*points).dtype == np.float64
    np.testing.assert_allclose(r(*points), smooth(*points), rtol=0, atol=1e-8)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(3, 11), st.sampled_from(["unfoldings", "fibres"]))
def test_promise_on_random_problems(seed, n_axes, digits, method):
    rng = np.random.default_rng(seed)
    grids = [
        rng.uniform(-1, 1, rng.integers(1, 120 // n_axes**1.3)) * rng.choice([1, 1j]).item() for _ in range(n_axes)
    ]
    grids = [np.real_if_close(grid) for grid in grids]
    phase = sum(rng.uniform(-1, 1) * x for x in np.ix_(*grids))
    values = 10.0 ** rng.integers(-200, 200) * np.cos(2 * phase) / (n_axes + 0.5 + phase)
    values = np.asfortranarray(values) if seed % 2 else values
    values.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqraaa.CoarseGridWarning)
        warnings.simplefilter("ignore", pqraaa.SpuriousPoleWarning)
        r = fit_tensor(grids, values, rtol=10.0**-digits, method=method)
    error = np.abs(r.on_grid(grids) - values).max() / np.abs(values).max()
    assert error <= 10.0**-digits
    assert r.report.error == pytest.approx(error, rel=1e-3, abs=1e-14)


@pytest.mark.parametrize(
    ("function", "terms"),
    [
        (lambda x, y: (1 + x * y) / ((x - 2) * (y**2 + 1)), (2, 3)),
        (lambda x, y: 1 / (x - 2j), (2, 1)),
        (lambda x, y: 3, (1, 1)),
        (lambda x, y: 0 * x * y, (1, 1)),
    ],
)
def test_a_separable_denominator_is_recovered(function, terms):
    r = fit_tensor([X, Y], function)
    assert r.n_terms == terms
    assert r(5.0, -7.0) == pytest.approx(function(5.0, -7.0), rel=1e-10)


@METHODS
def test_a_feature_on_a_single_fibre_is_found(method):
    grids = [np.linspace(-1, 1, 90), np.arange(60.0), np.arange(50.0)]
    values = np.cos(grids[0])[:, None, None] * np.ones((60, 50))
    values[:, 41, 13] += 1e-6 / (1 + 400 * grids[0] ** 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqraaa.SpuriousPoleWarning)
        r = fit_tensor(grids, values, method=method)
    assert np.abs(r.on_grid(grids) - values).max() <= 1e-10 * np.abs(values).max()


@METHODS
def test_a_tensor_that_is_zero_on_the_first_fibres(method):
    values = np.zeros((41, 60, 50))
    values[:, 41, 13] = np.exp(X)
    grids = [X, np.arange(60.0), np.arange(50.0)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqraaa.SpuriousPoleWarning)
        r = fit_tensor(grids, values, method=method)
    assert np.abs(r.on_grid(grids) - values).max() <= 1e-10 * np.e


def test_a_function_is_streamed_and_fibres_read_it_about_once():
    grids = [np.linspace(0, 1, 200)] * 3
    tracemalloc.start()
    whole, few = (fit_tensor(grids, smooth, rtol=1e-6, method=method) for method in ("unfoldings", "fibres"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.3 * 8 * 200**3
    assert few.report.samples_evaluated < 1.1 * 200**3 < whole.report.samples_evaluated / 3


def test_tolerance_and_term_limit_per_axis():
    loose, tight, mixed = (fit_tensor([X, Y, Z], smooth, rtol=rtol) for rtol in (1e-3, 1e-10, (1e-3, 1e-10, 1e-3)))
    assert mixed.n_terms == (loose.n_terms[0], tight.n_terms[1], loose.n_terms[2])
    assert error_on([mixed.support_points[0], Y, mixed.support_points[2]], mixed, smooth) < 1e-10
    with pytest.warns(pqraaa.ConvergenceWarning, match=r"max_terms\) along axis 1 "):
        r = fit_tensor([X, Y, Z], smooth, max_terms=(50, 4, 50))
    assert (r.report.converged, r.report.failed_axes, r.n_terms[1]) == (False, (1,), 4)
    assert r.report.error == pytest.approx(error_on([X, Y, Z], r, smooth))
    assert abs(r(*r.report.worst_point) - smooth(*r.report.worst_point)) == pytest.approx(
        r.report.error * np.abs(smooth(*np.ix_(X, Y, Z))).max()
    )


def test_a_tight_axis_that_fails_is_reported_under_a_loose_whole():
    with pytest.warns(pqraaa.ConvergenceWarning, match="axis 1"):
        r = fit_tensor([X, Y, Z], smooth, rtol=(1e-2, 1e-12, 1e-2), max_terms=6)
    assert r.report.error < 1e-2 and r.report.failed_axes == (1,)


def test_noise_stops_the_fit_early():
    values = np.exp(np.outer(X, Y)) + 1e-6 * np.random.default_rng(0).standard_normal((41, 37))
    with pytest.warns(pqraaa.ConvergenceWarning, match="stagnation"):
        r = fit_tensor([X, Y], values, rtol=1e-12)
    assert r.report.error < 1e-5 and max(r.n_terms) < 15


def test_an_axis_with_few_points_is_interpolated_to_high_order():
    with pytest.warns(pqraaa.CoarseGridWarning, match="axis 1"):
        r = fit_tensor([X, np.linspace(0.5, 1, 5)], lambda x, y: np.exp(x * y))
    assert error_on([X, np.linspace(0.5, 1, 50)], r, lambda x, y: np.exp(x * y)) < 1e-5


@pytest.mark.parametrize(("power", "lost"), [(4, False), (7, False), (10, True), (14, True)])
def test_warns_when_f2_is_no_longer_determined(power, lost):
    def f2(x, y, z):
        return 1 / np.sqrt(x**2 + 2 * y**2 + 3 * z**2 + 2.0**-power)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        r = fit_tensor([np.linspace(-1, 1, 151)] * 3, f2, rtol=1e-8, method="fibres")
    assert r.report.converged
    assert (error_on([np.linspace(-1, 1, 100)] * 3, r, f2) > 1e-5) == lost
    assert any(warning.category is pqraaa.CoarseGridWarning for warning in caught) == lost


def test_a_gap_in_the_domain_is_no_coarse_grid():
    x = np.concatenate([np.linspace(-1, -0.3, 60), np.linspace(0.3, 1, 60)])
    assert fit_tensor([x, Y], lambda x, y: np.sign(x) * np.cos(x * y)).report.doubts == (0, 0)


def corner(x, y, z):
    return np.sqrt(x**2 + 2 * y + 3 * z)


@pytest.mark.parametrize("rtol", [1e-8, 1e-11, 1e-14])
@pytest.mark.parametrize("count", [60, 120])
def test_the_doubt_counts_how_the_axes_magnify_each_other(count, rtol):
    grids = [np.linspace(-1, 1, 2 * count + 1), np.linspace(0, 1, count), np.linspace(0, 1, count)]
    with pytest.warns(pqraaa.ConvergenceWarning) as caught:
        r = fit_tensor(grids, corner, rtol=rtol)
    assert any("graded towards" in str(each.message) for each in caught)
    near = [np.linspace(0, 1 / count, 9)] * 3
    assert np.abs(r.on_grid(near) - corner(*np.ix_(*near))).max() / corner(1, 1, 1) < 5 * max(r.report.doubts)


def test_a_graded_grid_cures_a_singular_corner():
    graded, near = np.append(0, np.geomspace(1e-12, 1, 160)), [np.linspace(0, 0.01, 9)] * 3
    r = fit_tensor([np.sqrt(graded), graded, graded], corner, rtol=1e-6)
    assert np.abs(r.on_grid(near) - corner(*np.ix_(*near))).max() < 1e-5
