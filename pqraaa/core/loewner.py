"""The block Loewner matrix of SV-AAA, factorised and kept up to date as support points are added."""

from contextlib import suppress

import numpy as np

from pqraaa.core.gram import Gram, bordered
from pqraaa.core.least_vectors import LeastVectors
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

_WORST_GRAM = 1e-4  # smallest eigenvalue of U* U at which U still counts as well conditioned
_SPARE_BYTES = 1 << 26
_GOOD_GRAM = 1e-3
_MOST_PASSES = 3  # one is enough unless the column lies in the span to rounding
_CACHE_BYTES = 1 << 20
_SVD_TERMS = 32  # up to which a full SVD costs less than an iteration
_VANISHING = 1e-5
_SAME_POINT = 1e-12  # relative distance under which a divided difference is mostly rounding


class Loewner:
    """L[(i, j), v] = (G[i, j] - G[s_v, j]) / (z_i - z[s_v]) for the points i that are not support points.

    L is held as U R. A new support point removes k rows and adds a column. As in Lietaert, Meerbergen, Perez
    and Vandereycken, U is not made orthonormal again after that: its small Gram matrix M is updated, and
    chol(M) R has the singular values of L. A step costs O(N k m) where a new factorisation costs O(N k m^2).
    The least singular vector is followed from step to step, in O(m^2) where an SVD costs O(m^3).

    Parameters
    ----------
    z : (N,), distinct points
    values : (N, k), the functions G
    support : indices of the first support points
    emphasis : (N,), factors on the rows of each point
    """

    _gram: Gram
    _squares: Array  # of the norms of L's columns
    _least: LeastVectors | None

    def __init__(self, z: Array, values: Array, support: list[int], emphasis: Array | None = None) -> None:
        self._z, self._values = z, values
        self._emphasis = np.ones(len(z)) if emphasis is None else emphasis
        self._dtype = np.result_type(z, values)
        self._active = np.ones(len(z), bool)
        self.support = list(support)
        for index in support:
            self._active[self._rows_at(index)] = False
        self._factorise()

    def add(self, index: int) -> None:
        """Make `z[index]` a support point."""
        m, k = len(self.support), self._values.shape[1]
        for row in self._rows_at(index):
            removed = self._u[:m, row * k : (row + 1) * k]
            self._gram = self._gram.without(removed.T)
            self._squares -= np.linalg.norm(removed.T @ self._r, axis=0) ** 2
            removed[:] = 0.0
            self._active[row] = False
        self.support.append(index)
        if not (self._gram.exceeds(_WORST_GRAM) and self._append(self._column(index))):
            self._factorise()
        if m < _SVD_TERMS or not (self._r.diagonal().all() and self._n_rows() > m):
            self._least = None
        elif self._least:
            self._least.extend(self._r)
        else:
            self._least = LeastVectors(self._r)

    def weights(self) -> list[Array]:
        """Return nonzero weights of unit 2-norm that minimise |L w|, with L's columns scaled to norm one.

        Where they vanish on some support points, as on one of the two intervals of sign(x), a blend of all singular
        vectors (Trefethen and Wilber) follows. Which is the better, only their errors tell.
        """
        sigma, right, norms = self._iterated() or self._decomposed()
        # Samples that leave several solutions get the one closest to pole-free weights.
        free = max(int(np.count_nonzero(sigma == 0)), len(norms) - self._n_rows())
        found = [right[-1]]
        if free > 1:
            null = right[-free:].conj()
            chosen = null.conj().T @ (null @ (pole_free_weights(self._z[self.support]) * norms / norms.max()))
            found = [chosen] if chosen.any() else found
        elif np.abs(found[0]).min() < _VANISHING * np.abs(found[0]).max():
            sigma = np.maximum(sigma, EPS / 16)
            found.append((sigma[-1] / sigma) ** 2 @ right)
        return [_nonzero(weights * (norms.min() / norms)) for weights in found]

    def _decomposed(self) -> tuple[Array, Array, Array]:
        """Singular values, the least last; right vectors, as rows; and the norms that L's columns were divided by."""
        small = np.linalg.cholesky(self._gram.matrix).conj().T @ self._r
        norms = np.linalg.norm(small, axis=0)
        norms[norms == 0] = norms.max() or 1.0
        _, sigma, right = np.linalg.svd(small / norms)
        return sigma, right.conj(), norms

    def _iterated(self) -> tuple[Array, Array, Array] | None:
        if not self._least:
            return None
        norms = np.sqrt(self._squares)
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            sigma, right = self._least.find(self._gram.inverse, norms)
            if np.isfinite(right).all() and np.isfinite(sigma).all():
                return sigma, right, norms
        self._least = None
        return None

    def _n_rows(self) -> int:
        return int(self._active.sum()) * self._values.shape[1]

    def _rows_at(self, index: int) -> Array:
        close = np.abs(self._z - self._z[index]) <= _SAME_POINT * abs(self._z[index])
        return np.flatnonzero(close & self._active)

    def _column(self, index: int) -> Array:
        inverse = np.zeros(len(self._z), self._z.dtype)
        inverse[self._active] = self._emphasis[self._active] / (self._z[self._active] - self._z[index])
        return ((self._values - self._values[index]) * inverse[:, None]).ravel()

    def _factorise(self) -> None:
        m = len(self.support)
        # U transposed. Pages that are never written cost nothing, while growing costs a copy.
        room = min(len(self._z), m + max(16, min(256, _SPARE_BYTES // (self._values.size * self._dtype.itemsize))))
        self._u = np.empty((room, self._values.size), self._dtype)
        for position, index in enumerate(self.support):
            self._u[position] = self._column(index)
        q, self._r = np.linalg.qr(self._u[:m].T)
        self._u[:m] = q.T
        self._gram = Gram(*[np.eye(m, dtype=self._dtype)] * 2)
        self._squares = np.linalg.norm(self._r, axis=0) ** 2
        self._least = None

    def _append(self, column: Array) -> bool:
        """Add a column by Gram-Schmidt; return False if it cannot be told apart from the others."""
        m = len(self._r)
        u = self._u[:m]
        coefficients = np.zeros(m, self._dtype)
        overlap = (u @ column.conj()).conj()
        norm = whole = np.linalg.norm(column)
        # Where U is too large for the cache, a column that keeps it well conditioned goes in as it is. That saves
        # two of three sweeps over U during the long plateau of a fit of high degree.
        grown = self._gram.with_column(overlap / norm) if u.nbytes > _CACHE_BYTES and norm > 0 else None
        as_it_is = grown is not None and grown.exceeds(_GOOD_GRAM)
        for passes in range(0 if as_it_is else _MOST_PASSES):
            step = self._gram.inverse @ overlap
            column -= step @ u
            coefficients += step
            overlap = (u @ column.conj()).conj()
            norm = np.linalg.norm(column)
            if np.linalg.norm(overlap) < 1e-3 * norm:
                break
            if passes == _MOST_PASSES - 1:
                return False
        if m == len(self._u):
            self._u = np.empty((2 * m, u.shape[1]), self._dtype)
            self._u[:m] = u
        np.multiply(column, 1.0 / norm, out=self._u[m])
        self._r, self._squares = bordered(self._r, coefficients, 0.0, norm), np.append(self._squares, whole**2)
        self._gram = grown if grown and as_it_is else self._gram.with_column(overlap / norm)
        return True


def _nonzero(weights: Array) -> Array:
    # A zero weight would drop its point from the interpolant. A tiny one keeps it, at the price of a
    # pole next to it, which the search for spurious poles then finds.
    weights[weights == 0] = EPS * np.abs(weights[weights != 0]).min()
    return weights / np.linalg.norm(weights)


def pole_free_weights(points: Array) -> Array:
    """Berrut's weights for real points, and the polynomial interpolant's for complex ones."""
    if not np.iscomplexobj(points):
        return (-1.0) ** np.argsort(np.argsort(points))
    logs = -np.log(points[:, None] - points + np.eye(len(points))).sum(axis=1)
    return np.exp(logs - logs.real.max())
