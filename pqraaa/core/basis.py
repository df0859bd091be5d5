"""The growing orthonormal basis of a slab: blocked, early-exit pivoted QR of columns that stream by."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.light import distinct
from pqraaa.core.peaks import peaks, screen
from pqraaa.core.piece import NEGLIGIBLE, Piece
from pqraaa.core.pivoted_qr import pivoted_qr, telling_rows
from pqraaa.core.tolerance import EPS, TINY, Tolerance
from pqraaa.core.types import Array

_BATCH = 32  # failing columns that go through pivoted QR before the others are tried again
_MARGIN = 0.25  # new vectors take a batch this far below the threshold, so that its neighbours pass too
_NOISE = 0.3  # of the tolerance: the threshold once the remainders have turned out to be noise
_SPARE_VECTORS = 16


class NotFinite(Exception):
    """A block holds a NaN or an infinity."""


@dataclass(frozen=True, eq=False)
class Projection:
    """A block's coefficients (k, w), scales (w,) and residuals (w,), as in `Piece`."""

    coefficients: Array
    scale: Array
    residual: Array


class Basis:
    """Takes blocks of columns and keeps every one within a small part of its tolerance of the span.

    Parameters
    ----------
    n_points : N
    tolerance : as far as known; under a global scale it loosens as larger samples come by
    max_terms : an approximant's rank is at most its terms, so the basis need not grow far beyond this
    compiled : whether to use the compiled kernel
    """

    def __init__(self, n_points: int, tolerance: Tolerance, max_terms: int, compiled: bool) -> None:
        self.tolerance = tolerance
        self._most = min(n_points, max_terms + _SPARE_VECTORS)
        self._compiled = compiled
        self._floor = 16 * EPS
        self._fraction = NEGLIGIBLE
        self._needed = 0  # vectors that took more than _NOISE of the tolerance off some column
        self._set(np.empty((n_points, 0)))

    def absorb(self, block: Array) -> Projection:
        """Project a block (N, w), extending the basis where the block needs it."""
        if block.dtype in (np.float32, np.complex64):
            self._floor = 2 * float(np.finfo(np.float32).eps)
        while True:
            coefficients, scale, residual = self._screen(block)
            limit = self.tolerance.limit(scale)
            pending = np.flatnonzero(~(residual <= self.threshold(limit)))
            # Where many fail, screening the whole block again is cheaper than copying them out.
            if len(pending) <= max(2 * _BATCH, len(scale) // 16):
                break
            if not self._extend(block, scale, pending, residual):
                break
        while len(pending):
            rest = _scaled(block, scale, pending)
            projected = self.vectors.conj().T @ rest
            coefficients = _padded(coefficients, len(projected), projected.dtype)
            coefficients[:, pending] = projected
            residual[pending] = peaks(rest, self.vectors, projected, compiled=self._compiled)[1]
            pending = pending[residual[pending] > self.threshold(limit[pending])]
            if len(pending) and not self._extend(block, scale, pending, residual):
                break
        return Projection(coefficients, scale, residual)

    def piece(self, start: int, projections: list[Projection]) -> Piece:
        """Join the projections of consecutive blocks, on as many vectors as they have used."""
        dtype = np.result_type(self.vectors, *{part.coefficients.dtype for part in projections})
        k, width = max(len(part.coefficients) for part in projections), sum(len(part.scale) for part in projections)
        padded = [_padded(part.coefficients, k, dtype) for part in projections]
        return Piece(
            start,
            self.vectors[:, :k],
            np.concatenate(padded, axis=1, out=np.empty((k, width), dtype)),
            np.concatenate([part.scale for part in projections]),
            np.concatenate([part.residual for part in projections]),
        )

    def threshold(self, limit: Array) -> Array:
        """Return the residual that columns with these limits may keep."""
        return np.maximum(self._fraction * limit, self._floor)

    def _screen(self, block: Array) -> tuple[Array, Array, Array]:
        # Coefficients from a few rows cost next to nothing, and leave one product over the whole block.
        coefficients, scale, residual = screen(block, self.vectors, self._rows, self._recover, compiled=self._compiled)
        with np.errstate(all="ignore"):
            if not np.isfinite(scale).all():
                raise NotFinite
            np.maximum(scale, TINY, out=scale)
            self.tolerance = self.tolerance.having_seen(float(scale.max()))
            coefficients *= 1.0 / scale
            return coefficients, scale, residual / scale

    def _extend(self, block: Array, scale: Array, pending: Array, residual: Array) -> bool:
        """Add vectors for the worst pending columns and a spread of the others; return whether any was added."""
        k = self.vectors.shape[1]
        limit = self.tolerance.limit(scale[pending])
        threshold = self.threshold(limit)
        size = max(_BATCH, k)  # so that a high rank takes few rounds
        worst = np.argsort(-np.nan_to_num(residual[pending] / threshold, nan=np.inf))[: size // 2]
        batch = distinct(np.append(worst, np.linspace(0, len(pending) - 1, size).astype(int)))
        goal = np.maximum(_MARGIN * threshold[batch], self._floor)
        columns = _scaled(block, scale, pending[batch]) / goal
        pivots = pivoted_qr(columns, 1.0, most=self._most - k, known=self.vectors)
        gain = np.abs(pivots.vectors).max(axis=0) * pivots.sizes * (goal / limit[batch])[pivots.columns]
        self._needed += int(np.count_nonzero(gain > _NOISE))
        count = len(gain)
        # Noise below the tolerance has full rank. Smooth remainders vanish within a few more vectors.
        allowed = 2 * self._needed + _SPARE_VECTORS - k
        if self._fraction < _NOISE and count > allowed:
            self._fraction, count = _NOISE, max(allowed, 1)
        if count:
            self._set(np.hstack([self.vectors, pivots.vectors[:, :count]]))
        return count > 0

    def _set(self, vectors: Array) -> None:
        self.vectors = vectors
        self._rows = telling_rows(vectors, vectors.shape[1] * 3 // 2)
        self._recover = np.linalg.pinv(vectors[self._rows])


def _padded(coefficients: Array, k: int, dtype: np.dtype) -> Array:
    if coefficients.shape[0] == k and coefficients.dtype == dtype:
        return coefficients
    grown = np.zeros((k, coefficients.shape[1]), np.result_type(dtype, coefficients))
    grown[: len(coefficients)] = coefficients
    return grown


def _scaled(block: Array, scale: Array, columns: Array) -> Array:
    return block[:, columns] * (1.0 / scale[columns])
