"""LU factors of a dense or a sparse complex matrix, behind one interface."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pqraaa.core.types import Array
from pqraaa.kernels import may_compile

# For a symmetric pattern with a full diagonal. In 3-d it halves the fill of the default order.
_ON_DIAGONAL = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}
# Below these, thirty LUs cost about as much as the solves of a search.
_DEAR_ORDER, _DEAR_ENTRIES_PER_ROW = 500, 80
# Entries of the factors: with fewer the kernel does not pay for its loading, and with more its copy is over 1 GB.
_COMPILED = range(200_000, 50_000_000)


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
        n, self._n_calls = matrix.shape[0], 0
        self.is_dear = n > _DEAR_ORDER and self._factors.nnz > _DEAR_ENTRIES_PER_ROW * n

    def solve(self, right: Array) -> Array:
        factors = self._factors
        self._n_calls += 1
        # SciPy copies L and U out on first use, which is not worth it for the one solve of a Newton step.
        if self._n_calls == 1 or factors.nnz not in _COMPILED or not may_compile():
            return factors.solve(right)
        from pqraaa.kernels.sparse import substitute

        ordered = np.empty_like(right)
        ordered[factors.perm_r] = right
        return substitute(factors.L, factors.U, self._pivots, ordered)[factors.perm_c]

    def log_determinant(self) -> complex:
        factors, n = self._factors, self._factors.shape[0]
        moves = sparse.coo_array((np.ones(n), (factors.perm_r, factors.perm_c)), shape=(n, n))
        swaps = n - connected_components(moves)[0]  # a cycle of length k takes k - 1
        return np.log(self._pivots).sum() + 1j * np.pi * swaps

    @cached_property
    def _pivots(self) -> Array:
        return self._factors.U.diagonal()


LU = DenseLU | SparseLU
