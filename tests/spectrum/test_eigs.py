"""`eigs` misses nothing and adds nothing. Any warning, such as of a count that differs, fails a test."""

import numpy as np
import pytest
from eigenproblems import (
    assert_same,
    circle,
    delay,
    fit_split,
    inside,
    laplacian,
    laplacian_values,
    loaded_string,
    polynomial,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.optimize import brentq

import pqraaa
from pqraaa.bem import HelmholtzSource, sphere
from pqraaa.spectrum import eigs, search
from pqraaa.spectrum.terms import few_terms

pytestmark = pytest.mark.filterwarnings("error")


def check(terms, expected, center, radius, tolerance, z=None):
    r = fit_split(terms, circle(center, 1.05 * radius) if z is None else z)
    e = eigs(r, center, radius)
    assert_same(e.values, inside(expected, center, radius), tolerance * radius)
    assert e.count == len(e.values) and e.complete and e.covered.all()
    assert e.residuals.max(initial=0) < 1e-8
    return e


@pytest.mark.parametrize(
    ("n", "center", "radius", "z", "count"),
    [
        (1, 0, 10, None, 4),
        (4, -2 + 30j, 8, None, 10),
        (4, 0, 3, np.linspace(-5, 5, 300), 6),
        (4, 0, 9, np.linspace(-10j, 10j, 300), 14),
        (8, 10, 4, None, 0),
        (24, 0, 11.1, None, 100),
    ],
)
def test_delays_by_lamberts_w(n, center, radius, z, count):
    e = check(*delay(np.linspace(-2, 1, n), np.linspace(-3, 2, n)), center, radius, 1e-6, z)
    assert e.vectors.shape == (n, count)


@pytest.mark.parametrize(("n", "center", "radius"), [(20, 0, 300), (100, 1, 30), (100, 200, 199.9), (800, 0, 300)])
def test_the_pole_of_a_loaded_string_is_no_eigenvalue(n, center, radius):
    e = check(*loaded_string(n), center, radius, 1e-7)
    assert_same(e.poles, [1.0], 1e-8)


@pytest.mark.parametrize("ranks", [[1] * 6, [30], [1, 30, 4]])
def test_poles_with_residues_of_any_rank(ranks):
    a, poles = laplacian(30).toarray(), np.linspace(0.7, 3.3, len(ranks))
    sides = [
        0.1 * np.random.default_rng(k).standard_normal((30, rank)) + np.eye(30, rank) / 2
        for k, rank in enumerate(ranks)
    ]
    terms = [(1, a), ("-z", np.eye(30)), *((f"1 / (z - {p})", u @ u.T) for p, u in zip(poles, sides, strict=True))]
    border = np.hstack(sides)
    check(terms, linalg.eigvalsh(np.block([[a, border], [border.T, np.diag(np.repeat(poles, ranks))]])), 2, 1.7, 1e-7)


def test_an_eigenvalue_of_the_rest_that_falls_on_a_pole():
    a, border = laplacian(200), np.eye(200, 5) / 10
    terms = [(1, a), ("-z", sparse.eye_array(200)), ("1 / (z - 2)", sparse.csr_array(border @ border.T))]
    expected = linalg.eigvalsh(np.block([[a.toarray(), border], [border.T, 2 * np.eye(5)]]))
    check(terms, expected[np.abs(expected - 2) > 1e-9], 2.01, 0.1, 1e-6)


@pytest.mark.parametrize(
    ("terms", "expected", "tolerance"),
    [
        ([(1, np.eye(3))], [], 0),
        ([("1 / z", np.eye(3))], [], 0),
        ([("z - 0.5", np.eye(1))], [0.5], 1e-12),
        ([("tan(7 * z)", np.eye(1))], np.pi / 7 * np.arange(-2, 3), 1e-9),
        ([("z - 3 + 1e-4 / (z - 0.5)", np.eye(1))], np.roots([1, -3.5, 1.5001]), 1e-9),
        ([("1 / z^2", np.diag([1, 0])), (1, np.diag([-4, 0.3])), ("z", np.diag([0, 1]))], [0.5, -0.5, -0.3], 1e-9),
        ([("z", np.eye(30))], [0] * 30, 1e-12),
        ([("z^2", np.eye(3))], [0] * 6, 1e-6),
        ([("(z - 0.5)^3", np.eye(1))], [0.5] * 3, 1e-3),
        ([(1, np.eye(4, k=1)), ("-z", np.eye(4))], [0] * 4, 1e-2),
    ],
)
def test_tiny_matrices(terms, expected, tolerance):
    check(terms, expected, 0, 1, tolerance)


def test_a_defective_double_eigenvalue_of_a_delay():
    terms, others = delay([0.0, 1.0], [-1 / np.e, 2.0])
    e = check(terms, [-1, -1, *others[1::2]], 0, 2, 1e-5)
    first, second = e.vectors[:, np.abs(e.values + 1) < 1e-3].T
    assert abs(np.vdot(first, second)) > 0.999


def test_semisimple_eigenvalues_get_independent_vectors():
    n = 16
    terms = [(1, sparse.kronsum(laplacian(n), laplacian(n))), ("-z", sparse.eye_array(n * n))]
    e = check(terms, np.add.outer(laplacian_values(n), laplacian_values(n)), 0.3, 0.3, 1e-10)
    assert np.isclose(*e.values[1:3])
    assert np.allclose(e.vectors.conj().T @ e.vectors, np.eye(len(e.values)), atol=1e-8)


def test_eigenvalues_at_the_center_on_the_rim_and_at_support_points():
    r = fit_split([(1, np.diag(np.arange(-5.0, 6))), ("-z", np.eye(11))], np.arange(-5.0, 6))
    assert np.allclose(eigs(r, 0, 5).values, np.arange(-5, 6))
    assert np.allclose(eigs(r, 0, 3 - 1e-7).values, np.arange(-2, 3))


@settings(max_examples=15)
@given(st.integers(1, 12), st.integers(1, 4), st.booleans(), st.integers(0, 10), st.integers(0, 1 << 30))
def test_polynomials_however_they_are_scaled(n, degree, real, decades, seed):
    rng = np.random.default_rng(seed)
    coefficients = rng.standard_normal((degree + 1, n, n)) + (0 if real else 1j * rng.standard_normal((n, n)))
    terms, expected = polynomial(list(coefficients))
    (rows, columns), unit = 10 ** rng.uniform(-decades, decades, (2, n)), 10.0**decades
    scaled = [(str(f).replace("z", f"(z / {unit})"), rows[:, None] * c * columns) for f, c in terms]
    check(scaled, unit * expected, 0.1 * unit, 1.2 * unit, 1e-7, unit * np.linspace(-1.5, 1.5, 30))


def test_a_stiff_beam_with_a_fractional_modulus():
    """K and M share eigenvectors, so each eigenvalue solves a scalar equation."""
    n, modulus = 300, "1e9 * (1 + 0.1 * (i * z / 1000)^0.675)"
    scaling = sparse.diags_array(10.0 ** (4 * (np.arange(n) % 2)))
    terms = [(modulus, scaling @ laplacian(n) @ laplacian(n) @ scaling), ("-z^2", scaling @ scaling)]
    expected = np.full(n, 100 + 0j)
    for _ in range(100):
        expected = laplacian_values(n) * np.sqrt(1e9 * (1 + 0.1 * (1j * expected / 1000) ** 0.675))
    assert len(check(terms, expected, 260, 240, 1e-6).values) == 9


def test_more_shifts_where_one_is_not_enough(monkeypatch):
    monkeypatch.setattr(search, "_CAPACITY", 50)
    terms = [(1, laplacian(300)), ("-z", sparse.eye_array(300))]
    assert check(terms, laplacian_values(300), 2, 0.6, 1e-10).n_factorizations > 1


def test_the_single_layer_of_a_sphere_is_singular_at_its_interior_frequencies():
    mesh, band = sphere(2), np.linspace(2.5, 5.2, 40)
    r = pqraaa.fit_source(band, HelmholtzSource(mesh, radius=3, wavenumbers=band, rtol=1e-7), rtol=1e-7)
    e = eigs(r, 3.9, 1.2)
    # The polyhedron is smaller than the sphere, and resonates like a ball of its own volume.
    volume = abs(np.linalg.det(mesh.vertices[mesh.triangles])).sum() / 6
    second = brentq(lambda k: np.tan(k) - k, 4, 4.6)
    assert_same(e.values * (volume / (4 * np.pi / 3)) ** (1 / 3), [np.pi, second, second, second], 0.03)
    assert e.count == 4


def test_a_large_membrane_with_one_damped_edge():
    """Large enough for the compiled products and solves. The damping is a local term, and the problem separates."""
    nx, ny = 140, 150
    edge = sparse.coo_array(([0.3j], ([0], [0])), shape=(nx, nx))
    stiffness = sparse.kronsum(laplacian(ny), laplacian(nx))
    terms = [(1, stiffness), ("-z^2", sparse.eye_array(nx * ny)), ("z", sparse.kron(edge, sparse.eye_array(ny)))]
    along = [laplacian(nx).toarray() + across * np.eye(nx) for across in laplacian_values(ny)[:3]]
    expected = np.concatenate([polynomial([each, edge.toarray(), -np.eye(nx)])[1] for each in along])
    assert len(check(terms, expected, 0.045, 0.02, 1e-8).values) == 4


def test_local_terms_are_found_and_lose_nothing():
    rng = np.random.default_rng(0)
    z, parts = circle(0, 1, 9), rng.standard_normal((5, 120_000))
    parts[3:, 500:] = 0
    values = np.vander(z, 5, increasing=True) @ parts
    sizes = np.abs(values).max(axis=0)
    mix, terms = few_terms(values, values[0], sizes, np.ones(len(z)))
    assert (np.abs(values[0] + mix @ terms - values) <= 1e-13 * sizes).all()
    assert np.count_nonzero(np.count_nonzero(terms, axis=1) < 30_000) == 2 and len(terms) == 4


def test_a_large_real_matrix_whose_rows_differ_by_decades():
    rows = sparse.diags_array(10 ** np.random.default_rng(0).uniform(-8, 8, 143**2))
    terms = [(1, rows @ sparse.kronsum(laplacian(143), laplacian(143))), ("-z", rows)]
    expected = np.add.outer(laplacian_values(143), laplacian_values(143))
    assert len(check(terms, expected, 2e-3, 1.5e-3, 1e-8, np.linspace(0, 4e-3, 20)).values) == 3
