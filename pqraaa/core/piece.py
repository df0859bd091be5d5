"""A run of neighbouring columns in compressed form. A rank's slab is a list of these."""

from dataclasses import dataclass, replace

import numpy as np

from pqraaa.core.barycentric import combine
from pqraaa.core.light import distinct
from pqraaa.core.peaks import product_peaks
from pqraaa.core.pivoted_qr import pivoted_qr, telling_rows
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array

PIECE_COLUMNS = 1 << 16
"""The most columns in a piece: enough to make its O(N k^2) bookkeeping negligible."""

PIECE_ENTRIES = 1 << 20
"""Of a streamed piece's coefficients, so that at a high rank too the work on one piece needs little memory."""

NEGLIGIBLE = 0.01
"""The fraction of the tolerance below which a remainder is left out of a basis."""

_FEWEST_COLUMNS = 4096
_SKELETON_BATCH = 128
_SKELETON_SLACK = 1.5


def piece_width(height: int) -> int:
    """Return the most columns in a streamed piece that keeps `height` numbers for each."""
    return min(PIECE_COLUMNS, max(_FEWEST_COLUMNS, PIECE_ENTRIES // max(1, height)))


@dataclass(frozen=True, eq=False)
class Piece:
    """Columns with max |F[:, j] / scale[j] - basis @ coefficients[:, j]| <= residual[j].

    Attributes
    ----------
    start : the first column's number in the source
    basis : (N, k), not necessarily orthonormal
    coefficients : (k, w)
    scale : (w,), max |F[:, j]| or a lower bound on it
    residual : (w,)
    exact : whether the residual is rounding alone, so that the piece can stand in for the source
    probed_rows, probed_values : (r,) sorted and (r, w), if only these rows of F were sampled; the residual
        is then an estimate
    """

    start: int
    basis: Array
    coefficients: Array
    scale: Array
    residual: Array
    exact: bool = False
    probed_rows: Array | None = None
    probed_values: Array | None = None

    @property
    def columns(self) -> range:
        return range(self.start, self.start + len(self.scale))

    def restricted(self, columns: range) -> "Piece":
        """Return the part that lies within `columns`, which may be empty."""
        first = max(columns.start, self.start)
        part = slice(first - self.start, max(columns.stop, first) - self.start)
        return replace(
            self,
            start=first,
            coefficients=self.coefficients[:, part],
            scale=self.scale[part],
            residual=self.residual[part],
            probed_values=None if self.probed_values is None else self.probed_values[:, part],
        )

    def known_rows(self, rows: Array) -> tuple[Array, Array]:
        """Return a mask of those `rows` of F that the piece can tell, and their values (count, w)."""
        if self.exact:
            values = combine(self.basis[rows], self.coefficients)
            values *= self.scale
            return np.ones(len(rows), bool), values
        if self.probed_rows is None or self.probed_values is None:
            return np.zeros(len(rows), bool), np.empty((0, len(self.scale)))
        known = np.isin(rows, self.probed_rows)
        return known, self.probed_values[np.searchsorted(self.probed_rows, rows[known])]

    def skeleton(self, weight: Array, compiled: bool) -> Array:
        """Return the weighted coefficients (k, <= k) of a few columns that span all, with factors of about <= 1.

        This is pivoted QR of all the columns, done on a batch at a time: each round takes in the columns that
        the last round's pivots explain worst. How often a column occurs plays no part, so a lone outlier
        counts as much as a million others.
        """
        triangle = np.linalg.qr(self.basis, mode="r")
        chosen = distinct(np.linspace(0, len(weight) - 1, _SKELETON_BATCH).astype(int))
        pending: Array | slice = slice(None)
        index = np.arange(len(weight))
        while len(triangle) and len(index):
            batch = triangle @ (self.coefficients[:, chosen] * weight[chosen])
            pivots = pivoted_qr(batch, 0.0)
            chosen = chosen[pivots.columns]
            frame = np.linalg.qr(pivots.vectors, mode="complete")[0]
            sizes = np.zeros(len(frame))
            sizes[: len(chosen)] = pivots.sizes
            sizes = np.maximum(sizes, max(NEGLIGIBLE, 16 * EPS * sizes[0]))
            factors = (frame.conj().T @ triangle) / sizes[:, None]
            excess = product_peaks(factors, self.coefficients[:, pending], compiled=compiled) * weight[pending]
            order = np.flatnonzero(excess > _SKELETON_SLACK)
            if not len(order):
                break
            order = order[np.argsort(-excess[order])]
            # The worst, and a spread of the rest, since the worst tend to be alike.
            taken = np.zeros(len(order), bool)
            taken[: _SKELETON_BATCH // 2] = taken[:: max(1, 2 * len(order) // _SKELETON_BATCH)] = True
            chosen = np.concatenate([chosen, index[order[taken]]])
            pending = index = index[order[~taken]]
        else:
            chosen = chosen[pivoted_qr(triangle @ (self.coefficients[:, chosen] * weight[chosen]), 0.0).columns]
        return self.coefficients[:, chosen] * weight[chosen]


class Factors:
    """Makes exact pieces from a source that gives F as `factors` (N, p) times coefficients."""

    def __init__(self, factors: Array) -> None:
        self._sizes = np.abs(factors).max(axis=0, initial=0.0)
        self._basis = factors / np.maximum(self._sizes, TINY)
        # The largest value on a few rows bounds a column's scale from below, which errs on the safe side.
        spread = np.linspace(0, len(factors) - 1, 9).astype(int)
        span = pivoted_qr(self._basis, EPS).vectors
        self._rows = telling_rows(span, len(spread) + span.shape[1], spread)

    def piece(self, start: int, coefficients: Array, compiled: bool) -> Piece:
        """Return the piece for coefficients (p, w)."""
        coefficients = coefficients * self._sizes[:, None]
        bound = np.maximum(np.abs(coefficients).sum(axis=0), TINY)
        coefficients *= 1.0 / bound
        seen = product_peaks(self._basis[self._rows], coefficients, compiled=compiled)
        scale = np.maximum(bound * seen, TINY)
        scale[seen == 0] = bound[seen == 0]
        gain = bound / scale
        coefficients *= gain
        rounding = np.where(bound > TINY, 2 * EPS * gain, 0.0)
        return Piece(start, self._basis, coefficients, scale, rounding, exact=True)
