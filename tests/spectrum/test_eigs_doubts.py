"""What `eigs` says about its own answer, and what it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from eigenproblems import circle, delay, fit_split, laplacian, loaded_string
from scipy import sparse

import pqraaa
from pqraaa.spectrum import eigenvalues, eigs, lu, search


@pytest.fixture(scope="module")
def cube():
    """Its LU is dear, so the count is that of a projection."""
    line = laplacian(12)
    stiffness = sparse.kronsum(sparse.kronsum(line, 1.1 * line), 1.23 * line)
    return fit_split([(1, stiffness), ("-z^2", sparse.eye_array(12**3))], np.linspace(0, 2, 20)), 0.55, 0.24


@pytest.fixture(scope="module")
def string():
    return fit_split(loaded_string(100)[0], circle(0, 300)), 0, 290


@pytest.mark.parametrize("problem", ["cube", "string"])
@pytest.mark.parametrize("chosen", [[1, 2, 3], [0, 0, 1, 2, 3], []], ids=["one missed", "one twice", "all missed"])
def test_the_count_does_not_follow_a_search_that_errs(problem, chosen, request, monkeypatch):
    problem = request.getfixturevalue(problem)
    true = len(eigs(*problem, check=False).values)
    kept = np.array(chosen + list(range(4, true)) * bool(chosen), int)

    def erring(*arguments):
        found = search.search(*arguments)
        return replace(found, values=found.values[kept], vectors=found.vectors[:, kept])

    monkeypatch.setattr(eigenvalues, "search", erring)
    with pytest.warns(pqraaa.FitWarning, match=f"{len(kept)} eigenvalue.* argument principle counts {true}"):
        assert not eigs(*problem).complete


@pytest.mark.parametrize(("problem", "cheap"), [("cube", False), ("string", True)])
def test_every_lu_is_reported(problem, cheap, request, monkeypatch):
    problem, calls, splu = request.getfixturevalue(problem), [], lu.splu
    monkeypatch.setattr(lu, "splu", lambda *arguments, **options: calls.append(1) or splu(*arguments, **options))
    e = eigs(*problem)
    assert e.n_factorizations + e.n_count_factorizations == len(calls) and e.count == len(e.values)
    assert (e.n_count_factorizations > 0) == cheap == (e.n_count_solves == 0)
    e = eigs(*problem, check=False)
    assert (e.count, e.n_factorizations, e.n_count_factorizations, e.n_count_solves) == (None, 1, 0, 0)


def test_a_search_that_gives_up_says_so(monkeypatch):
    monkeypatch.setattr(search, "_CAPACITY", 10)
    monkeypatch.setattr(search, "_MOST_SHIFTS", 2)
    r = fit_split([(1, laplacian(300)), ("-z", sparse.eye_array(300))], np.linspace(0, 4, 9))
    with pytest.warns(pqraaa.FitWarning, match="gave up"):
        assert not eigs(r, 2, 1, check=False).complete


@pytest.mark.parametrize(("z", "radius"), [(circle(0, 2), 4), (np.linspace(-1, 1, 99), 2)])
def test_a_disc_that_the_samples_do_not_cover(z, radius):
    with pytest.warns(pqraaa.FitWarning) as caught:
        assert not eigs(fit_split(delay([0, 1], [-1, 2])[0], z), 0, radius).complete
    assert any("leaves the region" in str(warning.message) for warning in caught)


def test_residuals_against_a_function_and_a_solver():
    def matrix(z, delay=1.0):
        return np.array([[z + np.exp(-delay * z), 1], [0.1, z - 1]])

    z = circle(0, 3)
    r = pqraaa.fit(z, np.array([matrix(point) for point in z]), rtol=1e-6)
    with pytest.warns(pqraaa.FitWarning, match="no eigenvalues of the source"):
        e = eigs(r, 0, 2, source=lambda z: np.array([matrix(point, 1.01) for point in z]))
    others = [matrix(z, 1.01) for z in e.values]
    exact = [np.linalg.norm(a @ x) / np.linalg.norm(a, 1) for a, x in zip(others, e.vectors.T, strict=True)]
    assert len(exact) == 3 and e.residuals.max() < 1e-10 and not e.complete
    assert np.allclose(e.source_residuals, exact, rtol=0.05)
    assert eigs(r, 0, 2, source=matrix).source_residuals.max() < 1e-5
    with pytest.raises(pqraaa.InputError, match="neither for an array of points"):
        eigs(r, 0, 2, source=lambda z: np.eye(3))
    swept = pqraaa.sweep(matrix, -3, 3, rtol=1e-10)
    assert eigs(swept, 0, 2, source=matrix).source_residuals.max() < 1e-6


@pytest.mark.parametrize(
    "terms",
    [
        [(1, np.zeros((2, 2)))],
        [(1, sparse.diags_array(np.arange(99.0))), ("z", sparse.diags_array(np.arange(99.0) ** 2))],
        [(1, np.diag([1, 0])), ("exp(z)", 1 - np.eye(2)), ("exp(2 * z)", np.diag([0, 1]))],
    ],
)
def test_a_matrix_that_is_singular_everywhere(terms):
    with pytest.raises(pqraaa.InputError, match="no isolated eigenvalues"):
        eigs(fit_split(terms, circle(0, 2), rtol=1e-7), 0, 1)


@pytest.mark.parametrize(("center", "radius"), [(np.nan, 1), ("0", 1), (0, 0), (0, 1j), (0, np.inf), (1, 1e-14)])
def test_a_bad_disc(string, center, radius):
    with pytest.raises(pqraaa.InputError, match=r"center: |radius: "):
        eigs(string[0], center, radius)


@pytest.mark.parametrize(("center", "radius"), [(0, 1e300), (1e300, 1e299)])
def test_a_disc_far_beyond_the_samples(string, center, radius):
    with pytest.raises(pqraaa.InputError, match="lost in rounding"):
        eigs(string[0], center, radius)


def test_a_part_of_a_matrix(string, tmp_path):
    string[0].save(tmp_path / "a.h5")
    with pytest.raises(pqraaa.InputError, match="each column once"):
        eigs(pqraaa.load(tmp_path / "a.h5", columns=range(50)), 0, 1)


def test_what_looks_like_a_polynomial_is_not_trusted_far_from_its_samples():
    r = fit_split([("1 - z - 4 * exp(-z)", np.eye(2))], np.linspace(40, 50, 100))
    with pytest.warns(pqraaa.FitWarning, match="leaves the region"):
        assert not eigs(r, 0.5 + 2j, 1).complete
