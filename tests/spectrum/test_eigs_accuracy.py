"""`eigs` tells what the fit determines from what it does not."""

import warnings

import numpy as np
import pytest
from eigenproblems import assert_same, circle, fit_split, inside
from scipy.special import lambertw

import pqraaa
from pqraaa.spectrum import eigs

A = np.array([[-2.0, 1], [1, -2]])
TERMS = [(1, A), ("-z - 2 * exp(-z)", np.eye(2))]
EXACT = np.array([a + lambertw(-2 * np.exp(-a), k) for a in (-1, -3) for k in range(-9, 9)])


def matrix(z):
    return A - (z + 2 * np.exp(-z)) * np.eye(2)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqraaa.FitWarning)
        return eigs(*arguments, **options)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("radius", [6, 10, 16, 22, 30])
def test_what_is_not_marked_is_right(radius, rtol):
    e = quietly(fit_split(TERMS, circle(0, radius, 400), rtol=rtol), 0, radius, check=False)
    off = np.abs(e.values[:, None] - EXACT).min(axis=1)
    assert (off <= np.minimum(10 * e.errors, 0.02 * radius))[e.covered].all()
    assert e.complete or rtol * np.exp(radius) > 0.01
    if e.complete:
        assert_same(e.values, inside(EXACT, 0, radius), 0.02 * radius)


def test_a_tolerance_that_dwarfs_the_matrix():
    with pytest.warns(pqraaa.FitWarning, match="too rough"):
        e = eigs(fit_split(TERMS, circle(0, 22, 400), rtol=1e-6), 0, 22, check=False, source=matrix)
    assert not e.complete and not e.covered.any() and np.median(e.source_residuals) > 0.3


def test_one_rough_row_may_hide_eigenvalues():
    terms = [("z - 5 + 2 * exp(-z)", np.diag([1, 0])), ("z", np.diag([0, 1]))]
    with pytest.warns(pqraaa.FitWarning, match="too rough"):
        assert not eigs(fit_split(terms, circle(0, 22, 400), rtol=1e-6), 5, 0.5, check=False).complete


def test_a_branch_cut_through_the_samples():
    with pytest.warns(pqraaa.CoarseGridWarning):
        r = fit_split([("sqrt(z) - 1", np.eye(1))], circle(0, 2, 400), rtol=1e-10)
    assert not quietly(r, 0, 2, check=False).complete


def test_the_residual_of_a_matrix_that_vanishes():
    r = fit_split([("z + exp(-z)", np.eye(1))], circle(0, 3))
    assert eigs(r, 0, 2, source=lambda z: np.array([[z + np.exp(-z)]])).source_residuals.max() < 1e-7


def test_a_stiff_pencil_that_a_sweep_has_matched_exactly():
    r = pqraaa.sweep(lambda z: 1e6 * np.array([[1, -1], [-1, 1]]) + (1 - z) * np.eye(2), 0, 4)
    e = eigs(r, 2, 1.5)
    assert e.complete and np.allclose(e.values, [1])


def test_an_exact_polynomial_holds_beyond_its_samples():
    e = eigs(fit_split([(1, np.diag([1, 2, 7])), ("-z", np.eye(3))], circle(0, 4)), -0.1, 8)
    assert e.complete and np.allclose(e.values, [1, 2, 7])


@pytest.mark.parametrize("residue", [1e-6, 1e-8, 1e-9])
def test_an_eigenvalue_beside_a_weak_pole(residue):
    terms = [(f"z - 2 + {residue} / (z - 0.5)", np.diag([1, 0])), ("z + 0.3", np.diag([0, 1])), (0.1, np.eye(2, k=1))]
    e = eigs(fit_split(terms, circle(0, 1), rtol=1e-13), 0, 1)
    assert e.complete and len(e.values) == 2
    assert (np.abs(e.values - [-0.3, 0.5 + residue / 1.5]) <= 10 * e.errors).all() and e.errors.max() < 1e-3


def test_the_count_passes_poles_that_are_far_from_the_samples():
    terms = [(1, np.diag([0, -0.5, -1, -1.5])), ("-z - 2 * exp(-z)", np.eye(4))]
    e = quietly(fit_split(terms, np.linspace(-16j, 16j, 300), rtol=1e-8), 0, 16)
    assert len(e.poles) and e.count == len(e.values) == 24
