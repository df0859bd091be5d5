"""Splitting the support values of a matrix into a few terms, and multiplying by one."""

from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.kernels import may_compile

_CHUNK = 2048  # columns whose QR stays in the cache
_COMPILED = range(100_000, 1 << 31)  # entries: where the kernel pays for its loading, and 32 bits can index them
_LOCAL = 0.25  # of the rows
_DRAWS, _JUDGES = 8, 1000


class Term:
    """A square matrix, dense or CSC. A local one, as of a boundary condition, keeps only the `rows` that it touches."""

    def __init__(self, matrix: Any) -> None:
        self.rows: Any = slice(None)
        self.is_local = self._compiled = False
        if sparse.issparse(matrix):
            matrix.eliminate_zeros()
            touched = np.diff(matrix.indptr) > 0
            touched[matrix.indices] = True
            if touched.mean() < _LOCAL:
                self.rows, self.is_local = np.flatnonzero(touched), True
                matrix = matrix[:, self.rows][self.rows]
            self._compiled = matrix.nnz in _COMPILED and matrix.indices.dtype == np.int32 and may_compile()
        self._matrix = matrix.astype(complex, copy=False) if self._compiled else matrix

    def times(self, vectors: Array) -> Array:
        """Both the vectors (len(rows), k) and their products hold only `rows`."""
        if not self._compiled:
            return self._matrix @ vectors
        from pqraaa.kernels.sparse import multiply

        return multiply(self._matrix, vectors)


def few_terms(values: Array, anchor: Array, sizes: Array, heights: Array) -> tuple[Array, Array]:
    """Return mix (m, p) and terms (p, N) whose product is `values - anchor`, to the rounding of `values`."""
    changes = (values - anchor) / heights[:, None]  # small support values keep their digits beside large ones
    units, rounding = np.where(sizes > 0, sizes, 1), 2 * EPS * np.sqrt(len(values))
    parts = [slice(start, start + _CHUNK) for start in range(0, len(sizes), _CHUNK)]
    triangles = [np.linalg.qr((changes[:, k] / units[k]).T, mode="r") for k in parts]
    directions, strengths, _ = np.linalg.svd(np.vstack(triangles).T, full_matrices=False)
    directions = directions[:, strengths > rounding * np.sqrt(np.count_nonzero(sizes))]
    terms = directions.conj().T @ changes
    if len(sizes) in _COMPILED and (turn := _to_local_terms(terms, units, rounding)) is not None:
        directions, terms = directions @ turn, turn.conj().T @ terms
        terms[np.abs(terms) <= rounding * units] = 0
    return heights[:, None] * directions, terms


def _to_local_terms(terms: Array, units: Array, rounding: float) -> Array | None:
    """Return a unitary (p, p) after which some terms are rounding in nearly all entries, if one is found.

    Most entries of a finite element matrix vary in the same one or two ways. A few drawn at random span those, and
    what is orthogonal to them belongs to the boundary.
    """
    rng = np.random.default_rng(0)
    picks = rng.integers(len(units), size=_JUDGES)
    judges = terms[:, picks] / units[picks]
    turns = [np.linalg.svd(rng.choice(judges, 3 * len(terms), axis=1))[0] for _ in range(_DRAWS * (len(terms) > 1))]
    shares = [(np.abs(turn.conj().T @ judges) > rounding).mean(axis=1) for turn in turns]
    best = min(range(len(turns)), key=lambda k: shares[k].sum(), default=None)
    return turns[best] if best is not None and shares[best].min() < _LOCAL else None
