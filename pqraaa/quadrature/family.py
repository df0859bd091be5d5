"""A sampled family of functions, checked and brought to real columns of size one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_double, as_numbers, sample_points


@dataclass(frozen=True, eq=False)
class Family:
    """The user's n functions, each divided by its largest magnitude.

    Attributes
    ----------
    x : (N,)
    interval : (a, b)
    columns : (N, w); the functions, or their real and then their imaginary parts, and last the constant 1.
        Splitting keeps the weights real, and the constant keeps their sum at b - a.
    means : (w,), the columns' integrals divided by b - a, if they are known
    n_functions : n
    """

    x: Array
    interval: tuple[float, float]
    columns: Array
    means: Array | None
    n_functions: int

    def per_function(self, errors: Array) -> Array:
        """Turn errors of the columns (w,) into the sizes of the errors of the functions (n,)."""
        return np.linalg.norm(errors[:-1].reshape(-1, self.n_functions), axis=0)


def checked_family(x: ArrayLike, values: Array, interval: tuple[float, float], integrals: ArrayLike | None) -> Family:
    """Return the family for the arguments of `build_rule`."""
    points = _checked_points(x, interval)
    if values.shape[:1] != points.shape or not values.size:
        raise InputError(
            f"values must have shape ({len(points)}, ...), one row for each point of x, got {values.shape}"
        )
    flat = as_double(values).reshape(len(points), -1)
    scale = np.abs(flat).max(axis=0)
    if not np.isfinite(scale).all():
        row, column = np.argwhere(~np.isfinite(np.abs(flat)))[0]
        raise InputError(
            f"values must be finite, got {flat[row, column]} at x[{row}] = {points[row]} in column {column}; "
            "leave a singular point out of x, and cluster the other points towards it"
        )
    scale[scale < TINY] = 1.0
    is_complex = np.iscomplexobj(flat)

    def real_columns(rows: Array) -> Array:
        parts = [rows.real, rows.imag] if is_complex else [rows.real]
        columns = np.hstack([*parts, np.ones((len(rows), 1))])
        columns[:, :-1] /= np.tile(scale, len(parts))
        return columns

    means = None
    if integrals is not None:
        known = _checked_integrals(integrals, values.shape[1:], is_complex)
        means = real_columns(known.reshape(1, -1) / (interval[1] - interval[0]))[0]
    return Family(points, interval, real_columns(flat), means, len(scale))


def _checked_points(x: ArrayLike, interval: tuple[float, float]) -> Array:
    points = sample_points(x, "x")
    if np.iscomplexobj(points):
        raise InputError("x must be real, got complex numbers")
    a, b = interval
    rounding = 4 * np.spacing(max(abs(a), abs(b)))  # a grid mapped onto the interval may overshoot by this much
    outside = np.flatnonzero((points < a - rounding) | (points > b + rounding))
    if len(outside):
        raise InputError(f"x must lie in interval = ({a}, {b}), got x[{outside[0]}] = {points[outside[0]]}")
    return np.clip(points, a, b)


def _checked_integrals(integrals: ArrayLike, shape: tuple[int, ...], may_be_complex: bool) -> Array:
    known = as_double(as_numbers("integrals", integrals))
    if known.shape != shape and not known.size == 1 == np.prod(shape):
        raise InputError(f"integrals must have shape {shape}, one for each function in values, got {known.shape}")
    known = known.ravel()
    bad = np.flatnonzero(~np.isfinite(known))
    if len(bad):
        raise InputError(f"integrals must be finite, got {known[bad[0]]} for column {bad[0]}")
    if not may_be_complex and known.imag.any():
        raise InputError("integrals must be real, since values are real")
    return known
