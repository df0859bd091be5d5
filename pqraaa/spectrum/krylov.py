"""Block shift-and-invert Arnoldi on the barycentric linearisation, with compact storage.

An eigenpair (z, x) is the n x m matrix Y = x H(z), with the eigenvalue 1 / (z - shift) of the operator

    Y -> Y diag(c) + t H(shift),   c_v = 1 / (s_v - shift),   T(shift) t = -sum_v c_v T(s_v) y_v.

A step adds only t to the span of all columns, so each Y is kept as coordinates in one basis of that span. This is
CORK: Van Beeumen, Meerbergen and Michiels, "Compact rational Krylov methods for nonlinear eigenvalue problems".
"""

import numpy as np

from pqraaa.core.types import Array
from pqraaa.spectrum.lu import LU
from pqraaa.spectrum.orthonormal import Basis
from pqraaa.spectrum.problem import Problem


class Arnoldi:
    """Up to `capacity` vectors, from `width` random ones, which differ from width to width.

    Attributes
    ----------
    size : the vectors that the operator has been applied to
    """

    def __init__(self, problem: Problem, shift: complex, factors: LU, width: int, capacity: int) -> None:
        self.problem, self.shift, self.factors, self.size = problem, shift, factors, 0
        n, m = problem.n, len(problem.support)
        self.capacity, room = capacity, min(capacity + 2 * width, n * m)
        self._span = Basis(min(room, n), n)
        self._vectors = Basis(room, min(room, n) * m)
        self._projection = np.zeros((room, room), complex)
        # Column v is scaled by the size of T(s_v), or rounding in it would swamp the others where T spans decades.
        at_shift, self._cauchy = problem.basis(shift)[0], 1 / (problem.support - shift)
        self._at_shift, self._sum = at_shift * problem.roundings, self._cauchy / problem.roundings
        self._differences = self._sum[:, None] * (problem.mix - at_shift @ problem.mix)
        rng = np.random.default_rng(width)
        start = self._span.extend(random_complex(rng, width, n))[:, :, None] * random_complex(rng, width, 1, m)
        self._vectors.extend(start.reshape(width, -1))
        self.width = self._vectors.count

    @property
    def exhausted(self) -> bool:
        """Whether no step is left: the space is invariant, or the storage is full."""
        return self.size == self._vectors.count or self.size >= self.capacity

    @property
    def span(self) -> Array:
        """Orthonormal rows, shape (rank, n), that span the columns of all vectors."""
        return self._span.rows[: self._span.count]

    def advance(self, size: int) -> None:
        while self.size < size and not self.exhausted:
            self._step()

    def relation(self) -> tuple[Array, Array]:
        """Return P (size, size) and B (b, size), with operator @ V = V P + (the next b vectors) B."""
        used = self._projection[: self._vectors.count, : self.size]
        return used[: self.size], used[self.size :]

    def _step(self) -> None:
        """Apply the operator to the newest block."""
        block = slice(self.size, self._vectors.count)
        old = self._coordinates(block)
        width, rank, _ = old.shape
        right = self.problem.sum_of_products((old @ self._differences).transpose(2, 0, 1), self.span)
        t = -self._span.extend(self.problem.solve(self.factors, right).T)
        t[:, :rank] -= old @ self._sum
        new = t[:, :, None] * self._at_shift
        new[:, :rank] += old * self._cauchy
        found = self._vectors.extend(new.reshape(width, -1))
        self._projection[: found.shape[1], block] = found.T
        self.size = block.stop

    def eigenvectors(self, values: Array, combinations: Array) -> Array:
        """Return x (n, k), of unit length, for the Ritz vectors V @ combinations of these k values."""
        matrices = np.tensordot(combinations.T, self._coordinates(slice(self.size)), 1)
        found = np.einsum("krm,km->kr", matrices, self.problem.basis(values).conj() * self.problem.roundings)
        return (found / np.linalg.norm(found, axis=1, keepdims=True) @ self.span).T

    def _coordinates(self, which: slice) -> Array:
        rank, m = self._span.count, len(self._cauchy)
        return self._vectors.rows[which, : rank * m].reshape(-1, rank, m)


def random_complex(rng: np.random.Generator, *shape: int) -> Array:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]
