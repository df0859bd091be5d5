"""Checks of what the caller gave, and calls of the caller's functions."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_double, as_numbers

MARGIN = 1e-12
"""The fraction of a ray that is left out at each end, so that rounding puts no sample outside the domain."""


def real_array(name: str, data: Any) -> Array:
    """Return `data` as doubles."""
    array = as_double(as_numbers(name, data))
    if np.iscomplexobj(array):
        raise InputError(f"{name} must be real, got complex numbers")
    return array


def plane_points(name: str, data: Any, ndims: tuple[int, ...]) -> Array:
    """Return a copy of finite points with (x, y) along the last axis, and one of these numbers of axes."""
    points = real_array(name, data)
    if points.ndim not in ndims or points.shape[-1] != 2 or not points.size or not np.isfinite(points).all():
        expected = " or ".join(("(x, y)", "an array of shape (n, 2)")[ndim - 1] for ndim in ndims)
        raise InputError(f"{name} must be {expected}, all finite, got {data!r}")
    return points.copy()


def coordinates(**given: Any) -> tuple[Array, ...]:
    """Return real arrays, broadcast together."""
    arrays = [real_array(name, data) for name, data in given.items()]
    try:
        return tuple(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(f"{' and '.join(given)} must broadcast together, got shapes {shapes}") from None


def check_count(name: str, count: Any, least: int) -> None:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or int(count) < least:
        raise InputError(f"{name} must be an integer >= {least}, got {count!r}")


def call(name: str, function: Callable[..., Any], **arguments: Array) -> Array:
    """Return the finite values of a vectorised function at arrays of one shape, in the precision it gave them."""
    if not callable(function):
        raise InputError(f"{name} must be a function of ({', '.join(arguments)}), got {type(function).__name__}")
    flat = [array.ravel() for array in arguments.values()]
    values = as_numbers(f"the value of {name}", function(*(array.copy() for array in flat)))
    # One number may be a constant, or a norm that was taken over all the points by mistake.
    if not values.ndim and all(function(*(array[[at]] for array in flat)) == values for at in (0, len(flat[0]) // 3)):
        values = np.full(flat[0].shape, values)
    if values.shape != flat[0].shape:
        raise InputError(
            f"{name} must return one number for each point, shape {flat[0].shape}, got {values.shape}; "
            "wrap a function of single numbers in numpy.vectorize"
        )
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        place = ", ".join(f"{label} = {array[bad[0]]:.6g}" for label, array in zip(arguments, flat, strict=True))
        raise InputError(f"{name} must be finite, got {values[bad[0]]} at {place}")
    return values.reshape(next(iter(arguments.values())).shape)
