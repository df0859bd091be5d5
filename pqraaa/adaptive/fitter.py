"""Fitting the solves anew after each round, as tightly as their noise allows. Errors are in units of the tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.adaptive.model import CLOSEST, Model
from pqraaa.adaptive.solve import Purpose, Solve
from pqraaa.core.barycentric import barycentric_matrix
from pqraaa.core.types import Array

_LOOSEST, _TIGHTEST = 1e-3, 1e-6
_ROUNDING = 1e-13
_SINGLE = 1e-7
_LONG_PLATEAU = 8
_FEW_TERMS = 16  # that are not worth carrying over to the next fit
_AFRESH = 8  # solves after which none are, since later solves may make better support points


@dataclass(frozen=True, eq=False)
class Fit:
    """Support points, as increasing numbers of solves, with their weights."""

    support: Array
    weights: Array

    def residuals(self, z: Array, rows: Array) -> Array:
        """Return the matrix that takes the samples at `z` to the errors of the fit in these rows."""
        matrix = np.zeros((len(rows), len(z)), np.result_type(z, self.weights))
        matrix[:, self.support] = barycentric_matrix(z[rows], z[self.support], self.weights)
        matrix[np.arange(len(rows)), rows] -= 1
        return matrix


class Fitter:
    """Runs on rank 0.

    Attributes
    ----------
    model, positions : the last fit, and where on the band the solves in it lie
    noise : twice that of a solve, as given, measured or assumed
    measured : whether twins have shown more noise than was given
    has_twin : whether there are twins, of which only the first is fitted
    """

    def __init__(self, band: Band, accuracy: float) -> None:
        self._band, self._accuracy = band, accuracy
        self._inner, self._poles, self._outline = _LOOSEST, np.empty(0), np.empty(0)
        self.has_twin = self.measured = self._assumed = False
        self.noise = 0.0

    @property
    def looks_noisy(self) -> bool:
        """Whether the last fit has signs of noise that nothing accounts for."""
        return not self.noise and (self.model.flat_spectrum or self.model.plateau >= _LONG_PLATEAU // 2)

    def fit(self, solves: Sequence[Solve], columns: Array, recent_miss: float) -> Fit:
        """Fit some columns (S, w) of the solves."""
        z, size = np.array([solve.request.z for solve in solves]), float(np.abs(columns).max(initial=0))
        twins = np.array([solve.request.purpose is Purpose.TWIN for solve in solves])
        rows, self.has_twin = np.flatnonzero(~twins), bool(twins.any())
        self.positions = self._band.locate(z[rows])[0]
        given = 2 * size * max(self._accuracy, _SINGLE * any(solve.single for solve in solves))
        self.noise = max(self.noise, given) if self.measured or self._assumed else given
        fit = self._fit(z, columns, rows, size)
        shown = _noise_shown(z, columns, fit, np.flatnonzero(twins)[-1]) if self.has_twin else 0.0
        # What is far below the errors of the fit is only a fault in its slope.
        if not self.measured and shown > max(3 * given, _ROUNDING * size, 1e-6 * recent_miss):
            self.noise, self.measured = shown, True
            fit = self._fit(z, columns, rows, size)
        # An iterative solver's error may change only where its number of steps does, and so not between twins.
        elif self.has_twin and not self.noise and self.model.plateau >= _LONG_PLATEAU:
            self.noise, self._assumed = self.model.level / 30, True
            fit = self._fit(z, columns, rows, size)
        self._narrow_to_peaks()
        return fit

    def _fit(self, z: Array, columns: Array, rows: Array, size: float) -> Fit:
        inner = max(self._inner, _ROUNDING * size)
        start = self._outline if len(self._outline) > _FEW_TERMS and len(z) % _AFRESH else z[:0]
        self.model = Model(z[rows], columns[rows], inner, self.noise, start)
        self._outline, order = self.model.outline, np.argsort(self.model.iterate.support)
        return Fit(rows[self.model.iterate.support[order]], self.model.iterate.weights[order])

    def _narrow_to_peaks(self) -> None:
        """A narrow peak magnifies what its tails leave open. Only poles count that the last fit had too."""
        poles, before = self.model.poles, self._poles
        positions, widths = self._band.locate(poles)
        moved = np.abs(poles[:, None] - before).min(axis=1, initial=np.inf)
        steps = np.abs(self._band.points(np.abs(positions - CLOSEST)) - self._band.points(positions))
        steady = moved < steps * np.maximum(0.3 * widths / CLOSEST, 0.1)
        self._inner, self._poles = float(np.clip(0.1 * widths[steady].min(initial=1), _TIGHTEST, _LOOSEST)), poles


def _noise_shown(z: Array, columns: Array, fit: Fit, twin: int) -> float:
    """Twice the noise by which a solve differs from its twin."""
    pair = np.argsort(np.abs(z - z[twin]))[:2]
    # The fit takes the slope out, unless it has a stray pole there.
    apart = min((np.abs(one - other) for one, other in (fit.residuals(z, pair) @ columns, columns[pair])), key=np.max)
    # A solver's error may grow with its result, or may not.
    sizes = np.linalg.norm(columns, axis=1)
    growth = np.sqrt(sizes.max() / sizes[twin]) if sizes[twin] else 1.0
    return float(growth * max(np.sqrt(2 * np.mean(apart**2)), apart.max() / 2))
