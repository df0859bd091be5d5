"""The kind of model that is wanted, and its basis of partial fractions.

In every list of a real model's poles, a complex one has its conjugate right behind it.
"""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array


@dataclass(frozen=True, kw_only=True)
class Form:
    """m(s) = sum_k R_k / (s - p_k) + D + s E.

    Attributes
    ----------
    real : m(conj s) = conj m(s); the basis then has real coefficients
    stable : every pole has a negative real part
    growth : 1 with D and E, 0 with D alone, -1 with neither
    pinned : the basis vanishes at 0, so that it leaves a value there as it is
    """

    real: bool = True
    stable: bool = True
    growth: int = 0
    pinned: bool = False

    @property
    def powers(self) -> Array:
        """The powers of s that follow the fractions in the basis."""
        return np.arange(int(self.pinned), self.growth + 1)

    def pairs(self, poles: Array) -> Array:
        """Return the position of the first pole of each conjugate pair."""
        return np.flatnonzero((poles.imag > 0) & self.real)

    def mixed(self, fractions: Array, poles: Array) -> Array:
        """Turn a function for each pole (..., n) into those that take the real and imaginary parts of residues."""
        first, mixed = self.pairs(poles), fractions.astype(complex)
        upper, lower = fractions[..., first], fractions[..., first + 1]
        mixed[..., first], mixed[..., first + 1] = upper + lower, 1j * (upper - lower)
        return mixed

    def mixing(self, poles: Array) -> Array:
        """Return the matrix (n, n) that takes the coefficients of the fractions to the residues."""
        return self.mixed(np.eye(len(poles)), poles)

    def fractions(self, s: Array, poles: Array) -> Array:
        """Return the basis functions (N, n) that have poles."""
        cauchy = 1 / (s[:, None] - poles)
        return self.mixed(cauchy * (s[:, None] / poles) if self.pinned else cauchy, poles)

    def slopes(self, s: Array, poles: Array) -> Array:
        """Return the derivatives of `fractions` by their poles, up to multiples of themselves."""
        square = 1 / (s[:, None] - poles) ** 2
        return self.mixed(square * (s[:, None] / poles) if self.pinned else square, poles)

    def basis(self, s: Array, poles: Array) -> Array:
        """Return the fractions and then the powers, shape (N, n + len(powers))."""
        return np.hstack([self.fractions(s, poles), s[:, None] ** self.powers])

    def stacked(self, values: Array, axis: int = -2) -> Array:
        """Return the equations that complex ones are for the coefficients: for a real model, twice as many."""
        return np.concatenate([values.real, values.imag], axis) if self.real else values.astype(complex, copy=False)

    def unstacked(self, rows: Array) -> Array:
        """Undo `stacked`."""
        half = rows.shape[-2] // 2
        return rows[..., :half, :] + 1j * rows[..., half:, :] if self.real else rows

    def completed(self, poles: Array) -> Array:
        """Return the poles, with a conjugate behind each complex one if the model is real."""
        poles = np.repeat(poles.astype(complex), 1 + ((poles.imag != 0) & self.real))
        if self.real:
            paired = np.flatnonzero(poles.imag)
            poles.imag[paired] = np.abs(poles.imag[paired]) * (-1) ** np.arange(len(paired))
        return poles

    def admitted(self, poles: Array, least: float) -> Array:
        """Return the poles, largest first, reflected if they must be stable, and off the axis by at least rounding.

        `least` is the size of the smallest sample point. Of a real model's pairs, only the upper poles are read.
        """
        poles = poles[poles.imag >= 0] if self.real else poles
        side = np.where((poles.real > 0) & (not self.stable), 1, -1)
        poles = side * np.maximum(np.abs(poles.real), 4 * EPS * np.maximum(np.abs(poles), least)) + 1j * poles.imag
        return self.completed(poles[np.argsort(-np.abs(poles))])
