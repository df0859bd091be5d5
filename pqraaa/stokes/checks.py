"""Checks of what callers give the solver."""

import math
import numbers
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_numbers


def vectors(name: str, data: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Return finite real numbers as a new array of that shape, or else of any shape (..., 3)."""
    array = as_numbers(name, data)
    if array.shape != (shape or (*array.shape[:-1], 3)):
        raise InputError(f"{name} must have shape {shape or '(..., 3)'}, got {array.shape}")
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real, got {array.dtype}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}")
    return np.array(array, float, order="C")


def positive(name: str, value: Any) -> float:
    """Return a finite number above 0."""
    if not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a finite number above 0, got {value!r}")
    return float(value)


def counted(name: str, value: Any, most: float = math.inf) -> int:
    """Return an integer from 1 to `most`."""
    if not (isinstance(value, numbers.Integral) and 1 <= int(value) <= most):
        raise InputError(
            f"{name} must be an integer {'>= 1' if most == math.inf else f'from 1 to {most}'}, got {value!r}"
        )
    return int(value)
