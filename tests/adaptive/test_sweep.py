"""`sweep` against closed forms on dense grids."""

import warnings

import numpy as np
import pytest
import sweep_problems
from families import scaled_error
from scipy import sparse

import pqraaa

POLES = np.array([2 + 0.1j, 3 + 0.01j, 5 + 1j])


def field(z):
    return np.exp(0.3j * z * np.arange(12)).reshape(3, 4) / (z - POLES[:, None])


def error(r, solve, z):
    return scaled_error(r, z, np.array([solve(point) for point in z]))


def sweep(problem, solve=None, **options):
    return pqraaa.sweep(solve or problem.solve, problem.start, problem.stop, spacing=problem.spacing, **options)


@pytest.mark.parametrize("seed", range(24))
def test_seeded_problems_are_within_the_tolerance_after_few_solves(seed):
    problem, rtol = sweep_problems.seeded(seed), [1e-3, 1e-6, 1e-9][seed % 3]
    r = sweep(problem, rtol=rtol)
    assert r.report.converged and problem.error(r) <= rtol
    assert r.report.n_solves <= pqraaa.fit(*problem.dense, rtol=rtol).n_terms + 40


def test_the_result_is_an_approximant_of_the_solves(tmp_path):
    calls, told = [], []
    r = pqraaa.sweep(lambda z: calls.append(z) or field(z), 1, 6, progress=lambda *state: told.append(state))
    assert r.sample_points.tolist() == calls and {1.0, 6.0} <= set(calls) and all(type(z) is float for z in calls)
    assert error(r, field, r.sample_points) <= r.report.error <= 1e-6
    assert r.shape == (3, 4) and not r.report.certified and told[-1][0] == r.report.n_solves == len(calls)
    np.testing.assert_allclose([r.poles()[np.argmin(np.abs(r.poles() - pole))] for pole in POLES], POLES, rtol=1e-5)
    r.save(tmp_path / "r.h5")
    again = pqraaa.load(tmp_path / "r.h5")
    assert again.report.n_solves == len(calls) and np.array_equal(again(2.5), r(2.5))


@pytest.mark.parametrize(
    ("solve", "most"),
    [
        (lambda z: 0.0, 8),
        (lambda z: [1, 2, 3], 8),
        (lambda z: 1 / (z - POLES), 14),
        (lambda z: [z, z**3], 16),
        (lambda z: np.sin(16 * np.pi * z / 5), 70),
        (lambda z: np.sqrt(z - 1), 70),
        (lambda z: np.tan(z * np.array([1, 1.3])), 40),
    ],
)
def test_plain_functions(solve, most):
    r = pqraaa.sweep(solve, 1, 6)
    assert r.report.converged and r.report.n_solves <= most
    assert error(r, solve, np.linspace(1, 6, 1001)) <= 1e-6


def test_a_branch_point_inside_the_band():
    def solve(k):
        return np.exp(1j * np.sqrt(k**2 - 4 + 0j) * np.linspace(0.1, 2, 20))

    r = pqraaa.sweep(solve, 1, 4, rtol=1e-3)
    assert r.report.converged and error(r, solve, np.linspace(1, 4, 500)) <= 1e-3
    # Right at the branch point, rounding decides whether the tolerance holds or is missed by the manual's factor.
    assert error(r, solve, np.append(np.linspace(1, 4, 500), 2 + np.logspace(-6, -2))) <= 1e-2


@pytest.mark.parametrize(
    ("band", "z"),
    [
        ({"start": 6, "stop": 1}, np.linspace(1, 6, 500)),
        ({"start": 1 - 1j, "stop": 6 - 0.2j}, np.linspace(1 - 1j, 6 - 0.2j, 500)),
        ({"start": 1e-4, "stop": 6, "spacing": "log"}, np.geomspace(1e-4, 6, 2000)),
        (
            {"start": 0, "stop": 2 * np.pi, "curve": lambda t: 3 + 2 * np.exp(1j * t)},
            3 + 2 * 1j ** np.arange(0, 4, 0.01),
        ),
        ({"start": 1, "stop": 6, "curve": lambda t: t - 0.1j * t * t}, (t := np.linspace(1, 6, 500)) - 0.1j * t * t),
    ],
)
def test_bands(band, z):
    assert error(pqraaa.sweep(field, **band), field, z) <= 1e-6


def test_a_sparse_matrix_whose_pattern_grows():
    def solve(z):
        return sparse.csr_array(np.array([[1, 0, z * np.exp(z)], [0, 0, 0], [np.sin(z), 0, 1 / (z + 1j)]]))

    r = pqraaa.sweep(solve, 0, 3, rtol=1e-8)
    assert len(r.columns) == 4
    np.testing.assert_allclose(r.matrix(1.234).toarray(), solve(1.234).toarray(), atol=1e-6)


def test_real_results_stay_real_and_may_turn_complex():
    assert pqraaa.sweep(lambda z: np.exp([z, -z]), 0, 1)(0.5).dtype == float
    assert pqraaa.sweep(lambda z: np.exp(1j * z) if z else 1, 0, 1)(0.5) == pytest.approx(np.exp(0.5j), rel=1e-6)


def test_a_solver_may_reuse_its_array():
    buffer = np.empty((3, 4), complex)
    r = pqraaa.sweep(lambda z: np.copyto(buffer, field(z)) or buffer, 1, 6)
    assert error(r, field, np.linspace(1, 6, 500)) <= 1e-6


def test_max_solves_gives_the_best_so_far():
    with pytest.warns(pqraaa.ConvergenceWarning, match=r"max_solves.*after 7 solves"):
        r = pqraaa.sweep(field, 1, 6, max_solves=7)
    assert not r.report.converged and len(r.sample_points) == 7 and r.report.error > 1e-6


def with_noise(solve, level):
    rng = np.random.default_rng(0)
    return lambda z: (values := solve(z)) * (1 + level * rng.standard_normal(values.shape))


@pytest.mark.parametrize("seed", [1, 2, 3, 5, 11, 12])
def test_noise_below_the_tolerance(seed):
    problem = sweep_problems.seeded(seed)
    r = sweep(problem, with_noise(problem.solve, 1e-6), rtol=1e-4, accuracy=1e-6)
    assert r.report.converged and problem.error(r) <= 1e-4
    with pytest.warns(pqraaa.FitWarning, match="noise of about"):
        r = sweep(problem, with_noise(problem.solve, 1e-6), rtol=1e-4)
    assert 1e-7 < r.report.noise < 3e-5 and (not r.report.converged or problem.error(r) <= 1e-4)


def test_noise_far_below_the_tolerance_does_no_harm():
    problem = sweep_problems.seeded(2)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the solves have noise")
        r = sweep(problem, with_noise(problem.solve, 1e-9), rtol=1e-4, max_solves=70)
    assert problem.error(r) <= 1e-4


def test_noise_above_the_tolerance_stops_the_sweep():
    with pytest.warns(pqraaa.ConvergenceWarning, match="stagnation.*noise of about"):
        r = pqraaa.sweep(with_noise(field, 1e-4), 1, 6, rtol=1e-8)
    assert r.report.n_solves < 80 and error(r, field, np.linspace(1, 6, 500)) < 1e-2


def test_rounding_in_place_of_zeros_is_named():
    rng = np.random.default_rng(0)

    def solve(z):
        return np.append(field(z), 1e-17 * rng.standard_normal(3))

    with pytest.warns(pqraaa.ConvergenceWarning, match='scale="global"'):
        assert pqraaa.sweep(solve, 1, 6).report.n_solves < 60
    assert pqraaa.sweep(solve, 1, 6, scale="global").report.converged


def test_single_precision_is_known_to_be_noisy():
    r = pqraaa.sweep(lambda z: field(z).astype(np.complex64), 1, 6, rtol=1e-4)
    assert error(r, field, np.linspace(1, 6, 500)) <= 1e-4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solve": 3}, "solve must be a function"),
        ({"start": np.nan}, "start must be a finite number"),
        ({"stop": 1}, "stop must differ"),
        ({"start": 0, "spacing": "log"}, "does not reach 0"),
        ({"spacing": "chebyshev"}, "spacing must be"),
        ({"rtol": 2}, "rtol must be"),
        ({"accuracy": 1e-5}, "accuracy must be .* below rtol"),
        ({"max_solves": 2}, "max_solves must be"),
        ({"ranks_per_solve": 2}, "must divide"),
        ({"curve": lambda t: 1j}, "curve must give"),
        ({"samples": ([7.0], [field(7)])}, "z = 7 does not"),
        ({"samples": ([2.0], [])}, "a result for each"),
        ({"samples": ([2.0], [[np.nan]])}, "samples: at z = 2"),
        ({"store": __file__}, "store: cannot make"),
    ],
)
def test_bad_input_is_named_before_any_solve(arguments, message):
    with pytest.raises(pqraaa.InputError, match=message):
        pqraaa.sweep(**{"solve": pytest.fail, "start": 1, "stop": 6} | arguments)


def test_many_equal_columns_at_a_tolerance_near_rounding():
    def solve(z):
        return np.repeat([4000, -8000 - z - 4 * np.exp(-z)], 300)

    r = pqraaa.sweep(solve, -10j, 10j, rtol=1e-12)
    assert r.report.converged and error(r, solve, np.linspace(-10j, 10j, 301)) <= 1e-12
