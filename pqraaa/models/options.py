"""The options of `fit_model`, and what its points mean."""

import cmath
import math
import numbers
from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.options import FitOptions
from pqraaa.review.units import convert


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """The keywords of `fit_model` that must be the same on all ranks."""

    order: int | None = None
    rtol: float | None = None
    real: bool = True
    stable: bool = True
    growth: int | None = None
    point_factor: complex | None = None
    nan_policy: str = "raise"

    def __post_init__(self) -> None:
        FitOptions(nan_policy=self.nan_policy)
        if self.rtol is not None and not (isinstance(self.rtol, numbers.Real) and 0 < self.rtol < 1):
            raise InputError(f"rtol must be a number above 0 and below 1, or None, got {self.rtol!r}")
        if self.order is not None and not (_is_integer(self.order) and self.order >= 0):
            raise InputError(f"order must be an integer >= 0 or None, got {self.order!r}")
        if self.growth is not None and not (_is_integer(self.growth) and abs(self.growth) <= 1):
            raise InputError(f"growth must be -1, 0, 1 or None, got {self.growth!r}")
        for name in ("real", "stable"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, got {getattr(self, name)!r}")
        factor = self.point_factor
        if factor is not None and not (isinstance(factor, numbers.Complex) and factor and cmath.isfinite(factor)):
            raise InputError(f"point_factor must be a finite number other than 0, or None, got {factor!r}")
        if self.order == 0 and self.growth == -1:
            raise InputError("order must be at least 1 with growth=-1, which leaves no other term")

    def factor(self, z: Array, labels: Labels) -> complex:
        """Return s / z. Real points are frequencies more often than values of s, so they are not taken on trust."""
        factor = self.point_factor or (known_factor(z, labels) if self.real or self.stable else 1)
        if factor is None:
            raise InputError(
                "s must be the Laplace variable, but these points are real. Give point_factor=2j*pi for frequencies "
                "in Hz, 1j for rad/s, their negatives under the convention exp(-i omega t), or 1 if they are s itself"
            )
        return factor


def known_factor(z: Array, labels: Labels) -> complex | None:
    """Return s / z; None if the points are real, and their unit does not say what they are."""
    if z.imag.any():
        return 1
    factor = frequency_factor(labels.point_unit)
    return None if factor is None else factor / labels.point_factor


def frequency_factor(unit: str) -> complex | None:
    """Return s over a frequency in this unit; None unless that is a multiple of Hz or rad/s."""
    for base, factor in (("Hz", 2j * math.pi), ("rad/s", 1j)):
        if size := convert("1", unit, base):
            return factor * size
    return None


def _is_integer(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
