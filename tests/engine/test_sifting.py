"""Against a factored source, `validate` forms few columns in full, and finds what forming all of them would."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pqraaa
from pqraaa.engine.comparison import Comparison
from pqraaa.engine.screen import Screen

Z, N = np.linspace(0, 3, 60), 3000


def factors(z):
    return np.exp(1j * np.outer(z, [0.0, 0.4, 1.0, 1.7, 2.5]))


def source(seed, **extra):
    """Columns of very different sizes, some of them zero, with one to five factors that matter."""
    rng = np.random.default_rng(seed)
    c = rng.normal(size=(5, N)) * rng.random(N) ** np.arange(0, 15, 3)[:, None] * 10 ** rng.uniform(-6, 3, N)
    c[:, ::97] = 0
    functions = {"factors": factors, "coefficients": lambda j: c[:, j], "sample": lambda z, j: factors(z) @ c[:, j]}
    return SimpleNamespace(n_columns=N, **functions, **extra)


@pytest.mark.parametrize("options", [{}, {"atol": 1e-7}, {"rtol": 0, "atol": 1e-3}, {"scale": "global"}])
@pytest.mark.parametrize("seed", range(3))
def test_the_maxima_are_those_of_all_columns(options, seed):
    truth = source(seed, block_columns=50) if seed else source(seed)
    r = pqraaa.fit_source(Z, truth, **{"rtol": 1e-5} | options)
    found = pqraaa.validate(r, truth)
    exact = truth.sample(found.points, np.arange(N))
    scale = abs(exact[found.is_sample]).max(axis=None if "scale" in options else 0).clip(1e-300)
    error = abs(exact - r(found.points))
    ratio = error / (r.report.atol + r.report.rtol * scale)
    assert_allclose(found.errors, (error / scale).max(axis=1), rtol=1e-6, atol=1e-12)
    assert_allclose(found.ratios, ratio.max(axis=1), rtol=1e-6, atol=1e-7)
    assert_allclose(ratio[np.arange(len(ratio)), found.columns], found.ratios, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("fault", [1 + 3e-5, np.nan])
def test_one_wrong_number_is_found_although_few_columns_are_formed(monkeypatch, fault):
    truth, formed, add = source(0), [], Comparison.add
    r = pqraaa.fit_source(Z, truth, rtol=1e-5)
    monkeypatch.setattr(Comparison, "add", lambda *given: formed.append(len(given[4])) or add(*given))
    assert pqraaa.validate(r, truth)
    assert sum(formed) < N / 2
    values = r.support_values.copy()
    values[abs(values[:, 2345]).argmax(), 2345] *= fault
    found = pqraaa.validate(replace(r, support_values=values), truth)
    assert (found.passed, found.worst_column) == (False, 2345)


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_the_bound_holds_for_columns_unlike_the_examples(seed, depth):
    rng = np.random.default_rng(seed)
    matrix, x = rng.normal(size=(40, depth, 2)) @ [1, 1j], rng.normal(size=(depth, 30, 2)) @ [1, 1j]
    ceiling, weight = 10 ** rng.uniform(-11.5, 2, 40), 10 ** rng.uniform(-1, 1, 30)
    bound = Screen(matrix, ceiling, np.ones((depth, 1))).excess(x, abs(x), weight)
    exact = (abs(matrix @ x) / ceiling[:, None] / weight).max(axis=0)
    assert (bound >= exact * (1 - 1e-12)).all()
