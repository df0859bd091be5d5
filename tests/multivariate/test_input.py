"""Bad input gets from all three methods what it gets in one variable."""

import numpy as np
import pytest

import pqraaa
from pqraaa.multivariate import fit_tensor, paaa, two_step

X, Y = np.linspace(0, 1, 21), np.linspace(1, 2, 25)
F = np.exp(np.outer(X, Y))
ALL = pytest.mark.parametrize("method", [fit_tensor, paaa, two_step])


@ALL
@pytest.mark.parametrize(
    ("grids", "values", "options", "message"),
    [
        ([X, Y], F.T, {}, r'shape \(21, 25\).*got \(25, 21\).*indexing="ij"'),
        ([X], F, {}, r"shape \(21,\)"),
        (X, F[:, 0], {}, "grids must be a list"),
        ([], F, {}, "grids must be a list"),
        ([F, F], F, {}, r"grids\[0\] must be one-dimensional"),
        ([X, []], F, {}, r"grids\[1\] .* at least one point"),
        ([X, Y * np.inf], F, {}, r"grids\[1\] must be finite"),
        ([X, Y], "F", {}, "values must be a dense array of numbers"),
        ([X, Y], lambda x, y: (x * y).sum(axis=0), {}, "one number for each point"),
        ([X, Y], lambda x, y: None, {}, "array of numbers"),
        ([X, Y], F, {"rtol": -1}, "rtol must be"),
        ([X, Y], F, {"rtol": [1e-3] * 3}, "rtol must be one number"),
        ([X, Y], F, {"max_terms": (3, 0)}, "max_terms must be an integer"),
        ([X, Y], F, {"nan_policy": "drop"}, "nan_policy must be"),
        ([X, Y], F * np.nan, {"nan_policy": "omit"}, "no finite value is left"),
    ],
)
def test_bad_input_is_named(method, grids, values, options, message):
    with pytest.raises(pqraaa.InputError, match=message):
        method(grids, values, **options)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [(fit_tensor, "method", "paaa"), (fit_tensor, "comm", 3), (paaa, "max_bytes", 0), (two_step, "first_rtol", 2)],
)
def test_a_bad_option_of_one_method_is_named(method, name, value):
    with pytest.raises(pqraaa.InputError, match=f"^{name} must be"):
        method([X, Y], F, **{name: value})


@ALL
def test_repeated_points(method):
    y, values = np.append(Y, Y[3]), np.column_stack([F, F[:, 3]])
    np.testing.assert_array_equal(method([X, y], values).grids[1], Y)
    values[5, -1] += 1e-9
    with pytest.raises(pqraaa.InputError, match=r"grids\[1\] holds the point 1.125 twice, at 3 and 25.*\[5, 25\]"):
        method([X, y], values)


@ALL
def test_values_that_are_not_finite(method):
    values = F.copy()
    values[7, 6] = np.inf
    with pytest.raises(pqraaa.InputError, match=r"got inf at index \[7, 6\], point \(0.35\d*, 1.25\).*nan_policy"):
        method([X, Y], values)
    values[0] = np.nan
    r = method([X, Y], values, nan_policy="omit")
    assert [points.tolist() for points in r.report.omitted_points] == [[0.0], [1.25]]
    np.testing.assert_allclose(r.on_grid([X, Y]), F, rtol=1e-8)


@ALL
def test_single_precision_and_absolute_tolerance(method):
    r = method([X, Y], F.astype(np.float32))
    assert r.report.rtol == (1e-5, 1e-5) and max(r.n_terms) <= 6
    r = method([X, Y], 1e6 * F, rtol=0, atol=1.0)
    assert 1e-4 < np.abs(r.on_grid([X, Y]) - 1e6 * F).max() <= 1.0
