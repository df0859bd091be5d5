"""Inputs that have broken other AAA codes. Those that concern ranks are in parallel/test_promise.py."""

import numpy as np
import pytest
from families import Table, assert_promise, scaled_error
from numpy.testing import assert_allclose, assert_array_equal

import pqraaa

X = np.linspace(-1, 1, 101)


@pytest.mark.parametrize("n", [6, 200])
def test_a_single_spike_is_matched_without_a_zero_weight_and_flagged(n):
    z, f = np.arange(n), np.where(np.arange(n) == 2, 7, 3)
    with pytest.warns(pqraaa.FitWarning, match="spurious|coarse"):
        r = pqraaa.fit(z, f)
    assert np.all(r.weights != 0)
    assert_promise(r, z, f, 1e-10)


@pytest.mark.parametrize("function", [np.log, lambda z: np.expm1(z) / z])
@pytest.mark.parametrize("streamed", [False, True])
def test_a_value_that_is_not_finite_is_named_or_omitted(function, streamed):
    z = np.linspace(0, 1, 21)
    with np.errstate(all="ignore"):
        values = np.column_stack([np.cos(z), function(z)])

    def fit(**options):
        return pqraaa.fit_source(z, Table(z, values), **options) if streamed else pqraaa.fit(z, values, **options)

    with pytest.raises(ValueError, match=r"z\[0\] = 0.0 in column 1; nan_policy"):
        fit()
    r = fit(nan_policy="omit")
    assert_array_equal(r.report.omitted_points, [0.0])
    assert_array_equal(r.sample_points, z[1:])
    assert_promise(r, z[1:], values[1:], 1e-10)


def test_a_repeated_point_is_merged_unless_its_values_differ():
    z = np.concatenate([np.linspace(-1, 0, 30), np.linspace(0, 1, 30)])
    f = np.exp(z)
    r = pqraaa.fit(z, f)
    assert len(r.sample_points) == 59
    assert_promise(r, z, f, 1e-10)
    f[30] += 1e-9
    with pytest.raises(ValueError, match=r"point 0.0 twice, as z\[29\] and z\[30\]"):
        pqraaa.fit(z, f)


def test_points_that_differ_by_rounding_do_not_spoil_the_fit():
    z = np.concatenate([np.linspace(0, 1, 31), np.arange(31) * (0.1 / 3), np.nextafter(np.linspace(0.1, 1, 28), 2)])
    f = np.sin(5 * z) + 2
    r = pqraaa.fit(z, f)
    assert_promise(r, z, f, 1e-10)
    assert r.n_terms <= 9


def test_cube_root_on_fourteen_decades_is_accurate_between_the_samples():
    z, between = np.logspace(-14, 0, 150), np.logspace(-14, 0, 3001)
    r = pqraaa.fit(z, np.cbrt(z), rtol=1e-12)
    assert_promise(r, z, np.cbrt(z), 1e-12)
    assert np.abs(r(between) - np.cbrt(between)).max() < 1e-8
    poles = r.poles()
    assert np.count_nonzero((poles.real < 0) & (np.abs(poles) < 1e-10)) >= 5  # those along the branch cut stay


@pytest.mark.parametrize(("z", "pole"), [(X, 0.3 + 0.2j), (1j * np.logspace(-1, 2, 30), -2.0)])
def test_one_pole_takes_two_terms(z, pole):
    r = pqraaa.fit(z, 1 / (z - pole))
    assert r.n_terms == 2
    assert_allclose(r.poles(), [pole], rtol=1e-12)
    assert_allclose(r.residues(), [1.0], rtol=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("shape", [(), (4,)])
def test_one_two_or_three_points_are_interpolated(n, shape):
    z, values = np.array([0.0, 1.0, 2.5])[:n], np.random.default_rng(n).standard_normal((n, *shape))
    r = pqraaa.fit(z, values)
    assert_allclose(r(z), values, rtol=1e-13)
    assert r.report.converged


@pytest.mark.parametrize("n", [41, 151])
def test_a_grid_that_does_not_determine_the_fit_is_warned_of(n):
    """The fibres of the paper's f2 along x, whose singularity nears the grid as delta goes to 0."""
    x = np.linspace(-1, 1, n)
    rest = np.unique(2 * x[:, None] ** 2 + 3 * x**2)[::5]
    assert pqraaa.fit(x, 1 / np.sqrt(x[:, None] ** 2 + rest + 1), rtol=1e-8).report.doubt == 0
    for delta in (2.0**-12, 2.0**-20):
        with pytest.warns(pqraaa.CoarseGridWarning, match="too coarse"):
            r = pqraaa.fit(x, 1 / np.sqrt(x[:, None] ** 2 + rest + delta), rtol=1e-8)
        assert r.report.converged
        assert r.report.doubt > 1e-5


def test_single_precision_gets_a_tolerance_that_it_can_carry():
    z = np.linspace(-1, 1, 41, dtype=np.float32)
    for r in (pqraaa.fit(z, np.exp(z)), pqraaa.fit_source(z, Table(z, np.exp(z)[:, None]))):
        assert r.n_terms == 4
        assert_promise(r, z, np.exp(z), 1e-5)


@pytest.mark.parametrize(
    "values", [np.zeros(101), np.zeros((101, 3)), np.full((101, 2), 2.5), np.full(101, 1 - 3j), np.full((101, 1), 7)]
)
def test_zeros_and_constants_are_exact(values):
    r = pqraaa.fit(X, values)
    assert (r.n_terms, r.report.error, r.report.converged) == (1, 0.0, True)
    assert_array_equal(r([0.123, 5.0]), values[:2])


def test_a_zero_column_among_others_stays_zero():
    values = np.column_stack([np.exp(X), 0 * X, np.sin(X)])
    r = pqraaa.fit(X, values)
    assert_promise(r, X, values, 1e-10)
    assert_array_equal(r([0.123, 0.77])[:, 1], 0.0)


@pytest.mark.parametrize("factor", [1e200, 1e300])
def test_huge_and_tiny_columns_get_the_same_relative_error(factor):
    values = np.exp(X)[:, None] * [factor, 1 / factor]
    r = pqraaa.fit(X, values, rtol=1e-8)
    assert_promise(r, X, values, 1e-8)
    huge, tiny = np.abs(r(X) / values - 1).max(axis=0)
    assert huge == pytest.approx(tiny, rel=1e-3)


def test_a_matrix_function_at_a_support_point_a_scalar_and_infinity():
    limit, residue = np.arange(6.0).reshape(2, 3), np.array([[1.0, -2, 3], [4, 5, -6]])
    r = pqraaa.fit(X, limit + residue / (X[:, None, None] - 3))
    assert_array_equal(r(r.support_points[1]), r.support_values[1])
    assert_allclose(r(0.25), limit + residue / (0.25 - 3), strict=True)
    assert_allclose(r(np.inf), limit, atol=1e-12, strict=True)
    assert r(np.zeros((4, 5))).shape == (4, 5, 2, 3)
    assert r([]).shape == (0, 2, 3)
    assert np.isnan(r(np.nan)).all()


@pytest.mark.parametrize(("n", "seed"), [(1, 0), (1, 1), (1, 2), (200, 0)])
def test_noise_above_the_tolerance_stops_early_with_the_best_iterate(n, seed):
    z = np.linspace(-1, 1, 400)
    clean = np.exp(np.outer(z, np.linspace(1, 2, n)))
    values = clean + 1e-6 * np.random.default_rng(seed).standard_normal(clean.shape)
    with pytest.warns(pqraaa.ConvergenceWarning, match=r"stagnation.*worst in column \d+.*raise rtol"):
        r = pqraaa.fit(z, values, rtol=1e-12)
    assert not r.report.converged
    assert r.report.stop_reason == "stagnation"
    assert len(r.report.history) < 40
    assert scaled_error(r, z, values) <= r.report.error < 1e-5
