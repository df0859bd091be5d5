"""The errors against a factored source, without forming those that cannot be the largest at any point.

A column's error is [factors, -H] @ x, where x holds its coefficients, fresh from the source, over its support values.
A `Screen` bounds that at all points at once. Only the columns that might raise the largest error so far at some point
are compared in full, so the outcome is that of comparing them all. Nothing that the fit believes is used.
"""

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.engine.comparison import Comparison, Errors
from pqraaa.engine.screen import Screen

_BLOCK_ENTRIES = 1 << 18
_MOST_ENTRIES = 1 << 22  # of a screen's matrix, which is held several times over
_EXAMPLES = 64
_SCALE_ROWS = 6
_TALL = 4  # times as many points as unknowns: with fewer, a bound costs about as much as the errors themselves
_NEGLIGIBLE = 0.01  # of the tolerance: a column with more rounding than this is compared in full


class Sieve:
    """Adds blocks of columns to `Errors`, as `Comparison` does.

    Attributes
    ----------
    n_factors, depth : the number of coefficients of a column, and of those and its support values
    width : how many columns to give it at a time
    """

    def __init__(self, comparison: Comparison, factors: Array) -> None:
        self._comparison, self._factors = comparison, factors
        self.n_factors, self.depth = factors.shape[1], factors.shape[1] + comparison.matrix.shape[1]
        self.width = max(_BLOCK_ENTRIES // self.depth, _TALL * self.depth)
        finite = all(np.isfinite(matrix).all() for matrix in (factors, comparison.matrix, comparison.unseen))
        self._pays = finite and len(factors) >= _TALL * self.depth and comparison.height * self.depth <= _MOST_ENTRIES
        self._screens: list[Screen] = []
        self._peak_rows = np.empty((0, self.depth))

    def add(self, total: Errors, coefficients: Array, values: Array, columns: Array) -> Errors:
        """Return `total`, which holds all earlier blocks, with these columns: coefficients (p, w) and values (m, w)."""
        pending, batch = np.arange(len(columns)), max(_EXAMPLES, 2 * self.depth)
        x = np.vstack([coefficients, values])
        if self._screens:
            pending = self._suspects(x)
        while len(pending):
            # New screens cost about as much as a first batch, and the doubling keeps them few where they do not help.
            count = batch if self._pays and len(pending) > 2 * batch else len(pending)
            now, pending, batch = np.sort(pending[:count]), pending[count:], 2 * batch
            total = self._comparison.add(total, coefficients[:, now], values[:, now], columns[now], self._factors)
            if len(pending):
                self._renew(total, x[:, pending[:: 1 + len(pending) // _EXAMPLES]])
                pending = pending[self._suspects(x[:, pending])]
        return total

    @np.errstate(all="ignore")
    def _renew(self, total: Errors, examples: Array) -> None:
        """Screen against these maxima from now on. They only grow, so an old screen stays right."""
        error = np.hstack([self._factors, -self._comparison.matrix])
        scale = _scale_matrix(self._comparison, self._factors)
        rows, counts = np.unique(np.abs(scale @ examples).argmax(axis=0), return_counts=True)
        self._peak_rows = scale[rows[np.argsort(-counts)[:_SCALE_ROWS]]]
        tests = [(error, total.error)]
        if self._comparison.global_scale:
            tests.append((scale, np.full(len(scale), total.largest)))
        elif self._comparison.tolerance.atol:  # without it, the ratio is a multiple of the error
            tests.append((error, total.ratio))
        weights = self._weights(examples)
        self._screens = [Screen(*test, examples / weight) for test, weight in zip(tests, weights, strict=False)]

    def _weights(self, x: Array) -> tuple[Array, Array]:
        """Lower bounds on what a column is divided by in each test."""
        if self._comparison.global_scale:
            return np.ones(x.shape[1]), np.ones(x.shape[1])
        scale = self._least_scale(x)
        return scale, self._allowed(scale)

    def _least_scale(self, x: Array) -> Array:
        return np.abs(self._peak_rows @ x).max(axis=0, initial=TINY)

    def _allowed(self, scale: Array) -> Array:
        return scale * self._comparison.tolerance.limit(scale)

    @np.errstate(all="ignore")
    def _suspects(self, x: Array) -> Array:
        """Return the positions of the columns that may raise a maximum, the likeliest first."""
        sizes, tests = np.abs(x), zip(self._screens, self._weights(x), strict=False)
        excess = np.max([screen.excess(x, sizes, weight) for screen, weight in tests], axis=0)
        rough = self._screens[0].noise(sizes) > np.maximum(_NEGLIGIBLE * self._allowed(self._least_scale(x)), TINY)
        found = np.flatnonzero(rough | ~(excess <= 1))
        return found[np.argsort(-excess[found])]


def _scale_matrix(comparison: Comparison, factors: Array) -> Array:
    """Return the matrix whose product with x has a column's scale as its largest magnitude."""
    n_terms = comparison.matrix.shape[1]
    of_values = np.vstack([comparison.unseen, np.eye(n_terms)]) if len(comparison.unseen) else comparison.unseen
    of_source = factors[comparison.sampled]
    return np.vstack([np.pad(of_source, ((0, 0), (0, n_terms))), np.pad(of_values, ((0, 0), (factors.shape[1], 0)))])
