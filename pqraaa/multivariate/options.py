"""The options of a multivariate fit, checked in one place for the library and the command line."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import CHOICES, DOUBLE_RTOL, SINGLE_RTOL, FitOptions, sample_points

SEPARABLE = ("unfoldings", "fibres")
METHODS = (*SEPARABLE, "paaa", "two-step")


@dataclass(frozen=True)
class Goal:
    """The tolerances, and the term limit of each axis."""

    rtol: tuple[float, ...]
    atol: float
    max_terms: tuple[int, ...]

    def limit(self, scale: float, axis: int | None = None) -> float:
        """Return the error allowed to one axis or to the whole, as a fraction of `scale` = max |F|."""
        return self.atol / scale + (max(self.rtol) if axis is None else self.rtol[axis])


@dataclass(frozen=True, kw_only=True)
class TensorOptions:
    """The keywords of `fit_tensor`, `paaa` and `two_step`. Each error message starts with the name of one."""

    method: str = "unfoldings"
    rtol: Any = None
    atol: float = 0.0
    max_terms: Any = 150
    nan_policy: str = "raise"
    first_rtol: Any = 1e-5
    first_max_terms: Any = 30
    max_bytes: float = 2e9

    def goal(self, n_axes: int, single: bool) -> Goal:
        """Check all options, and return the goal for samples in single or double precision."""
        check_choice("nan_policy", self.nan_policy, CHOICES["nan_policy"])
        if self.method not in SEPARABLE and _is_sequence(self.rtol):
            raise InputError(f"rtol must be one number, since p-AAA fits all axes together, got {self.rtol!r}")
        if isinstance(self.max_bytes, bool) or not (isinstance(self.max_bytes, numbers.Real) and self.max_bytes > 0):
            raise InputError(f"max_bytes must be a number above 0, got {self.max_bytes!r}")
        goal = _goal(n_axes, self.rtol, self.atol, self.max_terms, single)
        self.first_goal(goal, single)
        return goal

    def first_goal(self, goal: Goal, single: bool) -> Goal:
        """Return the goal of the first of two steps, which never goes beyond the final one."""
        first = _goal(len(goal.rtol), self.first_rtol, self.atol, self.first_max_terms, single, "first_")
        return Goal(tuple(map(max, first.rtol, goal.rtol)), goal.atol, tuple(map(min, first.max_terms, goal.max_terms)))


def _goal(n_axes: int, rtol: Any, atol: Any, max_terms: Any, single: bool, prefix: str = "") -> Goal:
    """Check the options of each axis as `fit` does."""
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


def _per_axis(name: str, value: Any, n_axes: int) -> list[Any]:
    if not _is_sequence(value):
        return [value] * n_axes
    if len(value) != n_axes:
        raise InputError(f"{name} must be one number, or one for each of the {n_axes} axes, got {value!r}")
    return list(value)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
