"""The promise |F - r| <= atol + rtol * scale, column by column."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array

EPS = float(np.finfo(float).eps)
TINY = float(np.finfo(float).tiny)
"""The scale of a column with no normal number in it: subnormals carry no relative accuracy."""


@dataclass(frozen=True)
class Tolerance:
    """`largest` is max |F| so far under `scale="global"`, and None under `scale="column"`."""

    rtol: float
    atol: float = 0.0
    largest: float | None = None

    def limit(self, scale: Array) -> Array:
        """Return the error allowed in columns of these scales, as a fraction of each one's own scale."""
        with np.errstate(over="ignore"):
            relative = self.rtol if self.largest is None else self.rtol * (self.largest / scale) if self.rtol else 0.0
            return np.clip(self.atol / scale + relative, 1e-150, 1e150)

    def weight(self, scale: Array) -> Array:
        """Return the factor to units of the tolerance, as far as double precision can follow."""
        return 1.0 / np.maximum(self.limit(scale), EPS)

    def scaled(self, error: Array, scale: Array) -> Array:
        """Turn errors as fractions of each column's own scale into the scaled errors of the report."""
        return error if self.largest is None else error * (scale / self.largest)

    def having_seen(self, largest: float) -> "Tolerance":
        """Return the tolerance once a sample of this magnitude is known."""
        if self.largest is None or largest <= self.largest:
            return self
        return Tolerance(self.rtol, self.atol, largest)
