"""The entries of sparse matrices, numbered row by row so that patterns can be joined."""

from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError

Pattern = tuple[Array, Array, tuple[int, int]]


def entries(matrix: Any, label: str) -> tuple[Array, Array]:
    """Return the increasing C-order indices and the values of the stored entries, or dense nonzeros."""
    if len(matrix.shape) != 2 or int(matrix.shape[0]) * int(matrix.shape[1]) >= 2**63:
        raise InputError(f"{label}: expected a matrix with under 2^63 positions, got shape {matrix.shape}")
    listed = sparse.coo_array(matrix)
    keys = listed.row.astype(np.int64) * matrix.shape[1] + listed.col
    if len(keys) == 0:
        return keys, listed.data
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order[starts]], np.add.reduceat(listed.data[order], starts)


def union(one: Array, other: Array) -> Array:
    """Return the union of two increasing sets of indices."""
    if np.array_equal(one, other):
        return one
    # A stable sort merges the two runs in linear time.
    both = np.sort(np.concatenate([one, other]), kind="stable")
    return both[np.diff(both, prepend=-1) > 0]


def pattern_from(keys: Array, shape: tuple[int, ...], label: str) -> Pattern:
    """Return `(row, col, shape)` for C-order indices."""
    if len(keys) == 0:
        raise InputError(f"{label}: the matrices have no entries")
    row, col = np.divmod(keys, shape[1])
    return row, col, (int(shape[0]), int(shape[1]))
