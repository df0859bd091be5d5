import copy
import pickle

import families
import launching
import numpy as np
import pytest
from families import Table, Z, assert_promise, scaled_error
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pqraaa

X = np.linspace(-1, 1, 120)
GRIDS = {
    "line": X,
    "shuffled": np.random.default_rng(0).permutation(X),
    "imaginary": 1j * X,
    "circle": np.exp(1j * np.pi * X[1:]),
    "graded": np.logspace(-6, 0, 120),
}


@pytest.mark.filterwarnings("ignore::pqraaa.FitWarning")
@given(
    grid=st.sampled_from(list(GRIDS)),
    n=st.sampled_from([1, 2, 9, 150]),
    digits=st.integers(2, 13),
    noise=st.sampled_from([0, 0, 0.01, 0.2, 5]),
    unit=st.sampled_from([1, 1e-150, 1e9]),
    scale=st.sampled_from(["column", "global"]),
    streamed=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_the_report_never_understates_the_error(grid, n, digits, noise, unit, scale, streamed, seed):
    rng, z, rtol = np.random.default_rng(seed), GRIDS[grid], 10.0**-digits
    a = rng.uniform(0, 1, n)
    values = np.cos(4 * a * z[:, None] + a) + a / (z[:, None] - 1.3)
    values += noise * rtol * np.abs(values).max(axis=0) * rng.uniform(-1, 1, values.shape)
    values *= 10.0 ** rng.uniform(-50, 50, n)
    z, options = unit * z, {"rtol": rtol, "scale": scale, "max_terms": 30}
    r = pqraaa.fit_source(z, Table(z, values), **options) if streamed else pqraaa.fit(z, values, **options)
    assert scaled_error(r, z, values, scale) <= r.report.error
    assert r.report.converged == (r.report.error <= rtol)
    assert r.report.converged or noise > 0


@pytest.mark.parametrize("order", ["C", "F", "strided"])
@pytest.mark.parametrize("dtype", [float, complex, np.complex64])
def test_the_compiled_path_keeps_the_promise(monkeypatch, order, dtype):
    monkeypatch.setattr("pqraaa.engine.compress.kernel_pays", lambda entries: True)
    values = families.outlier(9001) * np.where(np.arange(9001) % 1000 == 7, 0, 1)
    values = values.real if dtype is float else values.astype(dtype)
    if dtype is not np.complex64:
        values[:, 11:13] *= [1e200, 1e-200]
    values = values[:, ::2] if order == "strided" else np.asarray(values, order=order)
    values.flags.writeable = False
    assert_promise(pqraaa.fit(Z, values, rtol=1e-5), Z, values, 1e-5)


def test_a_plateau_of_many_steps_is_not_taken_for_stagnation():
    z = np.linspace(-10, 10, 400)
    values = 1 + 1e-4 * np.exp(-1j * np.outer(z, [3, 7, 10]))
    r = pqraaa.fit(z, values, rtol=1e-9)
    assert_promise(r, z, values, 1e-9)
    assert r.report.history[25] > 1e-5


def test_noise_below_the_tolerance_neither_stops_the_fit_nor_fills_the_basis():
    values = families.waves(2000)
    values *= 1 + 3e-8 * np.random.default_rng(0).uniform(-1, 1, values.shape)
    r = pqraaa.fit_source(Z, Table(Z, values), rtol=1e-6)
    assert_promise(r, Z, values, 1e-6)
    assert r.report.rank < 40


def test_real_data_on_real_points_gives_a_real_result():
    r = pqraaa.fit(X.tolist(), np.tanh(4 * X).tolist())
    assert r.weights.dtype == r.support_values.dtype == r(0.3).dtype == np.float64
    assert r(0.3 + 0.01j) == pytest.approx(np.tanh(4 * (0.3 + 0.01j)), rel=1e-8)


def test_atol_spares_tiny_columns():
    values = np.column_stack([np.exp(X), 1e-12 * np.sin(40 * X)])
    r = pqraaa.fit(X, values, rtol=0, atol=1e-9)
    assert r.report.converged
    assert r.n_terms <= 7
    assert np.abs(r(X) - values).max() <= 1e-9


def test_required_support_points_are_used():
    r = pqraaa.fit(X, np.exp(X), support=[X[17], X[60]])
    assert {X[17], X[60]} <= set(r.support_points)
    assert_promise(r, X, np.exp(X), 1e-10)


@pytest.mark.parametrize("method", ["qr-aaa", "sv-aaa"])
@pytest.mark.parametrize("norm", ["max", 2])
def test_plain_sv_aaa_and_both_norms(method, norm):
    values = families.waves(60)
    r = pqraaa.fit(Z, values, rtol=1e-8, method=method, norm=norm)
    assert_promise(r, Z, values, 1e-8)
    assert (r.report.rank == 60) == (method == "sv-aaa")


def test_the_report():
    r = pqraaa.fit(Z, families.waves(60), rtol=1e-8)
    report = r.report
    assert report.stop_reason is pqraaa.StopReason.TOLERANCE
    assert len(report.history) == r.n_terms
    assert report.history[-1] == pytest.approx(report.error, rel=0.7)
    assert list(report.timings) == ["assemble", "qr", "aaa", "merge"]
    assert report.timings["aaa"] == report.timings.aaa > 0
    cauchy = r.weights / (Z[~np.isin(Z, r.support_points), None] - r.support_points)
    assert report.lebesgue_constant == pytest.approx((np.abs(cauchy).sum(axis=1) / np.abs(cauchy.sum(axis=1))).max())


def test_a_result_can_be_copied():
    r = pqraaa.fit(X, np.exp(X))
    for twin in (copy.deepcopy(r), pickle.loads(pickle.dumps(r))):
        assert_array_equal(twin(X), r(X))


def test_a_source_that_does_not_repeat_itself_cannot_slip_through():
    class Drifting(Table):
        def sample(self, z, columns):
            return super().sample(z, columns) * (1 if len(z) == len(Z) else 1 + 1e-4)

    values = families.waves(100)
    with pytest.warns(pqraaa.ConvergenceWarning):
        r = pqraaa.fit_source(Z, Drifting(Z, values), rtol=1e-8, max_terms=20)
    assert scaled_error(r, Z, values) <= r.report.error


def test_the_fit_leaves_room_for_a_sources_own_error():
    source = Table(Z, families.waves(50))
    rtol = 1.1 * pqraaa.fit_source(Z, source, rtol=1e-6).report.error
    source.accuracy = 0.4 * rtol
    r = pqraaa.fit_source(Z, source, rtol=rtol)
    assert r.report.rtol == rtol
    assert scaled_error(r, Z, source.values) <= 0.6 * rtol


def test_a_factored_source_is_fitted_without_samples():
    amounts = np.random.default_rng(0).standard_normal((3, 500)) * np.logspace(-100, 100, 500)
    amounts[:, 7] = 0

    class Source:
        n_columns, shape = 500, (20, 25)

        def factors(self, z):
            return np.column_stack([np.ones_like(z), 1e9 * z**2, np.sqrt(z + 1j)])

        def coefficients(self, columns):
            return amounts[:, columns] * [[1], [1e-11], [1]]

        def sample(self, z, columns):
            return self.factors(z) @ self.coefficients(columns)

    r = pqraaa.fit_source(Z, Source())
    assert (r.shape, r.report.samples_evaluated, r.report.certified) == ((20, 25), 0, True)
    assert_promise(r, Z, Source().sample(Z, np.arange(500)), 1e-10)
    assert_allclose(r.support_values.reshape(-1, 500), Source().sample(r.support_points, np.arange(500)), rtol=1e-11)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"z": [[0, 1]]}, "z must be one-dimensional"),
        ({"z": [], "values": []}, "at least one point"),
        ({"z": [0, np.inf, 2]}, r"z\[1\] = inf"),
        ({"values": [1, 2]}, r"values must have shape \(3, ...\).*\(2,\)"),
        ({"values": 1.0}, "values must have shape"),
        ({"values": np.ones((3, 0))}, "at least one column"),
        ({"values": ["a", "b", "c"]}, "values must be a dense array of numbers"),
        ({"values": [[1], [2, 3], [4]]}, "values must be an array of numbers"),
        ({"values": np.ma.masked_equal([1, 2, 3], 2)}, r"nan at point z\[1\]"),
        ({"values": [np.nan] * 3, "nan_policy": "omit"}, "leaves none"),
        *(({"rtol": rtol}, "rtol must be") for rtol in (0, -1, 1, np.nan, "1e-3", True)),
        ({"atol": -1}, "atol must be"),
        ({"max_terms": 2.5}, "max_terms must be"),
        ({"scale": "row"}, "scale must be 'column' or 'global', got 'row'"),
        ({"support": [0.5]}, "support must hold sample points"),
        ({"support": [0, 1], "max_terms": 1}, "more than max_terms"),
        ({"comm": "world"}, "comm must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        pqraaa.fit(**{"z": [0, 1, 2], "values": [1, 2, 4]} | arguments)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"n_columns": 0}, "n_columns must be an integer >= 1"),
        ({"sample": None}, "source must have"),
        (
            {"sample": lambda z, columns: np.ones((len(columns), len(z)))},
            r"must have shape \(len\(z\), len\(columns\)\)",
        ),
        ({"shape": (2, 2)}, "product is n_columns = 3"),
        ({"pattern": ([0, 1], [0, 1], (2, 2))}, "one integer a column"),
        ({"pattern": ([0, 1, 2], [0, 1, 1], (2, 2))}, "row must be from 0 to 1"),
    ],
)
def test_bad_sources_are_named(members, message):
    source = Table(Z, families.waves(3))
    vars(source).update(members)
    with pytest.raises(ValueError, match=message):
        pqraaa.fit_source(Z, source, rtol=1e-6)


def test_importing_and_a_small_fit_load_nothing_heavy():
    program = (
        "import logging, sys, pqraaa; pqraaa.fit([0, 1, 2], [1, 2, 4]); "
        "print({'mpi4py', 'numba', 'matplotlib'} & set(sys.modules), logging.root.handlers)"
    )
    assert launching.python("-c", program).stdout == "set() []\n"
