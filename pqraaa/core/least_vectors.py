"""The right singular vectors that belong to the least singular values of a growing matrix, in O(m^2) a step."""

import numpy as np

from pqraaa.core.types import Array

_FOLLOWED = 6
_MOST_STEPS = 4
_SETTLED = 0.01  # change in a step of the least singular value squared; a vector that close is as good for AAA
_BLOCK = 32


class LeastVectors:
    """Follows a few such vectors of U R by inverse subspace iteration, while R gains columns and U loses rows.

    Parameters
    ----------
    triangle : (m, m), R, without a zero on its diagonal
    """

    def __init__(self, triangle: Array) -> None:
        self._inverse = back_substitute(triangle, np.eye(len(triangle), dtype=triangle.dtype))
        self._vectors: Array | None = None

    def extend(self, triangle: Array) -> None:
        """Take in the last column of R."""
        m = len(triangle)
        inverse = np.zeros((m, m), triangle.dtype)
        inverse[:-1, :-1] = self._inverse
        # Solved for, and not taken from the other columns: only then is R times it small to rounding.
        inverse[:, -1:] = back_substitute(triangle, np.eye(m, 1, 1 - m, triangle.dtype))
        self._inverse = inverse

    def find(self, gram_inverse: Array, norms: Array) -> tuple[Array, Array]:
        """Return singular values (few,), the least last, and vectors (few, m) of U R with columns over `norms`.

        `gram_inverse` is that of U* U. Nothing is finite if R is too close to singular.
        """
        inverse, last = self._inverse, 0.0
        # The columns of the inverse that belong to the latest points are rich in what is new.
        vectors = norms[:, None] * inverse[:, -(_FOLLOWED if self._vectors is None else 1) :]
        if self._vectors is not None:
            vectors = np.hstack([np.pad(self._vectors, ((0, len(norms) - len(self._vectors)), (0, 0))), vectors])
        for _ in range(_MOST_STEPS):
            basis = np.linalg.qr(vectors)[0]
            half = ((norms[:, None] * basis).conj().T @ inverse).conj().T
            mixed = gram_inverse @ half
            values, rotation = np.linalg.eigh(half.conj().T @ mixed)
            vectors = norms[:, None] * (inverse @ (mixed @ rotation))
            if values[-1] <= (1 + _SETTLED) * last or values[-2] <= _SETTLED * values[-1]:
                break
            last = values[-1]
        vectors /= np.linalg.norm(vectors, axis=0)
        self._vectors = vectors[:, 1 - _FOLLOWED :]
        return np.maximum(values, 1e-30 * values[-1]) ** -0.5, vectors.T


def back_substitute(triangle: Array, right: Array) -> Array:
    """Solve with an upper triangle. NumPy has no routine for that, and importing SciPy's outlasts a small fit."""
    solution = right.copy()
    for stop in range(len(triangle), 0, -_BLOCK):
        part = slice(max(0, stop - _BLOCK), stop)
        rest = solution[part] - triangle[part, stop:] @ solution[stop:]
        solution[part] = np.linalg.solve(triangle[part, part], rest)
    return solution
