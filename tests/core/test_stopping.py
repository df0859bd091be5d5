"""Structure is never taken for noise, and noise is never chased."""

import warnings

import numpy as np
import pytest
import random_functions
from families import assert_promise
from random_functions import error_between, scipy_terms

import pqraaa

HEIGHTS = [0.003, 0.015, 0.05]
ONE_AND_MANY = pytest.mark.parametrize("n", [1, 12])


def fit_noting(z, values, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        r = pqraaa.fit(z, values, **options)
    assert all(issubclass(each.category, pqraaa.FitWarning) for each in caught)
    return r, {each.category: str(each.message) for each in caught}


@ONE_AND_MANY
@pytest.mark.parametrize("height", HEIGHTS)
@pytest.mark.parametrize("points_a_peak", [5, 10])
def test_many_faint_resonances_are_resolved(height, points_a_peak, n):
    s, count = 1j * np.linspace(1, 2, 300), 300 // points_a_peak
    residues = 0.003 * height * np.exp(2j * np.pi * np.random.default_rng(0).random((count, n)))
    values = 2 / (s[:, None] + 1) + 1 / (s[:, None] + 0.003 - 1j * np.linspace(1.01, 1.99, count)) @ residues
    r = pqraaa.fit(s, values, rtol=1e-8)
    assert_promise(r, s, values, 1e-8)
    assert r.n_terms <= count + 3


@ONE_AND_MANY
@pytest.mark.parametrize("height", HEIGHTS)
@pytest.mark.parametrize("points_a_period", [3, 4.5, 6, 8])
def test_a_faint_echo_is_resolved(height, points_a_period, n):
    s = 1j * np.linspace(1, 2, 200)
    delays = 2 * np.pi * 199 / points_a_period * np.linspace(1, 0.9, n)
    values = 2 / (s[:, None] + 1) + height * np.exp(-np.outer(s, delays))
    r, _ = fit_noting(s, values, rtol=1e-6)
    assert_promise(r, s, values, 1e-6)
    assert r.n_terms <= 199 / points_a_period + 15


def test_many_columns_may_have_more_poles_than_half_the_points():
    z, rng = np.linspace(0, 1, 60), np.random.default_rng(0)
    values = 1 / (z[:, None] - rng.random(40) - 0.002j) @ rng.standard_normal((40, 100))
    r, _ = fit_noting(z, values, rtol=1e-8)
    assert_promise(r, z, values, 1e-8)
    assert r.n_terms <= 42


@pytest.mark.parametrize("seed", range(52))
def test_no_worse_than_scipy(seed):
    case = random_functions.case(seed)
    # Tighter tolerances are for rounding to decide, and so is the order in which the points beside a kink are taken.
    rtol, slack = max(case.rtol, 1e-11), 10 if case.kind in ("stairs", "kinks", "bands") else 3
    values = case.function(case.z)
    r, _ = fit_noting(case.z, values, rtol=rtol)
    theirs = scipy_terms(case.z, values, rtol)
    assert theirs is None or (r.report.converged and r.n_terms <= theirs + slack)


@ONE_AND_MANY
@pytest.mark.parametrize("noise", [1e-11, 1e-8, 1e-5, 1e-3, 0.03, 0.1])
@pytest.mark.parametrize("seed", [0, 1])
def test_noise_is_named_and_not_chased(noise, n, seed):
    def function(x):
        return np.sin(10 * x[:, None] + np.linspace(0, 1, n))

    x = np.linspace(-1, 1, 500)
    values = function(x) + noise * np.random.default_rng(seed).standard_normal((500, n))
    r, found = fit_noting(x, values, rtol=noise / 30)
    assert "which is noise" in found[pqraaa.ConvergenceWarning]
    assert r.report.stop_reason == "stagnation" and noise / 5 < r.report.noise < 10 * noise
    assert r.n_terms <= pqraaa.fit(x, function(x), rtol=noise).n_terms + 5
    assert error_between(r, x, function) < (10 if n > 1 else 5) * noise


@pytest.mark.parametrize("seed", range(20))
def test_noise_leaves_no_pole_among_the_samples_unannounced(seed):
    x = np.linspace(-1, 1, 200)
    r, found = fit_noting(x, np.sin(10 * x) + 1e-5 * np.random.default_rng(seed).standard_normal(200))
    poles = r.poles()
    assert pqraaa.SpuriousPoleWarning in found or not np.any((np.abs(poles.imag) < 0.0025) & (np.abs(poles.real) < 1))


@pytest.mark.parametrize("z", [np.exp(2j * np.pi * np.arange(300) / 300), 1j * np.logspace(-3, 1, 300)])
def test_noise_on_other_grids_and_required_points(z):
    clean = 1 / (z + 2) + np.exp(z)
    r, _ = fit_noting(z, clean + 1e-6 * np.random.default_rng(0).standard_normal(300), support=z[[7, 99]])
    assert r.report.noise and set(z[[7, 99]]) <= set(r.support_points)
    assert np.abs(r(z) - clean).max() < 1e-5


def test_a_wave_above_the_noise_is_resolved_before_the_fit_stops():
    x = np.linspace(0, 1, 600)
    clean = 1 / (x + 1) + 0.01 * np.exp(200j * x)
    r, _ = fit_noting(x, clean + 2e-4 * np.random.default_rng(0).standard_normal(600), rtol=1e-6)
    assert r.report.noise and np.abs(r(x) - clean).max() < 2e-3


def test_noise_that_a_narrow_peak_magnifies_is_warned_of():
    x = np.linspace(0, 1, 101)
    values = np.exp(x) + 1e-3 / (x - 0.505 - 1e-4j) + 1e-6 * np.random.default_rng(0).standard_normal(101)
    r, found = fit_noting(x, values)
    assert "too coarse for this noise" in found[pqraaa.CoarseGridWarning]
    assert r.report.doubt > 100 * r.report.error


@pytest.mark.parametrize("size", [1e-19, 1e-16, 1e-12])
@pytest.mark.parametrize("count", [40, 300])
def test_rounding_in_place_of_zeros_gets_the_advice_that_cures_it(size, count):
    x = np.linspace(0, 1, count)
    values = np.exp(np.outer(x, np.arange(16) / 4))
    values[:, ::3] = size * np.random.default_rng(0).standard_normal((count, 6))
    with pytest.warns(pqraaa.ConvergenceWarning, match='rounding in place of zeros, use scale="global"'):
        warnings.simplefilter("ignore", pqraaa.CoarseGridWarning)
        pqraaa.fit(x, values.reshape(count, 4, 4))
    assert_promise(pqraaa.fit(x, values, scale="global"), x, values, 1e-10, "global")


@ONE_AND_MANY
@pytest.mark.parametrize("gap", [1, 0.1])
@pytest.mark.parametrize(("count", "rtol"), [(400, 1e-6), (400, 1e-10), (2000, 1e-13)])
def test_the_sign_function_takes_about_zolotarevs_degree(count, rtol, gap, n):
    x = np.concatenate([np.linspace(-3, -gap, count // 2), np.linspace(gap, 3, count // 2)])
    values = np.sign(x)[:, None] + np.arange(n)
    r = pqraaa.fit(x, values, rtol=rtol)
    assert_promise(r, x, values, rtol)
    assert r.n_terms <= 1.1 * np.log(4 / rtol) * 2 * np.log(12 / gap) / np.pi**2 + 5


@pytest.mark.parametrize(("decades", "rtol"), [(8, 1e-10), (15, 1e-13)])
def test_slow_progress_beside_a_singularity_is_no_stagnation(decades, rtol):
    half = np.logspace(-decades, 0, 300)
    x = np.concatenate([-half, [0], half])
    assert_promise(fit_noting(x, np.abs(x), rtol=rtol)[0], x, np.abs(x), rtol)


def test_thirty_decades():
    x = np.logspace(-30, 0, 1000)
    assert_promise(pqraaa.fit(x, x**0.1), x, x**0.1, 1e-10)


def test_a_tolerance_below_rounding_ends_early():
    x = np.linspace(-1, 1, 1000)
    r, found = fit_noting(x, np.exp(x), rtol=1e-17)
    assert "rounding" in found[pqraaa.ConvergenceWarning]
    assert r.report.error < 1e-14 and len(r.report.history) < 50
