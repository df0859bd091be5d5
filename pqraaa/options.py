"""The options of a fit, checked in one place for the library and the command line."""

import math
import numbers
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pqraaa.core.light import distinct
from pqraaa.core.types import Array
from pqraaa.errors import InputError

DOUBLE_RTOL = 1e-10
SINGLE_RTOL = 1e-5
"""Rounding to single precision is noise of 6e-8, which interpolation magnifies."""

CHOICES = {
    "scale": ("column", "global"),
    "nan_policy": ("raise", "omit"),
    "sampling": ("full", "skeleton"),
    "method": ("qr-aaa", "sv-aaa"),
    "norm": ("max", "2"),
}


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The keywords of `fit_source`. Each error message starts with the name of the option at fault."""

    rtol: float | None = None
    atol: float = 0.0
    scale: str = "column"
    max_terms: int = 150
    support: Any = None
    nan_policy: str = "raise"
    sampling: str = "full"
    method: str = "qr-aaa"
    norm: Any = "max"
    refine: bool = False

    def __post_init__(self) -> None:
        if not (_is_real(self.atol) and 0 <= self.atol < math.inf):
            raise InputError(f"atol must be a finite number >= 0, got {self.atol!r}")
        if self.rtol is not None and not (
            _is_real(self.rtol) and 0 <= self.rtol < 1 and (self.rtol > 0 or self.atol > 0)
        ):
            raise InputError(f"rtol must be a number above 0 and below 1, or 0 with atol > 0, got {self.rtol!r}")
        if not (_is_real(self.max_terms) and isinstance(self.max_terms, numbers.Integral) and self.max_terms > 0):
            raise InputError(f"max_terms must be an integer >= 1, got {self.max_terms!r}")
        if not isinstance(self.refine, bool | np.bool_):
            raise InputError(f"refine must be True or False, got {self.refine!r}")
        if _is_real(self.norm):
            object.__setattr__(self, "norm", {2: "2", math.inf: "max"}.get(self.norm, self.norm))
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if not (isinstance(value, str) and value in choices):
                raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, got {value!r}")
        support = [] if self.support is None else self.support
        object.__setattr__(self, "support", tuple(distinct(as_numbers("support", support)).tolist()))
        if len(self.support) > self.max_terms:
            raise InputError(f"support holds {len(self.support)} points, more than max_terms = {self.max_terms}")

    def tightened(self, factor: float) -> "FitOptions":
        """Return the options with that fraction of the tolerance, whose default must have been filled in."""
        assert self.rtol is not None
        return replace(self, rtol=factor * self.rtol, atol=factor * self.atol)

    def required_rows(self, z: Array) -> list[int]:
        """Return the positions in `z` of the points in `support`, which may be off by rounding."""
        rows = []
        for point in self.support:
            distance = np.abs(z - point)
            nearest, *others = np.argsort(distance)[:2]
            spacing = distance[others[0]] if others else 0.0
            if not distance[nearest] <= max(1e-9 * spacing, 1e-15 * abs(point)):
                raise InputError(
                    f"support must hold sample points with finite values, got {point!r}; "
                    f"the nearest is {z[nearest].item()!r}"
                )
            rows.append(int(nearest))
        return list(dict.fromkeys(rows))


def as_numbers(name: str, data: Any) -> Array:
    """Return `data` as an array of numbers, without a copy where it is one. Masked entries become NaN."""
    try:
        array = np.asarray(data)
        if array.dtype == object and array.ndim and all(isinstance(x, numbers.Number) for x in array.flat):
            array = array.astype(complex)
            array = array if array.imag.any() else array.real
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be a dense array of numbers, got {type(data).__name__} of {array.dtype}")
    if "numpy.ma" in sys.modules and isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        array = np.where(data.mask, np.nan, array)
    return array


def as_double(array: Array) -> Array:
    """Return float64 or complex128, without a copy where it is so already."""
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def sample_points(z: Any, name: str = "z") -> Array:
    """Return checked sample points, shape (N,), as a new array of doubles."""
    points = as_numbers(name, z)
    if points.ndim != 1 or not len(points):
        raise InputError(f"{name} must be one-dimensional with at least one point, got shape {points.shape}")
    bad = np.flatnonzero(~np.isfinite(points))
    if len(bad):
        raise InputError(f"{name} must be finite, got {name}[{bad[0]}] = {points[bad[0]]}")
    return as_double(points).copy()


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
