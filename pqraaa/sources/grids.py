"""Sample points: segments of the complex plane, closed contours, and points from a file."""

import cmath
import numbers
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError

MAX_POINTS = 1_000_000
SPACINGS = ("linear", "log", "chebyshev")
HALVES = {"upper": 1, "left": 1j, "lower": -1, "right": -1j}  # the turn that takes the upper half there
_LEAST_ON_CONTOUR = 12  # fewer do not show the shape to `validate` and `refine`: the corners alone lie on a circle


def make_grid(start: complex, stop: complex, count: int, spacing: str = "linear") -> Array:
    """Return `count` points on the segment from `start` to `stop`, both included.

    Parameters
    ----------
    start, stop
        Real or complex. The grid is real if both are.
    count
        From 1 to `MAX_POINTS`. A single point needs `start == stop`.
    spacing
        "linear"; "chebyshev", the extrema of a Chebyshev polynomial; or "log", a constant ratio.
        For "log" the ends lie on one ray from 0, or on one horizontal or vertical line and on one side
        of the axis that it crosses, as for `0.1 + 1j` and `0.1 + 1000j`.
    """
    start, stop = _finite_number("start", start), _finite_number("stop", stop)
    _check_count(count)
    if spacing not in SPACINGS:
        raise InputError(f"grid.spacing: expected one of {', '.join(SPACINGS)}; got {spacing!r}")
    if count == 1 and start != stop:
        raise InputError("grid.count: expected at least 2 to reach from grid.start to grid.stop, got 1")
    if count > 1 and start == stop:
        raise InputError(f"grid.stop: expected a value other than grid.start, got {stop} for both")
    _check_distance(start, stop)
    if count == 1:
        return np.array([start])

    if spacing == "log":
        points = _log_grid(start, stop, count)
    elif spacing == "chebyshev":
        points = (start / 2 + stop / 2) + (stop - start) / 2 * _chebyshev(count)
    else:
        points = np.linspace(start, stop, count)
    points[0], points[-1] = start, stop
    return _distinct(points)


def circle_grid(center: complex, radius: float, count: int) -> Array:
    """Return `count` equispaced points on a circle, anticlockwise from `center + radius`."""
    center, radius = _finite_number("center", center), _radius(radius)
    _check_count(count)
    return _distinct(center + radius * np.exp(2j * np.pi * np.arange(count) / count))


def half_disc_grid(center: complex, radius: float, count: int, half: str = "upper") -> Array:
    """Return `count` points on the boundary of half a disc, anticlockwise: first the diameter, then the arc.

    `half` is "upper", "lower", "left" or "right". Both corners are among the points, which crowd towards them.
    """
    center, radius = _finite_number("center", center), _radius(radius)
    _check_count(count, _LEAST_ON_CONTOUR)
    if not (isinstance(half, str) and half in HALVES):
        raise InputError(f"grid.half: expected one of {', '.join(HALVES)}; got {half!r}")
    diameter, arc = _sides([2, np.pi], count)
    unit = np.concatenate([diameter, np.exp(0.5j * np.pi * (1 + arc))])
    return _distinct(center + radius * HALVES[half] * unit)


def rectangle_grid(start: complex, stop: complex, count: int) -> Array:
    """Return `count` points on the boundary of the rectangle with these opposite corners.

    They run anticlockwise from the lower left. All corners are among the points, which crowd towards them.
    """
    start, stop = _finite_number("start", start), _finite_number("stop", stop)
    _check_count(count, _LEAST_ON_CONTOUR)
    (left, right), (bottom, top) = sorted([start.real, stop.real]), sorted([start.imag, stop.imag])
    if left == right or bottom == top:
        raise InputError(
            "grid.start, grid.stop: expected opposite corners of a rectangle, which differ in both the real and the "
            f"imaginary part; got {start} and {stop}"
        )
    _check_distance(start, stop)
    corners = np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top])
    steps = np.roll(corners, -1) - corners
    sides = _sides(np.abs(steps), count)
    return _distinct(np.concatenate([corners[i] + steps[i] / 2 * (1 + side) for i, side in enumerate(sides)]))


def read_points(path: Path) -> Array:
    """Return the points in a text file, or the one vector in a .npy, .npz, .mat or HDF5 file."""
    # The readers load much of SciPy, which a job on a plain grid need not wait for.
    from pqraaa.sources.file_source import checked_points
    from pqraaa.sources.formats.detect import Format, detect_format, read_variables
    from pqraaa.sources.formats.stored import dense
    from pqraaa.sources.formats.table import read_table_points
    from pqraaa.sources.variables import is_vector, listing

    if detect_format(path) is Format.TABLE:
        points = read_table_points(path)
    else:
        variables = read_variables(path)
        vectors = [variable for variable in variables.values() if is_vector(variable)]
        vectors = [vector for vector in vectors if max(vector.shape, default=1) > 1] or vectors
        if len(vectors) != 1:
            raise InputError(f"{path}: expected one vector of points, got {listing(variables)}")
        points = dense(vectors[0], str(path))
    if points.size > MAX_POINTS:
        raise InputError(f"{path}: has {points.size:,} points; a grid may have {MAX_POINTS:,} at most")
    return checked_points(points, str(path))


def _chebyshev(count: int) -> Array:
    # A sine, unlike the usual cosine, gives points that are symmetric to the last bit.
    return np.sin(np.pi * np.arange(1 - count, count, 2) / (2 * (count - 1)))


def _sides(lengths: ArrayLike, count: int) -> list[Array]:
    """Share the points among the sides of a contour. Each gets Chebyshev points in [-1, 1), its first corner included.

    The error of a fit peaks at the corners. Shares by the root of the length give equal steps on both sides of one.
    """
    shares = np.cumsum(np.sqrt(lengths))
    extra = np.diff(np.round((count - len(shares)) * shares / shares[-1]), prepend=0).astype(int)
    return [_chebyshev(n + 2)[:-1] for n in extra]


def _log_grid(start: complex, stop: complex, count: int) -> Array:
    if start != 0 and stop != 0 and abs(start / abs(start) - stop / abs(stop)) < 1e-14:
        return start / abs(start) * np.geomspace(abs(start), abs(stop), count)
    if start.real == stop.real and np.sign(start.imag) * np.sign(stop.imag) > 0:
        return start.real + 1j * np.geomspace(start.imag, stop.imag, count)
    if start.imag == stop.imag and np.sign(start.real) * np.sign(stop.real) > 0:
        return np.geomspace(start.real, stop.real, count) + 1j * start.imag
    raise InputError(
        'grid.start, grid.stop: spacing "log" expects ends that are not 0 and lie on the same side of it '
        f"(on a ray from 0, or on a horizontal or vertical line); got {start} and {stop}"
    )


def _finite_number(key: str, value: object) -> complex:
    """Return a float if `value` has no imaginary part, so that real ends give a real grid."""
    if isinstance(value, bool) or not isinstance(value, numbers.Complex) or not cmath.isfinite(value):
        raise InputError(f"grid.{key}: expected a finite real or complex number, got {value!r}")
    number = complex(value)
    return number if number.imag else number.real


def _radius(value: object) -> float:
    radius = _finite_number("radius", value)
    if radius.imag != 0 or radius.real <= 0:
        raise InputError(f"grid.radius: expected a positive real number, got {value}")
    return radius.real


def _check_distance(start: complex, stop: complex) -> None:
    if not cmath.isfinite(stop - start):
        raise InputError(f"grid.stop: the distance from grid.start = {start} to {stop} overflows")


def _check_count(count: object, least: int = 1) -> None:
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not least <= count <= MAX_POINTS:
        raise InputError(f"grid.count: expected a whole number from {least} to {MAX_POINTS:,}, got {count!r}")


def _distinct(points: Array) -> Array:
    if (distinct := len(np.unique(points))) < len(points):
        raise InputError(
            f"grid.count: only {distinct} of the {len(points)} points differ in double precision; "
            "use fewer points or a wider range"
        )
    return points
