"""A sum of partial fractions with values in arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.options import as_numbers

_CHUNK_ENTRIES = 1 << 18


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fractions:
    """The function that a `Model` is, without the record of its fit."""

    poles: Array
    residues: Array
    constant: Array
    proportional: Array
    real: bool

    @property
    def order(self) -> int:
        """The number of poles."""
        return len(self.poles)

    @property
    def stable(self) -> bool:
        """Whether all poles have negative real parts."""
        return bool((self.poles.real < 0).all())

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one value, as held by this process."""
        return self.constant.shape

    def __call__(self, s: ArrayLike) -> Array:
        """Return the complex values, shape `np.shape(s) + shape`."""
        given = as_numbers("s", s).astype(complex)
        # A real model is evaluated in the upper half-plane alone, so that its symmetry is exact.
        mirrored = (given.imag.ravel() < 0) & self.real
        points = np.where(mirrored, given.ravel().conj(), given.ravel())[:, None]
        values = np.empty((len(points), self.constant.size), complex)
        step = max(1, _CHUNK_ENTRIES // max(self.order, 1))
        for rows in (slice(start, start + step) for start in range(0, len(points), step)):
            with np.errstate(all="ignore"):
                cauchy = np.where(np.isinf(points[rows]), 0, 1 / (points[rows] - self.poles))
                np.matmul(cauchy, self._flat, out=values[rows])
                values[rows] += self.constant.ravel()
                if self.proportional.any():
                    values[rows] += points[rows] * self.proportional.ravel()
        if self.real:
            values.imag *= np.where(mirrored[:, None], -1, points.imag != 0)
        return values.reshape(given.shape + self.shape)

    @property
    def _flat(self) -> Array:
        return self.residues.reshape(self.order, self.constant.size)
