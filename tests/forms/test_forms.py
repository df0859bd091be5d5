import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigvals
from scipy.sparse import issparse

import pqraaa
from pqraaa.forms import matrix_state_space, pole_residue, state_space

X = np.linspace(-1, 1, 120)
S = 1j * np.logspace(-1, 2, 80)


def transfer(system, z):
    e, a, b, c = (part.toarray() if issparse(part) else part for part in (system.E, system.A, system.B, system.C))
    return c @ np.linalg.solve(z * e - a, b)


def test_known_pole_residue_and_polynomial():
    form = pole_residue(pqraaa.fit(X, np.column_stack([3 + X**2 + 5 / (X - 2), -X])))
    np.testing.assert_allclose(form.poles, [2], rtol=1e-11)
    np.testing.assert_allclose(form.residues, [[5, 0]], atol=1e-9)
    np.testing.assert_allclose(form.polynomial, [[3, 0], [0, -1], [1, 0]], atol=1e-9)
    assert form.center == 0
    assert form.error < 1e-13
    np.testing.assert_allclose(form(30.0), [903 + 5 / 28, -30], rtol=1e-9)


@given(st.integers(0, 4), st.integers(0, 3), st.integers(0, 99))
def test_a_rational_function_is_recovered(n_poles, degree, seed):
    rng = np.random.default_rng(seed)
    poles = np.linspace(-0.8, 0.8, n_poles) + 1j * rng.uniform(0.1, 0.5, n_poles)
    residues, polynomial = rng.uniform(1, 2, (n_poles, 3)), rng.uniform(1, 2, (degree + 1, 3))
    values = 1 / (X[:, None] - poles) @ residues + np.vander(X, degree + 1, increasing=True) @ polynomial
    form = pole_residue(pqraaa.fit(X, values))
    order = np.argsort(form.poles.real)
    np.testing.assert_allclose(form.poles[order], poles, atol=1e-7)
    np.testing.assert_allclose(form.residues[order], residues, atol=1e-6)
    np.testing.assert_allclose(form.polynomial, polynomial, atol=1e-6)


def test_a_real_function_has_conjugate_pairs():
    form = pole_residue(pqraaa.fit(X, X + 1 / (1 + 4 * X**2)))
    np.testing.assert_allclose(np.sort(form.poles.imag), [-0.5, 0.5])
    assert form.poles[0] == form.poles[1].conjugate()
    assert form.residues[0] == form.residues[1].conjugate()
    assert form.polynomial.dtype == form(X).dtype == float


def test_a_narrow_band_is_expanded_about_its_middle():
    z = 1e9 + 1e3 * X
    form = pole_residue(pqraaa.fit(z, ((z - 1e9) / 1e3) ** 2))
    assert form.center == 1e9
    np.testing.assert_allclose(form.polynomial * [1, 1e3, 1e6], [0, 0, 1], atol=1e-12)


def test_clustered_poles_lose_no_digits():
    z = np.logspace(-14, 0, 150)
    r = pqraaa.fit(z, np.cbrt(z), rtol=1e-12)
    assert abs(pole_residue(r)(z) - r(z)).max() < 1e-12


def test_the_digits_lost_at_a_multiple_pole_are_reported():
    r = pqraaa.fit(X, 1 / (X - 1.1 - 0.1j) ** 4, rtol=1e-12)
    form = pole_residue(r)
    actual = abs(form(X) - r(X)).max() / abs(r(X)).max()
    assert not form.within_tolerance
    assert form.error > 1e-12
    assert form.error / 5 < actual < form.error * 5


@pytest.mark.parametrize("make", [pole_residue, state_space])
@pytest.mark.parametrize(
    ("z", "values"),
    [([1.0], [2.0]), ([1.0, 2.0], [2.0, 5.0]), (X, 0 * X), (X, np.outer(np.exp(X), [1e200, 1e-200, 0]))],
)
def test_degenerate_results(make, z, values):
    assert make(pqraaa.fit(z, values)).error < 1e-12


def test_the_realisation_is_small_and_has_the_values_and_poles_of_the_function():
    def f(s):
        return np.multiply.outer(1 / (s + 2), np.arange(1, 501)) + np.multiply.outer(s / (s + 30), np.ones(500))

    r = pqraaa.fit(S, f(S))
    system = state_space(r)
    assert (system.A.shape, system.B.shape, system.C.shape) == ((4, 4), (4, 1), (500, 4))
    for s in (0.37j, 5.0, r.support_points[0]):
        np.testing.assert_allclose(transfer(system, s)[:, 0], f(s), rtol=1e-10)
    poles = eigvals(system.A, system.E)
    np.testing.assert_allclose(np.sort(poles[abs(poles) < 1e5]), [-30, -2], rtol=1e-10)
    assert system.error < 1e-13


def test_a_real_function_that_grows_has_a_real_realisation():
    system = state_space(pqraaa.fit(X, X**3))
    assert all(part.dtype == float for part in (system.E, system.A, system.B, system.C))
    np.testing.assert_allclose(transfer(system, 4.0), [[64]], rtol=1e-10)


def test_matrices_get_a_sparse_system_with_their_inputs_and_outputs():
    def f(s):
        return np.moveaxis(np.array([[s, 1 / (s + 2), 0 * s], [1 + 0 * s, s / (s + 5), 2 * s]]), (0, 1), (-2, -1))

    r = pqraaa.fit(S, f(S))
    system = matrix_state_space(r)
    assert system.A.shape == (3 * (r.n_terms + 1),) * 2
    assert system.A.nnz <= 3 * 3 * r.n_terms
    np.testing.assert_allclose(transfer(system, 0.3 + 2j), f(0.3 + 2j), atol=1e-9)
    assert pole_residue(r)(S[:4].reshape(2, 2)).shape == (2, 2, 2, 3)


def test_what_has_no_such_form_is_refused():
    with pytest.raises(ValueError, match=r"matrices, but a value has shape \(\)"):
        matrix_state_space(pqraaa.fit(X, X))
    with pytest.raises(ValueError, match=r"must be a pqraaa\.Approximant"):
        pole_residue("result.h5")
