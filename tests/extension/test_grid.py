import numpy as np
import pytest

import pqraaa
from pqraaa.extension import extend_grid

X, Y = np.linspace(-4, -2, 40), np.linspace(-4, 4, 80)
NORM = np.hypot(X[:, None], Y)


def test_two_step_gets_past_the_singularity_where_the_separable_fit_does_not():
    two_step, separable = extend_grid([X, Y], NORM), extend_grid([X, Y], NORM, method="separable")
    y = np.outer([-1, 1], np.linspace(2, 4, 50))
    errors = [np.abs(g(0, y) - np.abs(y)) for g in (two_step, separable)]
    assert (errors[0] < errors[1]).all() and errors[0].max() < errors[1].max() / 10
    for g in (two_step, separable):
        assert np.abs(g(-1.5, y) - np.hypot(1.5, y)).max() / g.scale <= g.estimate_error(-1.5, y).max() < 1e-4
        # On y = 0 the samples are those of -x, and every fit carries that on past the origin.
        assert g.estimate_error(1, 0) > 1e-3


@pytest.mark.parametrize("method", ["two-step", "separable"])
def test_a_complex_rational_function_of_three_variables_extends_far(method):
    def f(x, y, z):
        return (x + 1j * y * z) / ((x + 3) * (y - 4j) * (z + 5))

    grid = np.random.default_rng(0).permutation(np.linspace(-1, 1, 14))
    g = extend_grid([grid] * 3, f(*np.ix_(grid, grid, grid)), method=method)
    assert g.converged and g(3, -4, 2) == pytest.approx(f(3, -4, 2), abs=1e-10)
    assert g.estimate_error(3, -4, 2) < 1e-8


def test_a_grid_that_does_not_determine_the_fit_is_reported():
    with pytest.warns(pqraaa.CoarseGridWarning):
        assert not extend_grid([X, Y[::10]], NORM[:, ::10], method="separable").converged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "paaa"}, "method must be"),
        ({"grids": [X, 1j * Y]}, r"grids\[1\] must be real"),
        ({"grids": [X[:3], Y], "values": NORM[:3]}, "at least 4 points"),
        ({"values": NORM.T}, "values must have shape"),
        ({"rtol": -1}, "rtol must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(pqraaa.InputError, match=message):
        extend_grid(**{"grids": [X, Y], "values": NORM} | change)
