"""`paaa` and `two_step` against closed forms, a dense Loewner matrix and pyMOR."""

import functools
from pathlib import Path

import numpy as np
import pytest

import pqraaa
from pqraaa.multivariate import fit_tensor, loewner, paaa, two_step
from pqraaa.multivariate.form import cauchy_matrix

X, Y = np.linspace(-1, 1, 40), np.linspace(-1, 1, 35)
BOTH = pytest.mark.parametrize("method", [paaa, two_step])


def test_f1_is_recovered_with_two_terms_an_axis():
    r = paaa([np.linspace(-1, 1, 51)] * 3, lambda x, y, z: 1 / (x * y * z + 2))
    x, y, z = np.random.default_rng(0).uniform(-1, 1, (3, 1000))
    assert r.n_terms == (2, 2, 2) and r.axis_weights is None
    np.testing.assert_allclose(r(x, y, z), 1 / (x * y * z + 2), rtol=1e-14)


@BOTH
@pytest.mark.parametrize(
    ("function", "terms"),
    [
        (lambda x, y: (x**3 + y) / (5 + x**4 + x * y), (5, 2)),
        (lambda x, y: 1 / (x + y + 0.3123), (2, 2)),
        (lambda x, y: 1e-200 / (3 + x + 1j * y), (2, 2)),
        (lambda x, y: 0 * x, (1, 1)),
    ],
)
def test_a_rational_function_gets_no_term_to_spare(method, function, terms):
    r = method([X, Y], function)
    assert r.n_terms == terms
    assert r(2.0, 3.0) == pytest.approx(function(2.0, 3.0), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["rational", "smooth"])
def test_agrees_with_pymor(name):
    with np.load(Path(__file__).with_name("pymor_reference.npz")) as file:
        stored = {key.removeprefix(f"{name}_"): file[key] for key in file}
    rtol, values = float(stored["rtol"]), stored["values"]
    r = paaa([stored["s"], stored["p"]], values, rtol=rtol)
    # Each is within rtol of the function.
    assert np.abs(r(stored["at_s"], stored["at_p"]) - stored["fitted"]).max() <= 2 * rtol * np.abs(values).max()
    if name == "rational":  # elsewhere the greedy choices differ, since pyMOR does not scale the Loewner matrix
        assert list(r.n_terms) == stored["terms"].tolist()


@pytest.mark.parametrize(("shape", "terms"), [((9,), (3,)), ((7, 6, 5), (5, 2, 3)), ((50, 24), (20, 14))])
def test_triangle_is_that_of_the_dense_matrix(shape, terms, monkeypatch):
    monkeypatch.setattr(loewner, "_BLOCK_ENTRIES", 1 << 13)
    rng = np.random.default_rng(1)
    values = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    support = [rng.permutation(n)[:m] for n, m in zip(shape, terms, strict=True)]
    cauchy = [cauchy_matrix(1j * np.arange(n), 1j * rows) for n, rows in zip(shape, support, strict=True)]
    dense = np.subtract.outer(values.ravel(), values[np.ix_(*support)].ravel()) * functools.reduce(np.kron, cauchy)
    triangle, gram = loewner.loewner_triangle(values, support, cauchy), dense.conj().T @ dense
    assert not np.tril(triangle, -1).any()
    np.testing.assert_allclose(triangle.conj().T @ triangle, gram, rtol=0, atol=1e-13 * np.abs(gram).max())


def test_two_step_starts_from_the_first_fit_and_saves_steps():
    def transfer(s, p):
        return sum(1 / (s + p * a - 1j * a) + 1 / (s + p * a + 1j * a) for a in np.linspace(10, 1000, 6))

    grids = [1j * np.logspace(0, 4, 150), np.logspace(-1, 0, 36)]
    plain, quick = paaa(grids, transfer), two_step(grids, transfer, first_rtol=1e-3, first_max_terms=8)
    with pytest.warns(pqraaa.ConvergenceWarning):
        first = fit_tensor(grids, transfer, rtol=1e-3, max_terms=8)
    for start, end in zip(first.support_points, quick.support_points, strict=True):
        np.testing.assert_array_equal(end[: len(start)], start)
    assert len(quick.report.history) < len(plain.report.history)
    s, p = 1j * np.logspace(0, 4, 301)[:, None], np.logspace(-1, 0, 47)
    for r in (plain, quick):
        assert np.abs(r(s, p) - transfer(s, p)).max() < 1e-9 * np.abs(transfer(s, p)).max()


def test_the_units_of_the_axes_do_not_matter():
    values = np.exp(np.outer(X, Y) + 0.3 * X[:, None] + 0.1 * Y)
    one, other = paaa([X, Y], values), paaa([2.0**30 * X, 2.0**-30 * Y], values)
    np.testing.assert_array_equal(one.weights, other.weights)


@BOTH
def test_term_limit_and_noise_are_reported(method):
    values = np.exp(np.outer(X, Y))
    with pytest.warns(pqraaa.ConvergenceWarning, match="max_terms"):
        r = method([X, Y], values, max_terms=3)
    assert max(r.n_terms) == 3 and not r.report.converged
    assert r.report.error == pytest.approx(np.abs(r.on_grid([X, Y]) - values).max() / values.max())
    noisy = values + 1e-6 * np.random.default_rng(0).standard_normal(values.shape)
    with pytest.warns(pqraaa.ConvergenceWarning, match="stagnation"):
        assert method([X, Y], noisy, rtol=1e-12).report.error < 1e-5
    assert method([X, Y], noisy, rtol=1e-4).report.converged


def test_a_tolerance_below_the_rounding_floor_ends_early():
    with pytest.warns(pqraaa.ConvergenceWarning, match="stagnation"):
        r = two_step([np.linspace(-4, -2, 100), np.linspace(-4, 4, 200)], np.hypot, rtol=1e-15)
    assert r.report.error < 1e-10 and len(r.report.history) < 40


@BOTH
def test_an_axis_whose_points_are_all_support_points(method):
    r = method([X, [0.5, 0.75, 1.0]], lambda x, y: np.exp(x * y))
    assert r.n_terms[1] == 3 and r.report.error < 1e-10
    np.testing.assert_allclose(r(X, 0.6), np.exp(0.6 * X), atol=3e-3)


def test_poles_between_the_samples_are_not_passed_over():
    with pytest.warns((pqraaa.SpuriousPoleWarning, pqraaa.CoarseGridWarning)):
        paaa([np.linspace(-1, 1, 61)] * 2, lambda x, y: 1 / np.sqrt(x**2 + 2 * y**2 + 1 / 64), rtol=1e-8)


@BOTH
def test_a_problem_too_large_is_refused_with_its_size(method):
    with pytest.raises(pqraaa.InputError, match=r"1,000,000,000 x 8 and an estimated size of 64 GB"):
        method([np.linspace(0, 1, 1000)] * 3, lambda x, y, z: x + y + z)
    with pytest.raises(pqraaa.InputError, match=r"1,400 x \d+ .* max_bytes = 2e\+05"):
        method([X, Y], np.exp(np.outer(X, Y)), max_bytes=2e5)


@pytest.mark.parametrize("seed", range(6))
def test_a_common_factor_that_vanishes_on_the_grid_is_removed(seed):
    """Whether the factor does is for rounding to decide, so the samples get some of their own."""
    s, p = np.linspace(0, 2, 30), np.linspace(0.5, 2, 21)
    values = np.exp(-np.outer(s, p)) / (s[:, None] + p + 1)
    r = paaa([s, p], values * (1 + 1e-15 * np.random.default_rng(seed).standard_normal(values.shape)), rtol=1e-9)
    fine = np.linspace(0.501, 1.999, 500)[:, None] - r.support_points[1]
    denominator = fine.prod(axis=1) * ((1 / fine) @ (1 / (0.77 - r.support_points[0]) @ r.weights))
    assert r.report.converged and len(set(np.sign(denominator))) == 1
