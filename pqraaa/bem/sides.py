"""Which triangles of a surface face the wrong way: against their neighbours, or into a body."""

from dataclasses import dataclass

import numpy as np

from pqraaa.bem.nesting import cavities
from pqraaa.bem.seams import seams
from pqraaa.core.types import Array


@dataclass(frozen=True)
class Sides:
    """Flags for each triangle, shape (n,). A patch is joined by edges that have exactly two triangles.

    Attributes
    ----------
    one_sided
        Its patch cannot be oriented. If any is set, the other two mean nothing.
    odd
        It disagrees with the majority of its patch (in a draw, with the first triangle).
    wrong
        It has to be turned: it faces into a body, or it bounds no body and is odd.
    seamed
        It meets a neighbour along an edge whose vertices they do not share.
    """

    one_sided: Array
    odd: Array
    wrong: Array
    seamed: Array


@dataclass(frozen=True)
class _Edges:
    """How triangles meet. Half-edge 3 t + c runs from corner c of triangle t to the next corner."""

    # The half-edges that are one edge with just one other, and whether the two run the same way.
    one: Array
    other: Array
    same_way: Array
    # The rest, on free edges and on junctions of three or more triangles, and a number for their edge.
    rim: Array
    rim_edges: Array
    # Those of `one` that only lie on their other.
    sewn: Array


def find_sides(vertices: Array, triangles: Array) -> Sides:
    """Judge the triangles, shape (n, 3), whose shared corners have the same number."""
    edges = _find_edges(vertices, triangles)
    # Side 2 t is the front of triangle t, and 2 t + 1 its back. Neighbours agree if they run their edge both ways.
    here, there = 2 * (edges.one // 3), 2 * (edges.other // 3) + edges.same_way
    sheet = components(2 * len(triangles), np.append(here, here ^ 1), np.append(there, there ^ 1)).reshape(-1, 2)
    one_sided = sheet[:, 0] == sheet[:, 1]
    votes = np.bincount(sheet[:, 0], minlength=sheet.max() + 1)[sheet]
    odd = (votes[:, 0] < votes[:, 1]) | ((votes[:, 0] == votes[:, 1]) & (sheet[:, 0] > sheet[:, 1]))
    seamed = np.bincount(edges.sewn // 3, minlength=len(triangles)) > 0
    if one_sided.any():
        return Sides(one_sided, odd, odd, seamed)

    # Round a free edge or a junction, the sides that look at each other bound the same region of space.
    tail, head, tip = _corners(triangles, edges.rim)
    angles = _angles(vertices[np.minimum(tail, head)], vertices[np.maximum(tail, head)], vertices[tip])
    order = np.lexsort((angles, edges.rim_edges))
    ahead = (2 * (edges.rim // 3) + (tail > head))[order]
    behind = ahead[_next_in_ring(edges.rim_edges[order])] ^ 1
    shell = components(sheet.max() + 1, sheet.ravel()[ahead], sheet.ravel()[behind])[sheet]
    bounds, inward = _hulls(vertices[triangles], shell)
    return Sides(one_sided, odd, np.where(bounds, inward, odd), seamed)


def _find_edges(vertices: Array, triangles: Array) -> _Edges:
    tails, heads = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    edges = np.minimum(tails, heads) * len(vertices) + np.maximum(tails, heads)
    order = np.argsort(edges)
    starts = np.flatnonzero(np.diff(edges[order], prepend=-1))
    counts = np.diff(starts, append=len(edges))
    one, other = order[starts[counts == 2]], order[starts[counts == 2] + 1]
    same_way, rim = tails[one] == tails[other], order[np.repeat(counts > 2, counts)]
    n_shared = len(one)
    if len(free := order[starts[counts == 1]]):
        sewn, sewn_to, alike = seams(*vertices[_corners(triangles, free)])
        one, other, same_way = np.append(one, free[sewn]), np.append(other, free[sewn_to]), np.append(same_way, alike)
        rim = np.append(rim, np.delete(free, sewn))
    return _Edges(one, other, same_way, rim, edges[rim], one[n_shared:])


def _corners(triangles: Array, half_edges: Array) -> Array:
    """Return the tail and the head of each half-edge, and the third corner of its triangle: shape (3, m)."""
    return triangles[half_edges // 3, (half_edges + np.arange(3)[:, None]) % 3]


def components(n: int, one: Array, other: Array) -> Array:
    """Return the component of each of n nodes, counted in the order of their first nodes, given the links."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(one), bool), (one, other)), shape=(n, n))
    return connected_components(graph, directed=False)[1]


def _angles(tails: Array, heads: Array, tips: Array) -> Array:
    """Return the angle at which each triangle leaves its edge, anticlockwise about it, from points (m, 3)."""
    axis = (heads - tails) / np.linalg.norm(heads - tails, axis=1, keepdims=True)
    across = np.cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)])
    wing = tips - tails
    return np.arctan2(np.vecdot(wing, np.cross(axis, across)), np.vecdot(wing, across))


def _next_in_ring(keys: Array) -> Array:
    """Return the place of the next equal one of the sorted keys; the first follows the last."""
    following = np.arange(1, len(keys) + 1)
    following[np.diff(keys, append=-1) != 0] = np.flatnonzero(np.diff(keys, prepend=-1))
    return following


def _hulls(corners: Array, shell: Array) -> tuple[Array, Array]:
    """Return which triangles part a body from its outside, and which of those face the body.

    `shell`, shape (n, 2), numbers the closed surfaces that fronts and backs form. A screen or a fin has the
    outer shell of its part on both sides, and a wall within a body has it on neither.
    """
    n_shells = shell.max() + 1
    part_of_shell = components(n_shells, shell[:, 0], shell[:, 1])
    part = part_of_shell[shell[:, 0]]
    # An origin on each part keeps the digits of a small body far away.
    origins = corners[np.unique(part, return_index=True)[1], 0]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    cones = np.vecdot(corners[:, 0] - origins[part], normals)
    volumes = np.bincount(shell[:, 0], cones, n_shells) - np.bincount(shell[:, 1], cones, n_shells)
    by_volume = np.lexsort((volumes, part_of_shell))
    outer = by_volume[np.cumsum(np.bincount(part_of_shell)) - 1]
    front_out, back_out = (shell == outer[part, None]).T
    bounds = front_out != back_out
    if np.count_nonzero(np.bincount(part[bounds])) < 2:
        return bounds, back_out
    normals[back_out] *= -1
    hollow = cavities(corners[bounds], normals[bounds], part[bounds], volumes[outer])
    return bounds, back_out ^ hollow[part]
