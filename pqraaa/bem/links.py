"""Which basis functions are near each other, and through which pairs of triangles.

The basis functions of all spaces in a job are numbered together. A *link* is two of them, lower <= higher, that live
on a near pair of triangles. A *shape* is a shape function on one triangle, and a link's entries are sums of *terms*:
the integrals of one shape of either function.
"""

from dataclasses import dataclass

import numpy as np

from pqraaa.bem.pairs import NearField, cell_numbers, unpacked
from pqraaa.core.types import Array


def runs(starts: Array, lengths: Array) -> Array:
    """Return the ranges with these starts and lengths, one after the other."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of some entries: those of entry e are first[k], second[k] for k from starts[e] to starts[e + 1].

    A shape is the number of its triangle, or for linear functions 3 times that plus its corner.
    """

    starts: Array
    first: Array
    second: Array

    def __len__(self) -> int:
        return len(self.starts) - 1

    def of(self, entries: Array, transposed: Array | None = None) -> "Terms":
        """Return the terms of these entries, with the two shapes exchanged for those that are `transposed`."""
        lengths = self.starts[entries + 1] - self.starts[entries]
        chosen = entries if len(self.first) == len(self) else runs(self.starts[entries], lengths)
        first, second = self.first[chosen], self.second[chosen]
        if transposed is not None:
            swap = np.repeat(transposed, lengths)
            first, second = np.where(swap, second, first), np.where(swap, first, second)
        return Terms(np.concatenate([[0], np.cumsum(lengths)]), first, second)


class ConstantLinks:
    """For constant elements alone: the functions and the shapes are the triangles, and a link has one term.

    Attributes
    ----------
    index, is_vertex : each function's number in its space, and whether that is P1
    """

    def __init__(self, near: NearField) -> None:
        self._near = near
        self.index, self.is_vertex = np.arange(len(near.centroids)), np.zeros(len(near.centroids), np.int8)

    def of(self, functions: Array, ordered: bool = True) -> tuple[Array, Array]:
        """Return the links whose lower function is one of these increasing ones, sorted by that at least."""
        keys = self._near.partners(functions, functions)
        position, higher = unpacked(np.sort(keys) if ordered else keys)
        return functions[position], higher

    def with_terms(self, functions: Array) -> tuple[Array, Array, Terms]:
        lower, higher = self.of(functions)
        return lower, higher, Terms(np.arange(len(lower) + 1), lower, higher)


class LinearLinks:
    """The same for linear elements, and for constant ones beside them, each as the sum of three shapes.

    The functions are numbered along a space-filling curve. A run of them is then a patch of the surface, and needs
    few pairs of triangles that another run needs too.
    """

    def __init__(self, near: NearField, vertices: Array, triangles: Array, with_constants: bool) -> None:
        self._near = near
        used, corners = np.unique(triangles.ravel(), return_inverse=True)
        n_constants = len(triangles) * with_constants
        order = _along_curve(np.concatenate([vertices[used], near.centroids[:n_constants]]))
        self.index = np.concatenate([used, np.arange(n_constants)])[order]
        self.is_vertex = (order < len(used)).astype(np.int8)
        owners = [corners, len(used) + np.arange(len(corners)) // 3] if with_constants else [corners]
        # For each triangle, the functions that its three shapes belong to, in one space and then in the other.
        self._functions = np.hstack([np.argsort(order)[owner].reshape(-1, 3) for owner in owners])
        by_function = np.argsort(self._functions.ravel(), kind="stable")
        self._shapes = by_function // self._functions.shape[1] * 3 + by_function % 3
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(self._functions.ravel()))])

    def _unsorted(self, functions: Array) -> tuple[Array, Array, Array, Array]:
        """Return each shape of these functions beside each near triangle, and the links (n, 3 or 6) of its shapes."""
        n_shapes = self._starts[functions + 1] - self._starts[functions]
        shapes = self._shapes[runs(self._starts[functions], n_shapes)]
        triangles, triangle_of = np.unique(shapes // 3, return_inverse=True)
        position, partners = unpacked(self._near.partners(triangles, 0))
        starts = np.searchsorted(position, np.arange(len(triangles) + 1))
        counts = np.diff(starts)[triangle_of]
        partners = partners[runs(starts[triangle_of], counts)]
        lower = np.repeat(np.repeat(functions, n_shapes), counts)
        return np.repeat(shapes, counts), partners, lower, self._functions.take(partners, axis=0)

    def of(self, functions: Array, ordered: bool = True) -> tuple[Array, Array]:
        _, _, lower, higher = self._unsorted(functions)
        keys = np.sort(((lower << 32)[:, None] + higher)[higher >= lower[:, None]])
        return unpacked(keys[np.diff(keys, prepend=-1) > 0])

    def with_terms(self, functions: Array) -> tuple[Array, Array, Terms]:
        shapes, partners, lower, higher = self._unsorted(functions)
        row, column = np.nonzero(higher >= lower[:, None])
        keys = (lower[row] << 32) + higher[row, column]
        order = np.argsort(keys, kind="stable")  # a link's terms keep their order, whatever the other functions
        keys, row = keys[order], row[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        terms = Terms(np.append(starts, len(keys)), shapes[row], 3 * partners[row] + column[order] % 3)
        return *unpacked(keys[starts]), terms


def _along_curve(points: Array) -> Array:
    """Return the points' order along Morton's curve."""
    cells, keys = cell_numbers(points, 0.0) - 1, np.zeros(len(points), np.int64)
    for bit in range(21):
        for axis in range(3):
            keys |= (cells[axis] >> bit & 1) << (3 * bit + axis)
    return np.argsort(keys, kind="stable")
