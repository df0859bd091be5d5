"""The triangles near a triangle, found only when asked for."""

from typing import NamedTuple

import numpy as np

from pqraaa.bem.geometry import point_in, squared_distance
from pqraaa.bem.surface import Surface
from pqraaa.core.types import Array
from pqraaa.kernels.formula import formula, where
from pqraaa.kernels.jit import outer_kernel

# A cell's three coordinates, each with room for a neighbour on either side, fit one int64.
_BITS = 21
# Three cells that differ in the last coordinate are one run, so 27 neighbours are 9 runs, around these.
_MIDDLES = np.array([(x << (2 * _BITS)) + (y << _BITS) for x in (-1, 0, 1) for y in (-1, 0, 1)])


class _Search(NamedTuple):
    centroids: Array
    listed: Array  # the triangles by cell, then by vertex
    rows: Array  # a triangle, and the least number of a partner
    runs: Array  # the starts and stops in `listed` of its 9 runs of cells, then of its 3 vertices
    seen: Array  # for each triangle, 1 + the last row that took it
    radius: float


@formula
def _run(search: _Search, n: int, run: int) -> tuple[int, int]:
    return search.runs[n, run, 0], search.runs[n, run, 1]


@formula
def _is_partner(search: _Search, n: int, run: int, k: int) -> bool:
    i, j = search.rows[n, 0], search.listed[k]
    near = (
        squared_distance(point_in(search.centroids, i), point_in(search.centroids, j)) <= search.radius * search.radius
    )
    return (near | (run >= len(_MIDDLES))) & (j >= search.rows[n, 1]) & (search.seen[j] <= n)


@formula
def _take(search: _Search, n: int, k: int, out: Array, total: int, room: int) -> int:
    search.seen[search.listed[k]] = n + 1
    out[where(total < room, total, room)] = (n * (1 << 32)) + search.listed[k]
    return total + 1


@outer_kernel
def _find_partners(search: _Search, out: Array) -> int:
    """List 2**32 n + j for each partner j of row n, as far as `out` has room, and return their number."""
    total = 0
    for n in range(len(search.rows)):
        for run in range(len(_MIDDLES) + 3):
            start, stop = _run(search, n, run)
            for k in range(start, stop):
                if _is_partner(search, n, run, k):
                    total = _take(search, n, k, out, total, len(out) - 1)
    return total


def unpacked(keys: Array) -> tuple[Array, Array]:
    """Return i and j from 2**32 i + j. Such keys make pairs cheap to sort."""
    return keys >> 32, keys & (2**32 - 1)


def cell_numbers(points: Array, width: float) -> Array:
    """Return each point's three coordinates, from 1 to 2**20 + 1, in a grid of cells that are at least this wide."""
    shifted = points - points.min(axis=0)
    return (shifted / (max(width, float(shifted.max()) / 2 ** (_BITS - 1)) or 1.0)).astype(np.int64).T + 1


class NearField:
    """The pairs of triangles that share a vertex, or whose centroids are at most `radius` apart."""

    def __init__(self, surface: Surface, radius: float) -> None:
        self._triangles, self.centroids, self._radius = surface.triangles, surface.centroids, radius
        # A little wider than the radius, so that rounding cannot put partners two cells apart.
        x, y, z = cell_numbers(self.centroids, radius * (1 + 1e-6))
        self._cell_of = (x << (2 * _BITS)) + (y << _BITS) + z
        by_cell, corners = np.argsort(self._cell_of), surface.triangles.ravel()
        self._cells = self._cell_of[by_cell]
        self._listed = np.concatenate([by_cell, np.argsort(corners) // 3])
        self._starts = len(by_cell) + np.concatenate([[0], np.cumsum(np.bincount(corners))])
        self._usual = 16

    def partners(self, triangles: Array, least: Array | int) -> Array:
        """Return 2**32 n + j for each partner j >= `least` of triangles[n], itself included, with n increasing."""
        cells, cell_of = np.unique(self._cell_of[triangles], return_inverse=True)
        near_cells = np.searchsorted(self._cells, _MIDDLES[:, None, None] + np.array([[-1], [2]]) + cells)
        near_vertices = self._starts[self._triangles[triangles][..., None] + np.arange(2)]
        runs = np.concatenate([near_cells.transpose(2, 0, 1).take(cell_of, axis=0), near_vertices], axis=1)
        rows = np.stack(np.broadcast_arrays(triangles, least), axis=1)
        room = self._usual * len(rows)
        while True:
            seen, found = np.zeros(len(self.centroids), np.int64), np.empty(room + 1, np.int64)
            total = _find_partners(_Search(self.centroids, self._listed, rows, runs, seen, self._radius), found)
            if total <= room:
                return found[:total]
            room, self._usual = total, 2 * total // len(rows)
