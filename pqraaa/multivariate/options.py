"""The options of a multivariate fit, checked in one place for the library and the command line."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import DOUBLE_RTOL, SINGLE_RTOL, FitOptions, sample_points

MAX_BYTES = 2e9


@dataclass(frozen=True)
class Goal:
    """The tolerances, and the term limit of each axis."""

    rtol: tuple[float, ...]
    atol: float
    max_terms: tuple[int, ...]

    def limit(self, scale: float, axis: int | None = None) -> float:
        """Return the error allowed to one axis or to the whole, as a fraction of `scale` = max |F|."""
        return self.atol / scale + (max(self.rtol) if axis is None else self.rtol[axis])


def make_goal(n_axes: int, rtol: Any, atol: Any, max_terms: Any, single: bool, prefix: str = "") -> Goal:
    """Check the options as `fit` does. `prefix` is what the caller puts before "rtol" and "max_terms"."""
    pairs = zip(
        _per_axis(prefix + "rtol", rtol, n_axes), _per_axis(prefix + "max_terms", max_terms, n_axes), strict=True
    )
    try:
        axes = [FitOptions(rtol=tolerance, atol=atol, max_terms=terms) for tolerance, terms in pairs]
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    default = SINGLE_RTOL if single else DOUBLE_RTOL
    return Goal(
        tuple(float(default if axis.rtol is None else axis.rtol) for axis in axes),
        float(atol),
        tuple(int(axis.max_terms) for axis in axes),
    )


def checked_grids(grids: Any) -> tuple[Array, ...]:
    """Return the points of each axis as new arrays of doubles."""
    if not _is_sequence(grids) or not len(grids) or isinstance(grids[0], numbers.Number):
        got = "numbers" if _is_sequence(grids) and len(grids) else type(grids).__name__
        raise InputError(f"grids must be a list with one array of points for each axis, such as [x, y], got {got}")
    return tuple(sample_points(grid, f"grids[{axis}]") for axis, grid in enumerate(grids))


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, got {value!r}")


def check_paaa_options(rtol: Any, max_bytes: Any) -> None:
    if _is_sequence(rtol):
        raise InputError(f"rtol must be one number, since p-AAA fits all axes together, got {rtol!r}")
    if isinstance(max_bytes, bool) or not (isinstance(max_bytes, numbers.Real) and float(max_bytes) > 0):
        raise InputError(f"max_bytes must be a number above 0, got {max_bytes!r}")


def _per_axis(name: str, value: Any, n_axes: int) -> list[Any]:
    if not _is_sequence(value):
        return [value] * n_axes
    if len(value) != n_axes:
        raise InputError(f"{name} must be one number, or one for each of the {n_axes} axes, got {value!r}")
    return list(value)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
