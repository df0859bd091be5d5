"""Upper bounds on the errors of a piece's columns, from cheap and loose to costly and sharp.

With f = B c + e a column as its piece has it, and v its values at the support points,

    f - H v = (B - H B[support]) c  +  e  +  H (B[support] c - v),

so the error is at most the model error, plus the residual, plus the Lebesgue constant times the misfit at
the support points. All errors here are fractions of the column's scale.
"""

from collections.abc import Callable

import numpy as np

from pqraaa.core.barycentric import barycentric_matrix, combine, lebesgue_constant
from pqraaa.core.peaks import over_product, peaks, product_peaks
from pqraaa.core.piece import Piece
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array

_FIRST_BATCH = 32
_LARGEST_BATCH = 4096
_SHARP_ENOUGH = 1.25  # once a column has failed, bounds within this factor of its error may stand


class Interpolation:
    """The matrix H of an iterate on the sample points, and the error bounds that follow from it."""

    def __init__(self, z: Array, support: Array, weights: Array, compiled: bool) -> None:
        self.support = support
        self.matrix = barycentric_matrix(z, z[support], weights)
        self.lebesgue = lebesgue_constant(self.matrix)
        self._compiled = compiled

    def defect(self, piece: Piece) -> Array:
        """Return B - H B[support], shape (N, k)."""
        return piece.basis - self.matrix @ piece.basis[self.support]

    def model_bound(self, defect: Array, piece: Piece, skeleton: Array) -> Array:
        """Bound the model errors in O(k^2) a column, where computing them takes O(N k).

        The triangle inequality is applied along the principal error curves of the skeleton columns. One or two
        of them carry nearly all of a smooth family's error, so it gives little away.
        """
        q, r = np.linalg.qr(defect)
        axes = np.linalg.svd(r @ skeleton)[0]
        return over_product(axes.conj().T @ r, piece.coefficients, np.abs(q @ axes).max(axis=0).dot)

    def model_error(self, defect: Array, coefficients: Array) -> Array:
        return product_peaks(defect, coefficients, compiled=self._compiled)

    def total_bound(self, piece: Piece, values: Array, model: Array) -> Array:
        """Bound the errors, given the support values (m, w) and a bound on the model errors."""
        misfit = piece.residual
        if not piece.exact:
            # Measured, so that the bound also holds for a source that does not repeat itself exactly.
            at_support = piece.basis[self.support]
            misfit = peaks(values * (1.0 / piece.scale), at_support, piece.coefficients, compiled=self._compiled)[1]
        return model + self.lebesgue * misfit + self._unseen(piece, slice(None))

    def sharp_bound(self, piece: Piece, values: Array, index: Array) -> Array:
        """Bound some columns' errors by max |B c - H v| + residual, which needs no Lebesgue constant."""
        left = np.hstack([piece.basis, -self.matrix])
        right = np.vstack([piece.coefficients[:, index], values[:, index] * (1.0 / piece.scale[index])])
        return product_peaks(left, right, compiled=self._compiled) + self._unseen(piece, index)

    def measured(self, samples: Array, values: Array, scale: Array) -> Array:
        """Return the errors against samples (N, w), plus what evaluating in another order could add."""
        with np.errstate(all="ignore"):
            error = np.abs(samples - combine(self.matrix, values))
            if len(self.support) > 1:
                error += (2 * EPS * np.abs(self.matrix)) @ np.abs(values)
            return np.nan_to_num(error.max(axis=0) * (1 + 4 * EPS) / scale, nan=np.inf, posinf=np.inf)

    def _unseen(self, piece: Piece, index: Array | slice) -> Array:
        """The residual, and the rounding in these bounds and in r."""
        rounding = 4 * EPS * (1 + self.lebesgue) * (piece.scale[index] > TINY)
        return piece.residual[index] * (1 + self.lebesgue if piece.exact else 1) + rounding


def sharpen(bound: Array, limit: Array, sharper: Callable[[Array], Array], exhaustive: bool) -> Array:
    """Replace bounds by `sharper(index)`, worst first, until all are within `limit` or one is shown not to be.

    With `exhaustive`, go on past a failure until the largest bound left is close to the largest error found.
    Returns the indices that failed, worst first.
    """
    ratio = bound / limit
    order = np.flatnonzero(ratio > 1)
    if len(order) < _FIRST_BATCH:  # sharpened even if they pass, since the largest goes into the report
        order = np.argpartition(-ratio, min(_FIRST_BATCH, len(ratio) - 1))[:_FIRST_BATCH]
    order = order[np.argsort(-ratio[order])]
    done, batch, worst = 0, _FIRST_BATCH, 0.0
    while done < len(order):
        if worst > 1 and (not exhaustive or ratio[order[done]] <= _SHARP_ENOUGH * worst):
            break
        index = np.sort(order[done : done + batch])
        bound[index] = np.minimum(bound[index], sharper(index))
        worst = max(worst, float((bound[index] / limit[index]).max()))
        done, batch = done + batch, min(4 * batch, _LARGEST_BATCH)
    failed = order[:done][bound[order[:done]] > limit[order[:done]]]
    return failed[np.argsort(-bound[failed] / limit[failed])]
