from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pqraaa
from pqraaa.cli.grid import grid_points, read_grid
from pqraaa.core.domain import find_domain
from pqraaa.errors import InputError
from pqraaa.sources.grids import circle_grid, half_disc_grid, make_grid, rectangle_grid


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


def depth_in_half_disc(z):
    return np.minimum(z.imag, 1 - abs(z))


@pytest.mark.parametrize(("half", "middle"), [("upper", 1j), ("lower", -1j), ("left", -1), ("right", 1)])
def test_half_disc(half, middle):
    unit = (half_disc_grid(3 - 1j, 2, 300, half) - (3 - 1j)) / 2 * (1j / middle)
    assert len(unit) == 300
    assert_allclose(depth_in_half_disc(unit), 0, atol=1e-15)
    assert max(abs(unit - 1).min(), abs(unit + 1).min()) < 1e-15
    assert (unit.conj() * np.roll(unit, -1)).imag.sum() / 2 == pytest.approx(np.pi / 2, rel=1e-3)  # the signed area


def test_a_real_diameter_lies_on_the_upper_side_of_a_branch_cut():
    assert not np.signbit(half_disc_grid(0, 1, 50).imag).any()


@given(st.integers(12, 200), st.floats(-3, 3))
def test_a_rectangle_has_its_corners_and_is_never_left(count, decades):
    height = 10**decades
    z = rectangle_grid(2 + 1j * height, 1, count)
    domain = find_domain(z, z[:0])
    assert len(z) == count
    assert np.isin([1, 2, 2 + 1j * height, 1 + 1j * height], z).all()
    assert (np.isin(z.real, [1, 2]) | np.isin(z.imag, [0, height])).all()
    assert (z.conj() * np.roll(z, -1)).imag.sum() / 2 == pytest.approx(height)
    between = domain.between(3 * count)
    assert ((abs(between.real - 1.5) <= 0.5) & (abs(between.imag / height - 0.5) <= 0.5)).all()


@given(st.integers(12, 300))
def test_points_between_the_samples_go_all_round_a_half_disc_and_never_leave_it(count):
    z = half_disc_grid(0, 1, count)
    domain = find_domain(z, z[:0])
    depth = depth_in_half_disc(domain.between(3 * count))
    assert len(domain.stretches) == count
    assert -1e-15 < depth.min() <= depth.max() < 12 / count**2


@pytest.mark.parametrize("z", [half_disc_grid(5, 4.9, 24), rectangle_grid(0.1, 9.9 + 4.9j, 24)])
def test_a_fit_refined_on_a_contour_holds_inside(z):
    def values(z, columns=slice(None)):
        assert (z.imag >= 0).all()
        return np.column_stack([np.sqrt(z), np.exp(1j * z)])[:, columns]

    r = pqraaa.fit_source(z, SimpleNamespace(n_columns=2, sample=values), rtol=1e-9, refine=True)
    inside = half_disc_grid(5, 4.8, 100) + 0.01j
    assert len(r.sample_points) > len(z)
    assert_allclose(r(inside), values(inside), rtol=0, atol=4e-9)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"center": "1+2i", "radius": 3, "half": "lower"}, half_disc_grid(1 + 2j, 3, 20, "lower")),
        ({"spacing": "half-disc", "radius": 3}, half_disc_grid(0, 3, 20)),
        ({"spacing": "rectangle", "start": -1, "stop": "1+2i"}, rectangle_grid(-1, 1 + 2j, 20)),
    ],
)
def test_contours_in_a_config(table, expected):
    grid = read_grid("grid", table | {"count": 20}, Path())
    assert np.array_equal(grid_points(grid), expected)
    assert read_grid("grid", grid, Path()) == grid
    with pytest.raises(InputError, match=r'grid\.spacing: expected "linear" or "log" or "circle", got'):
        read_grid("grid", table, Path(), band=True)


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
        (half_disc_grid, (0, 1, 2), "from 12 to"),
        (half_disc_grid, (0, 1j, 20), "grid.radius"),
        (half_disc_grid, (0, 1, 20, "top"), "grid.half"),
        (rectangle_grid, (0, 1, 20), "opposite corners"),
        (rectangle_grid, (0, 1 + 1j, 4), "from 12 to"),
        (rectangle_grid, (-1e308, 1e308 + 1j, 20), "overflows"),
    ],
)
def test_bad_grids(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
