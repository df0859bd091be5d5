"""The pairs of triangles in the near field, numbered as columns and found only when asked for."""

import platform
from typing import Any, NamedTuple

import numpy as np

from pqraaa.bem.geometry import inner_kernel, outer_kernel, point_in, squared_distance
from pqraaa.bem.mesh import Mesh
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.memory import machine_memory

# What even a short fit keeps of an entry: its indices, a few coefficients and a few complex support values.
BYTES_PER_ENTRY = 128
# A cell's three coordinates, each with room for a neighbour on either side, fit one int64.
_BITS = 21


class _Index(NamedTuple):
    triangles: Array
    centroids: Array
    cell_of: Array  # each triangle's cell in a grid at least as wide as the radius
    cells: Array  # the same, sorted
    by_cell: Array  # the triangles in that order
    by_vertex: Array  # the triangles around vertex v are by_vertex[starts[v]:starts[v + 1]]
    starts: Array
    radius: float


@inner_kernel
def _first_at_least(values: Array, bound: int) -> int:
    low, size = 0, len(values)
    while size > 1:
        half = size // 2
        low += half if values[low + half - 1] < bound else 0
        size -= half
    return low + (values[low] < bound)


@outer_kernel
def _find_partners(index: _Index, rows: Array, limit: int, counts: Array, out: Array) -> None:
    """Count the partners j > i of each triangle i in `rows`, and list them in `out` as far as it has room.

    Stops early once there are more than `limit`.
    """
    triangles, centroids, cell_of, cells, by_cell, by_vertex, starts, radius = index
    total = 0
    for n in range(len(rows)):
        i, before = rows[n], total
        centre = point_in(centroids, i)
        for column in range(9):  # three cells that differ in the last coordinate are one run
            middle = cell_of[i] + ((column // 3 - 1) << (2 * _BITS)) + ((column % 3 - 1) << _BITS)
            k = _first_at_least(cells, middle - 1)
            while k < len(cells) and cells[k] <= middle + 1:
                j = by_cell[k]
                if j > i and squared_distance(centre, point_in(centroids, j)) <= radius * radius:
                    if total < len(out):
                        out[total] = j
                    total += 1
                k += 1
        for corner in range(3):
            vertex = triangles[i, corner]
            for k in range(starts[vertex], starts[vertex + 1]):
                j = by_vertex[k]
                new = j > i and squared_distance(centre, point_in(centroids, j)) > radius * radius
                for earlier in range(corner):
                    for other in range(3):
                        new = new and triangles[j, other] != triangles[i, earlier]
                if new:
                    if total < len(out):
                        out[total] = j
                    total += 1
        counts[n] = total - before
        if total > limit:
            return


def _build_index(mesh: Mesh, radius: float) -> _Index:
    a, b, c = (mesh.vertices[mesh.triangles[:, k]] for k in range(3))
    centroids = (a + b + c) / 3
    shifted = centroids - centroids.min(axis=0)
    # A little wider than the radius, so that rounding cannot put partners two cells apart.
    width = max(radius * (1 + 1e-6), float(shifted.max()) / 2 ** (_BITS - 1)) or 1.0
    x, y, z = (shifted / width).astype(np.int64).T + 1
    cell_of = (x << (2 * _BITS)) + (y << _BITS) + z
    by_cell = np.argsort(cell_of)
    corners = mesh.triangles.ravel()
    starts = np.concatenate([[0], np.cumsum(np.bincount(corners))])
    return _Index(
        mesh.triangles,
        centroids,
        cell_of,
        cell_of[by_cell],
        by_cell,
        np.argsort(corners) // 3,
        starts,
        radius,
    )


class NearField:
    """The ordered pairs of triangles that share a vertex, or whose centroids are at most `radius` apart.

    For each triangle i in turn, the columns are (i, i), then (i, j) and (j, i) for its partners j > i in
    increasing order. Only their number for each triangle is stored. With `comm`, construction is collective.
    """

    def __init__(self, mesh: Mesh, radius: float, comm: Any = None) -> None:
        self._index = _build_index(mesh, radius)
        n = len(mesh.triangles)
        rank, size = (0, 1) if comm is None else (comm.Get_rank(), comm.Get_size())
        gather = (lambda mine: [mine]) if comm is None else comm.allgather
        memory = sum(dict(gather((platform.node(), machine_memory()))).values())
        limit = memory // BYTES_PER_ENTRY

        rows = np.arange(rank, n, size)
        mine = np.zeros(len(rows), np.int64)
        _find_partners(self._index, rows, limit // 2, mine, np.empty(0, np.int64))
        self._counts = np.empty(n, np.int64)
        for other, counts in enumerate(gather(mine)):
            self._counts[other::size] = counts
        self._offsets = np.concatenate([[0], np.cumsum(1 + 2 * self._counts)])
        self.n_columns = int(self._offsets[-1])
        if self.n_columns > limit:
            raise InputError(
                f"radius: at {radius:g} the near field of these {n:,} triangles has more than {limit:,} "
                f"entries, the most that {memory / 2**30:.0f} GiB of memory hold at {BYTES_PER_ENTRY} bytes "
                "each; reduce the radius, or run on more machines"
            )

    def pairs(self, columns: Array) -> tuple[Array, Array, Array]:
        """Return each column's lower and higher triangle, and whether the higher one is its matrix row."""
        lower = np.searchsorted(self._offsets, columns, side="right") - 1
        rows, position = np.unique(lower, return_inverse=True)
        counts = self._counts[rows]
        partners = np.empty(counts.sum(), np.int64)
        _find_partners(self._index, rows, len(partners), counts, partners)
        shift = np.repeat(np.arange(len(rows)) * len(self._counts), counts)
        partners = np.sort(partners + shift) - shift

        within = columns - self._offsets[lower]
        off_diagonal = within > 0
        higher = lower.copy()
        higher[off_diagonal] = partners[((np.cumsum(counts) - counts)[position] + (within - 1) // 2)[off_diagonal]]
        return lower, higher, within % 2 == 0
