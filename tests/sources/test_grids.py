import numpy as np
import pytest
from numpy.testing import assert_allclose

from pqraaa.errors import InputError
from pqraaa.sources.grids import circle_grid, make_grid


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((0, 1, 3), [0.0, 0.5, 1.0]),
        ((1 + 0j, -1 + 0j, 3), [1.0, 0.0, -1.0]),
        ((2, 2, 1), [2.0]),
        ((-1j, 2 + 1j, 3), [-1j, 1, 2 + 1j]),
        ((1, 100, 3, "log"), [1.0, 10.0, 100.0]),
        ((-100, -1, 3, "log"), [-100.0, -10.0, -1.0]),
        ((0.1j, 10j, 3, "log"), [0.1j, 1j, 10j]),
        ((1 + 1j, 4 + 4j, 3, "log"), [1 + 1j, 2 + 2j, 4 + 4j]),
        ((2 + 1j, 2 + 100j, 3, "log"), [2 + 1j, 2 + 10j, 2 + 100j]),
        ((1 - 1j, 100 - 1j, 3, "log"), [1 - 1j, 10 - 1j, 100 - 1j]),
        ((1, 5, 8, "chebyshev"), 3 + 2 * np.polynomial.chebyshev.chebpts2(8)),
    ],
)
def test_segments(arguments, expected):
    grid = make_grid(*arguments)
    assert grid.dtype == np.asarray(expected).dtype
    assert_allclose(grid, expected, rtol=1e-15)
    assert (grid[0], grid[-1]) == arguments[:2]


@pytest.mark.parametrize("spacing", ["linear", "log", "chebyshev"])
def test_imaginary_axis_has_no_real_part(spacing):
    assert not make_grid(0.3j, 77j, 50, spacing).real.any()


def test_circle():
    assert_allclose(circle_grid(1j, 2, 4), [2 + 1j, 3j, -2 + 1j, -1j], atol=1e-15)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (make_grid, ("0", 1, 5), "grid.start"),
        (make_grid, (0, np.inf, 5), "grid.stop"),
        (make_grid, (-1e308, 1e308, 5), "overflows"),
        (make_grid, (1, 1, 5), "grid.stop"),
        (make_grid, (0, 1, 1), "grid.count"),
        (make_grid, (0, 1, 2.5), "grid.count"),
        (make_grid, (0, 1, 10**12), "1,000,000"),
        (make_grid, (1, 1 + 1e-15, 100), "double precision"),
        (make_grid, (0, 1, 5, "cheb"), "grid.spacing"),
        (make_grid, (0, 1, 5, "log"), "not 0"),
        (make_grid, (-1j, 1j, 5, "log"), "same side"),
        (circle_grid, (0, -1, 5), "grid.radius"),
        (circle_grid, (np.nan, 1, 5), "grid.center"),
    ],
)
def test_bad_grids(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
