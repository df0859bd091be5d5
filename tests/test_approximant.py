import tracemalloc

import families
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import AAA

import pqraaa

X = np.linspace(-1, 1, 200)


@pytest.mark.parametrize(
    ("z", "function"),
    [
        (1.4 * X, np.tan),
        (X, lambda z: np.exp(z) / (1 + 25 * z**2)),
        (np.exp(1j * np.pi * X[1:]), lambda z: np.exp(z) / (z - 0.4j) / (z + 1.3)),
        (1e6 + 1e3 * X, lambda z: 1 / (z - 1e6 - 200j) + 2 / (z - 1.0005e6 + 100j)),
    ],
)
def test_poles_and_residues_near_the_domain_agree_with_scipy(z, function):
    ours, theirs = pqraaa.fit(z, function(z), rtol=1e-13), AAA(z, function(z), rtol=1e-13)
    size = np.abs(z - z.mean()).max()
    near = np.abs(theirs.poles() - z.mean()) < 1.4 * size
    assert near.sum() == 2
    for pole, residue in zip(theirs.poles()[near], theirs.residues()[near], strict=True):
        twin = np.argmin(np.abs(ours.poles() - pole))
        assert abs(ours.poles()[twin] - pole) < 1e-8 * size
        assert ours.residues()[twin] == pytest.approx(residue, rel=1e-7)


def test_residues_of_a_matrix_function():
    residues = np.random.default_rng(0).standard_normal((2, 2, 3))
    r = pqraaa.fit(X, residues[0] / (X[:, None, None] + 2) + residues[1] / (X[:, None, None] - 1.5))
    order = np.argsort(r.poles().real)
    assert_allclose(r.poles()[order], [-2, 1.5], rtol=1e-10)
    assert_allclose(r.residues()[order], residues, rtol=1e-9)


def test_roots_by_number_and_by_index():
    r = pqraaa.fit(
        X, np.stack([(X - 0.25) * (X + 0.5), X - 1, 0 * X, X], axis=1).reshape(-1, 2, 2) / (X + 3)[:, None, None]
    )
    assert_allclose(np.sort(r.roots(0).real), [-0.5, 0.25], rtol=1e-10)
    assert np.abs(r.roots((0, 1)) - 1).min() < 1e-10
    assert len(r.roots(2)) == 0
    for column in (None, 4, -1, (2, 0), 1.0):
        with pytest.raises(ValueError, match="column must be"):
            r.roots(column)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_derivatives_between_on_and_next_to_support_points(order):
    r = pqraaa.fit(X, np.exp(X) / (X - 2j), rtol=1e-7)
    points = [0.123, 0.5 + 0.3j, r.support_points[2], r.support_points[3] + 1e-13]

    def exact(z):
        others = [mpmath.fprod(z - t for t in r.support_points if t != s) for s in r.support_points]
        return mpmath.fdot(others, map(mpmath.fmul, r.weights, r.support_values)) / mpmath.fdot(others, r.weights)

    with mpmath.workdps(60):
        expected = [complex(mpmath.diff(exact, mpmath.mpmathify(point), order)) for point in points]
    assert_allclose(r.derivative(points, order), expected, rtol=1e-10)
    assert r.derivative(np.inf, order) == 0


def test_matrix_from_a_pattern_or_a_shape():
    source = families.Table(X, np.column_stack([X, X**2, np.ones_like(X)]))
    source.pattern = ([0, 2, 2], [1, 0, 3], (3, 4))
    matrix = pqraaa.fit_source(X, source).matrix(0.5)
    assert_allclose(matrix.toarray(), [[0, 0.5, 0, 0], [0, 0, 0, 0], [0.25, 0, 0, 1]], atol=1e-12)
    assert_allclose(pqraaa.fit(X, source.values[:, None, :]).matrix(0.5).toarray(), [[0.5, 0.25, 1]])
    with pytest.raises(ValueError, match="needs a pattern"):
        pqraaa.fit(X, X).matrix(0.5)


@pytest.mark.parametrize(("n", "z"), [(1, np.linspace(0, 1, 1_000_000)), (100_000, np.linspace(0, 1, 5) + 0.1j)])
def test_evaluation_needs_little_memory_beyond_its_output(n, z):
    r = pqraaa.fit(X[::8], np.exp(np.outer(X[::8], np.linspace(1, 2, n))))
    tracemalloc.start()
    values = r(z)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes + 4e6
    assert_allclose(values[:, 0], np.exp(z), rtol=1e-7)
