"""The Gram matrix of unit vectors that lose entries and gain neighbours, with its inverse."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array


@dataclass(frozen=True, eq=False)
class Gram:
    """U* U and its inverse, both (m, m). Each change costs O(m^2) a row or column."""

    matrix: Array
    inverse: Array

    def exceeds(self, least: float) -> bool:
        """Whether all eigenvalues are surely above `least`."""
        return bool(np.linalg.norm(self.inverse) * least < 1)

    def without(self, rows: Array) -> "Gram":
        """Return it for U less the rows (k, m), by Woodbury's formula where they are few."""
        matrix = self.matrix - rows.conj().T @ rows
        try:
            if 4 * len(rows) > len(matrix):
                return Gram(matrix, np.linalg.inv(matrix))
            product = rows @ self.inverse
            core = np.eye(len(rows)) - product @ rows.conj().T
            return Gram(matrix, self.inverse + product.conj().T @ np.linalg.solve(core, product))
        except np.linalg.LinAlgError:
            return Gram(matrix, np.full_like(matrix, np.inf))

    def with_column(self, overlap: Array) -> "Gram":
        """Return it for U with one more column u of norm one, given U* u."""
        step = self.inverse @ overlap
        new = np.append(step, -1) / np.sqrt(max(1 - np.vdot(overlap, step).real, 1e-16))
        inverse = np.outer(new, new.conj())
        inverse[:-1, :-1] += self.inverse
        return Gram(bordered(self.matrix, overlap, overlap.conj(), 1.0), inverse)


def bordered(matrix: Array, column: Array, row: Array | float, corner: np.floating | float) -> Array:
    grown = np.empty((len(matrix) + 1,) * 2, matrix.dtype)
    grown[:-1, :-1], grown[:-1, -1], grown[-1, :-1], grown[-1, -1] = matrix, column, row, corner
    return grown
