"""Bounding the entries of a tall product, column by column, at the cost of a square one."""

import numpy as np

from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array

_QUIET = 1e3  # times the rounding of a typical column: a lower ceiling would let rounding swamp the other rows


class Screen:
    """Tells which columns x surely have |matrix @ x| <= ceiling * weight in every row.

    With the rows divided by their ceilings, matrix = U T for orthonormal U, and so no entry of the product is above
    sum_k max |U[:, k]| |T x|_k. That holds for any x. It is tight for those like the `examples`, since U is turned
    so that its first few vectors carry them.

    Parameters
    ----------
    matrix : (K, q), finite
    ceiling : (K,)
    examples : (q, k), each divided by its weight
    """

    def __init__(self, matrix: Array, ceiling: Array, examples: Array) -> None:
        examples = np.where(np.isfinite(examples), examples, 0)
        self._noise = _rounding(np.abs(matrix).max(axis=0))
        quiet = ceiling <= max(_QUIET * np.median(self._noise @ np.abs(examples)), 1e-150)
        self._quiet, self._quiet_ceiling = matrix[quiet], ceiling[quiet, None]
        scaled = matrix[~quiet] / ceiling[~quiet, None]
        basis, triangle = np.linalg.qr(scaled)
        turn = np.linalg.svd(np.nan_to_num(triangle @ examples, posinf=0, neginf=0))[0]
        self._terms = np.abs(basis @ turn).max(axis=0, initial=0)[:, None] * (turn.conj().T @ triangle)
        self._slack = _rounding(np.linalg.norm(scaled, axis=0))

    def excess(self, x: Array, sizes: Array, weight: Array) -> Array:
        """Return a bound on max |matrix @ x| / (ceiling * weight) for each column of `x` (q, w); `sizes` is |x|.

        An entry that is no larger than its own rounding does not count in a row whose ceiling is of that order.
        """
        loud = (np.abs(self._terms @ x).sum(axis=0) + self._slack @ sizes) / weight
        allowed = np.maximum(self._quiet_ceiling * weight, self.noise(sizes))
        return np.maximum(loud, (np.abs(self._quiet @ x) / allowed).max(axis=0, initial=0))

    def noise(self, sizes: Array) -> Array:
        """Return the rounding error of matrix @ x for each column, given |x|."""
        return np.maximum(self._noise @ sizes, TINY)


def _rounding(column_sizes: Array) -> Array:
    return 4 * np.sqrt(len(column_sizes)) * EPS * column_sizes
