"""The curve that a sweep covers, as a function of a position from 0 to 1."""

import cmath
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.options import as_double, as_numbers

_TABLE = np.linspace(0, 1, 2049)
_ON_BAND = 1e-6


class Band:
    """From `start` to `stop`, evenly in z or in log z. With a `curve`, those two are the ends of its parameter.

    Attributes
    ----------
    closed : whether it ends where it starts
    logarithmic : whether positions are even in log z
    is_real : whether its points are
    """

    def __init__(self, start: Any, stop: Any, spacing: str = "linear", curve: Callable[..., Any] | None = None) -> None:
        for name, end in (("start", start), ("stop", stop)):
            if isinstance(end, bool) or not (isinstance(end, numbers.Complex) and cmath.isfinite(end)):
                raise InputError(f"{name} must be a finite number, real or complex, got {end!r}")
        ends = np.array([start, stop], complex)
        self._ends = ends if ends.imag.any() else ends.real
        if not abs(ends[1] - ends[0]) > 1e-9 * np.abs(ends).max():
            raise InputError(f"stop must differ from start in its first nine digits, got {start} and {stop}")
        if not (isinstance(spacing, str) and spacing in ("linear", "log")):
            raise InputError(f"spacing must be 'linear' or 'log', got {spacing!r}")
        if spacing == "log" and not (ends.all() and abs(np.angle(ends[1] / ends[0])) < np.pi):
            raise InputError(f"spacing 'log' needs a band that does not reach 0, got {start} to {stop}")
        if not (curve is None or callable(curve)):
            raise InputError(f"curve must be a function of one number or None, got {curve!r}")
        self.logarithmic, self._curve = spacing == "log", curve
        self._table = self.points(_TABLE)
        steps = np.abs(np.diff(self._table))
        if not (np.isfinite(steps).all() and steps.all()):
            raise InputError("curve must give finite points, and other ones as its parameter goes from start to stop")
        self.is_real = np.isrealobj(self._table)
        self.closed = bool(abs(self._table[-1] - self._table[0]) < _ON_BAND * steps[0])

    def points(self, positions: Array) -> Array:
        """Return the points at these positions, exactly `start` and `stop` at the ends."""
        start, stop = self._ends
        inner = start * (stop / start) ** positions if self.logarithmic else start + positions * (stop - start)
        z = np.where(positions == 1, stop, inner)
        if self._curve is None:
            return z
        z = as_double(as_numbers("curve(t)", [self._curve(t) for t in z.tolist()]))
        if z.shape != positions.shape:
            raise InputError(f"curve must give one number for each t, got shape {z.shape[1:]}")
        return z

    def point(self, position: float) -> complex:
        return self.points(np.array([position])).item()

    def locate(self, z: Array) -> tuple[Array, Array]:
        """Return the position nearest to each point, and its distance from there as a fraction of the band."""
        positions = _TABLE[np.abs(z[:, None] - self._table).argmin(axis=1)]
        for _ in range(3):
            low, high = np.maximum(positions - 1e-6, 0), np.minimum(positions + 1e-6, 1)
            offsets = (z - self.points(positions)) * (high - low) / (self.points(high) - self.points(low))
            step = offsets.real.clip(-_TABLE[1], _TABLE[1])
            positions = positions + step
            positions = positions % 1 if self.closed else positions.clip(0, 1)
        return positions, np.abs(offsets)

    def holds(self, z: Array) -> Array:
        """Return a mask of the points that lie on the band."""
        return self.locate(z)[1] < _ON_BAND
