"""LU factors of a dense or a sparse complex matrix, behind one interface."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pqraaa.core.types import Array

# For a symmetric pattern with a full diagonal. In 3-d it halves the fill of the default order.
_ON_DIAGONAL = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
# Below these, thirty LUs cost about as much as the solves of a search.
_DEAR_ORDER, _DEAR_ENTRIES_PER_ROW = 500, 80


class DenseLU:
    def __init__(self, matrix: Array) -> None:
        self._factors, self._pivots, zero_pivot = lapack.zgetrf(matrix)
        if zero_pivot:
            raise np.linalg.LinAlgError("singular matrix")
        self.is_dear = len(matrix) > _DEAR_ORDER

    def solve(self, right: Array) -> Array:
        return lapack.zgetrs(self._factors, self._pivots, right)[0]

    def log_determinant(self) -> complex:
        swaps = np.count_nonzero(self._pivots != np.arange(len(self._pivots)))
        return np.log(self._factors.diagonal()).sum() + 1j * np.pi * swaps


class SparseLU:
    def __init__(self, matrix: Any, on_diagonal: bool) -> None:
        try:
            self._factors = splu(matrix, **(_ON_DIAGONAL if on_diagonal else {}))
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        n = matrix.shape[0]
        self.is_dear = n > _DEAR_ORDER and self._factors.nnz > _DEAR_ENTRIES_PER_ROW * n

    def solve(self, right: Array) -> Array:
        return self._factors.solve(right)

    def log_determinant(self) -> complex:
        factors, n = self._factors, self._factors.shape[0]
        moves = sparse.coo_array((np.ones(n), (factors.perm_r, factors.perm_c)), shape=(n, n))
        swaps = n - connected_components(moves)[0]  # a cycle of length k takes k - 1
        return np.log(factors.U.diagonal()).sum() + 1j * np.pi * swaps


LU = DenseLU | SparseLU
