"""A basis that grows by blocks, in two passes over its memory for each where Gram-Schmidt twice takes four."""

import numpy as np

from pqraaa.core.types import Array

_CANCELLED = 1e-6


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
        overlap, gram = np.split((np.vstack([block, known[fresh]]).conj() @ known.T).conj(), [len(block)])
        defect = self._defect[: self.count, : self.count]
        defect[fresh] = gram - np.eye(len(gram), self.count, self._measured)
        defect[:, fresh], self._measured = defect[fresh].conj().T, self.count
        overlap -= overlap @ defect
        columns, sizes, turn = np.linalg.svd((block - overlap @ known).T, full_matrices=False)
        keep = np.flatnonzero(sizes > least)[: len(self.rows) - self.count]
        return overlap, columns.T[keep], (turn.T * sizes)[:, keep]
