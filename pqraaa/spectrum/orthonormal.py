"""A basis that grows by blocks, in two passes over its memory for each where Gram-Schmidt twice takes four."""

import numpy as np

from pqraaa.core.types import Array
from pqraaa.kernels import may_compile

_CANCELLED = 1e-6
_LONG, _FEW = 4096, 6  # entries of a row, and vectors at once, for which the kernels beat BLAS
_SAFE_SQUARE = 1e-3  # one over the condition of a Gram matrix


class Basis:
    """Rows that are orthonormal to about 1e-10. Later ones may be longer, and the earlier ones then end in zeros."""

    def __init__(self, most: int, length: int) -> None:
        self.rows, self.count = np.zeros((most, length), complex), 0
        self._defect, self._measured = np.zeros((most, most), complex), 0  # the Gram matrix less the identity

    def extend(self, block: Array) -> Array:
        """Add what is new in the rows of `block`, and return their coordinates, shape (len(block), count)."""
        coordinates, new, rest = self._split(block, 0.0)
        largest = np.linalg.norm(np.hstack([coordinates, rest]))
        if (np.linalg.norm(rest, axis=0) < _CANCELLED * largest).any():
            # What shrinks again was only the rounding of the first pass.
            again, new, factor = self._split(new, 0.5)
            coordinates, rest = coordinates + rest @ again, rest @ factor
        self.rows[self.count : self.count + len(new), : block.shape[1]] = new
        self.count += len(new)
        return np.hstack([coordinates, rest])

    def _split(self, block: Array, least: float) -> tuple[Array, Array, Array]:
        """Return C, orthonormal rows Q and R with block = C @ rows + R @ Q, less the directions within `least`."""
        known, fresh = self.rows[: self.count, : block.shape[1]], slice(self._measured, self.count)
        # The same pass measures the last rows against all. Allowing for that keeps the defect from piling up.
        overlap, gram = np.split(_inner_products(np.vstack([block, known[fresh]]), known), [len(block)])
        defect = self._defect[: self.count, : self.count]
        defect[fresh] = gram - np.eye(len(gram), self.count, self._measured)
        defect[:, fresh], self._measured = defect[fresh].conj().T, self.count
        overlap -= overlap @ defect
        turn, sizes, rows = _svd(block - combinations(overlap, known))
        keep = np.flatnonzero(sizes > least)[: len(self.rows) - self.count]
        return overlap, rows[keep], (turn * sizes)[:, keep]


def combinations(factors: Array, rows: Array) -> Array:
    """Return factors @ rows, for rows of a `Basis`."""
    if not _kernel_pays(factors, rows):
        return factors @ rows
    from pqraaa.kernels import thin

    return thin.combinations(factors, rows)


def _inner_products(vectors: Array, rows: Array) -> Array:
    if not _kernel_pays(vectors, rows):
        return (vectors.conj() @ rows.T).conj()
    from pqraaa.kernels import thin

    return thin.inner_products(vectors, rows)


def _kernel_pays(few: Array, rows: Array) -> bool:
    return len(few) <= _FEW and len(rows) > _FEW and rows.shape[1] >= _LONG and may_compile()


def _svd(block: Array) -> tuple[Array, Array, Array]:
    """By the Gram matrix, which is five times as fast, where a few rows are clearly independent."""
    with np.errstate(all="ignore"):
        gram = np.vecdot(block[:_FEW], block[:_FEW, None])
    if 0 < len(block) <= _FEW and np.isfinite(gram).all():
        squares, turn = np.linalg.eigh(gram)
        if squares[0] > max(_SAFE_SQUARE * squares[-1], 1e-200):
            sizes, turn = np.sqrt(squares[::-1]), turn[:, ::-1]
            return turn, sizes, (turn / sizes).conj().T @ block
    columns, sizes, turn = np.linalg.svd(block.T, full_matrices=False)
    return turn.T, sizes, columns.T
