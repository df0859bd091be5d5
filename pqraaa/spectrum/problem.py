"""A matrix result as a sum of a few scaled matrices, ready to be multiplied and factorised."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import derivative_matrix
from pqraaa.core.poles import zeros_of_sum
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.layout import Layout, Pattern
from pqraaa.spectrum.lu import LU, DenseLU, SparseLU
from pqraaa.spectrum.orthonormal import combinations
from pqraaa.spectrum.reach import Disc
from pqraaa.spectrum.terms import Term, few_terms

_DENSE_ORDER, _DENSE_SHARE = 64, 0.2
_BALANCING_STEPS, _EVENER = 8, 0.5  # the second is in the mean logarithm of the entries
_NEAR, _LOW = 1.5, 10


def square_pattern(layout: Layout, name: str, need: str = "eigenvalues need") -> Pattern:
    """Return where the columns held stand in the matrix, or say what is needed."""
    pattern, shape = layout.matrix_pattern(), layout.whole_shape
    if pattern is None or pattern.shape[0] != pattern.shape[1] or len(layout.blocks) > 1:
        found = f"values of shape {shape}" if pattern is None else "a {} x {} matrix".format(*pattern.shape)
        raise InputError(
            f"{need} the fit of one square matrix, with values of shape (n, n) or a sparse pattern, but "
            f"{name} holds {f'{len(layout.blocks)} named matrices' if len(layout.blocks) > 1 else found}; "
            "the poles of a response are given by `resonances`, and the zeros of one function by `r.roots()`"
        )
    return pattern


class Problem:
    """T(z) = diag(left) r(z) diag(right) = A_0 + sum_j (H(z) @ mix)_j A_j, with the barycentric basis H.

    A sum of p matrices leaves at most p terms, however many support points there are. The constant part is kept
    apart, since in a stiff matrix it would cancel in every product.

    Attributes
    ----------
    n : the order
    mix : (m, p)
    sizes : (N,), the largest support value of each column of r
    roundings : (m,), the size of T at the support points, over the largest, but no less than that of A_0
    right : (n,), takes an eigenvector of T to one of r
    n_factorizations, n_solves : so far; a solve has one right-hand side
    """

    def __init__(self, r: Approximant, disc: Disc) -> None:
        self.support, self.weights = r.support_points, r.weights
        self.poles = zeros_of_sum(self.support, self.weights)
        row, col, (self.n, _) = square_pattern(r._layout, "r")
        if len(row) != math.prod(r._layout.whole_shape) or not (
            isinstance(r.columns, range) or np.bincount(r.columns).all()
        ):
            raise InputError("r must hold each column once; save it, and load it in one process without `columns`")
        self.sizes = sizes = np.abs(r._flat).max(axis=0)
        left, self.right = _balance(row, col, sizes, self.n)
        scaling = left[row] * self.right[col]
        heights, distances = _heights(r._flat, scaling), np.abs(self.support - disc.center)
        # Everything is taken relative to the anchor, and so carries its rounding: it is near, and not needlessly large.
        near = distances <= _NEAR * max(distances.min(), disc.radius)
        chosen = np.argmin(np.where(near & (heights <= _LOW * heights[near].min()), distances, np.inf))
        anchor, self.roundings = r._flat[chosen], heights.clip(min=heights[chosen])
        self.mix, varying = few_terms(r._flat, anchor, sizes, self.roundings)
        self._entries = np.vstack([anchor, varying]) * scaling
        self._places = row.astype(np.int32), col.astype(np.int32)
        self._dense = self.n <= _DENSE_ORDER or len(row) > _DENSE_SHARE * self.n**2
        self._terms = [Term(self._matrix(entries)) for entries in self._entries]
        self._on_diagonal = not self._dense and _suits_diagonal_pivots(self._matrix(np.sign(sizes)))
        self.n_factorizations = self.n_solves = 0

    def basis(self, z: Any, order: int = 0) -> Array:
        """Return H or a derivative of it, shape (len(z), m)."""
        return derivative_matrix(np.atleast_1d(z).astype(complex), self.support, self.weights, order)

    def magnitude(self, z: Array, order: int = 0) -> Array:
        """Return the size of the terms that T(z), or that derivative, is summed from: shape (len(z),)."""
        return np.abs(self.basis(z, order)) @ self.roundings

    def factors_at(self, z: complex) -> Array:
        """Return the multiples of A_0, ..., A_p in T(z)."""
        return np.append(1, self.basis(z) @ self.mix)

    def products(self, vectors: Array) -> Array:
        """Return A_j X for j = 0, ..., p: shape (p + 1, n, k)."""
        found = np.zeros((len(self._terms), *vectors.shape), complex)
        for product, term in zip(found, self._terms, strict=True):
            product[term.rows] = term.times(vectors[term.rows])
        return found

    def projections(self, tests: Array, vectors: Array) -> Array:
        """Return W A_j X for j = 0, ..., p and the `tests` W (l, n): shape (p + 1, l, k)."""
        return np.array([tests[:, term.rows] @ term.times(vectors[term.rows]) for term in self._terms])

    def times(self, z: Any, vectors: Array, order: int = 0) -> Array:
        """Return T(z_k) x_k, or that derivative of T, for the columns x_k of `vectors`."""
        total, factors = np.zeros(vectors.shape, complex), (self.basis(z, order) @ self.mix).T
        for term, factor in zip(self._terms[1:], factors, strict=True):
            total[term.rows] += term.times(vectors[term.rows]) * factor
        if not order:
            total[self._terms[0].rows] += self._terms[0].times(vectors[self._terms[0].rows])
        return total

    def sum_of_products(self, coordinates: Array, span: Array) -> Array:
        """Return the sum of A_j X_j for j >= 1, shape (n, b). X_j is (coordinates[j - 1] @ span).T; span is (r, n)."""
        _, width, rank = coordinates.shape
        total, wide = np.zeros((self.n, width), complex), [not term.is_local for term in self._terms[1:]]
        blocks = iter(combinations(coordinates[wide].reshape(-1, rank), span).reshape(-1, width, self.n))
        for term, own in zip(self._terms[1:], coordinates, strict=True):
            total[term.rows] += term.times((own @ span[:, term.rows] if term.is_local else next(blocks)).T)
        return total

    def factorize(self, z: complex) -> LU | None:
        """Return the factors of T(z), or None if it is exactly singular, or not finite."""
        entries = self.factors_at(z) @ self._entries
        if not np.isfinite(entries).all():
            return None
        self.n_factorizations += 1
        try:
            matrix = self._matrix(entries)
            return DenseLU(matrix) if self._dense else SparseLU(matrix, self._on_diagonal)
        except np.linalg.LinAlgError:
            return None

    def log_determinant(self, z: complex) -> complex:
        """By an LU. The imaginary part is known only up to multiples of 2 pi."""
        factors = self.factorize(z)
        return np.nan if factors is None else factors.log_determinant()

    def solve(self, factors: LU, right: Array) -> Array:
        """Solve for the columns of `right`, and count them."""
        self.n_solves += right.shape[1]
        return factors.solve(right)

    def _matrix(self, entries: Array) -> Any:
        listed = sparse.coo_array((entries, self._places), shape=(self.n, self.n))
        return listed.toarray() if self._dense else listed.tocsc()


def _balance(row: Array, col: Array, sizes: Array, n: int) -> tuple[Array, Array]:
    """Ruiz's scaling, which brings the largest entry of each row and column near 1; in powers of two, so exact.

    It shares a row's own factor between that row and the columns, which spoils the diagonal pivots. So it also starts
    from the rows alone and from the columns alone, and one of those wins if it leaves the entries far more even.
    """
    row, col, sizes = row[sizes > 0], col[sizes > 0], sizes[sizes > 0]

    def from_start(*first: float) -> tuple[float, Array]:
        scales, scaled = np.ones((2, n)), sizes
        for powers in [first] + [(0.5, 0.5)] * (_BALANCING_STEPS - 1):
            largest = np.zeros((2, n))
            np.maximum.at(largest[0], row, scaled)
            np.maximum.at(largest[1], col, scaled)
            scales /= np.where(largest > 0, largest, 1.0) ** np.array(powers)[:, None]
            scaled = sizes * scales[0, row] * scales[1, col]
        return np.log(scaled.clip(min=TINY)).sum() / max(len(sizes), 1) + _EVENER * (first[0] == first[1]), scales

    starts = from_start(0.5, 0.5), from_start(1, 0), from_start(0, 1)
    left, right = 2.0 ** np.round(np.log2(max(starts, key=lambda pair: pair[0])[1]))
    return left, right


def _heights(values: Array, scaling: Array) -> Array:
    heights = np.array([np.linalg.norm(np.abs(row) * scaling) for row in values])
    heights = heights.clip(min=np.sort(heights)[:2].max())  # a small matrix may vanish at an eigenvalue
    return (heights / heights.max()).clip(min=EPS) if heights.any() else heights + 1


def _suits_diagonal_pivots(pattern: Any) -> bool:
    return bool(pattern.diagonal().all() and (pattern != pattern.T).nnz <= pattern.nnz / 2)
