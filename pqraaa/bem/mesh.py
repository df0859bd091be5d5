"""Surface meshes of flat triangles, and the refined octahedron."""

import copy
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from pqraaa.bem.sides import Sides, components, find_sides
from pqraaa.core.types import Array
from pqraaa.errors import InputError

MAX_SPHERE_LEVEL = 10
# Relative to the largest coordinate: what rounding leaves between two computations of one point.
_SAME_POINT = 1e-14
# Relative to the longest edge: the height below which rounding decides a triangle's area.
_FLAT = 1e-12
# Entries go with the cube of a length, and must not overflow or underflow.
_LENGTHS = (1e-50, 1e50)


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface of flat triangles. It may be open, in several parts, or oriented any way.

    Both arrays are copied and made read-only, and keep their order. Where several vertices are the same
    point up to rounding, `triangles` is changed to refer to the first of them.

    Attributes
    ----------
    vertices
        Coordinates, shape (n_vertices, 3).
    triangles
        Indices into `vertices`, from 0, shape (n_triangles, 3). Seen from where its normal points, a
        triangle's corners run anticlockwise.
    keep_normals
        The normals are meant as they are, also where they point into a body, as for an interior problem.
    vertex_map
        For each vertex, the one that stands for it in `triangles`: itself, unless it was merged. Shape
        (n_vertices,). `values[mesh.vertex_map]` gives every copy its value.
    face_map
        For each triangle, the face of the file that it is or was cut from, counted from 0. Shape (n_triangles,).

    Raises
    ------
    InputError
        For non-finite vertices and for degenerate or repeated triangles, with their numbers.
    """

    vertices: Array
    triangles: Array
    keep_normals: bool = field(default=False, kw_only=True)
    vertex_map: Array = field(init=False, repr=False)
    face_map: Array = field(init=False, repr=False)

    def __post_init__(self) -> None:
        vertices = _three_columns(self.vertices, "vertices", "iuf", "real numbers").astype(float, order="C")
        triangles = _three_columns(self.triangles, "triangles", "iu", "integers").astype(np.int64, order="C")
        refuse(~np.isfinite(vertices).all(axis=1), "vertices with a coordinate that is not finite")
        refuse((np.abs(vertices) > _LENGTHS[1]).any(axis=1), f"vertices with a coordinate over {_LENGTHS[1]:g}")
        refuse(
            ((triangles < 0) | (triangles >= len(vertices))).any(axis=1),
            f"triangles with a vertex number outside 0 to {len(vertices) - 1}",
        )
        vertex_map = _weld(vertices, triangles)
        triangles = vertex_map[triangles]
        refuse(_degenerate(vertices[triangles]), "degenerate triangles, which have no area")
        _refuse_repeats(triangles)
        store(self, vertices=vertices, triangles=triangles, vertex_map=vertex_map, face_map=np.arange(len(triangles)))

    def oriented(self) -> "Mesh":
        """Return the mesh with consistent normals that point out of every body. All numbering stays.

        A closed surface within a body is a cavity, and its normals point into the hollow. What bounds no body
        (an open screen, a fin, an inner wall) takes the side of most of its triangles, up to the edges where
        three or more meet; with `keep_normals`, everything does. Hanging nodes, also along a curve, and cracks up to a
        thousandth of an edge, do not part a surface. A triangle is turned by exchanging its last two corners.

        Raises
        ------
        InputError
            If a surface has only one side.
        """
        sides = two_sides(self)
        turned = sides.odd if self.keep_normals else sides.wrong
        mesh = copy.copy(self)
        store(mesh, triangles=np.where(turned[:, None], self.triangles[:, [0, 2, 1]], self.triangles))
        return mesh


def store(mesh: Mesh, **arrays: Array) -> None:
    """Give read-only arrays to a mesh that is still being made."""
    for name, array in arrays.items():
        array.flags.writeable = False
        object.__setattr__(mesh, name, array)


def two_sides(mesh: Mesh) -> Sides:
    """Return which triangles face the wrong way, or refuse a surface that has no right way."""
    sides = find_sides(mesh.vertices, mesh.triangles)
    if sides.one_sided.any():
        raise InputError(
            "the mesh has no orientation: like a Moebius strip, a non-orientable surface is formed by triangles "
            f"{listed(sides.one_sided)}. Look for wrongly joined triangles; only the single layer needs no normals"
        )
    return sides


def _three_columns(values: Array, name: str, kinds: str, expected: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name}: expected shape (n, 3), got rows of different lengths") from None
    if array.ndim != 2 or array.shape[1] != 3 or len(array) == 0:
        raise InputError(f"{name}: expected shape (n, 3) with n at least 1, got {array.shape}")
    if array.dtype.kind not in kinds:
        raise InputError(f"{name}: expected {expected}, got {array.dtype}")
    return array


def listed(flags: Array | np.bool) -> str:
    """Return the numbers of the first flags that are set, for a message."""
    numbers = np.flatnonzero(flags)
    more = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
    return f"number {', '.join(map(str, numbers[:10]))}{more} (counted from 0)"


def refuse(bad: Array | np.bool, what: str) -> None:
    """Raise `InputError` with the numbers of the flags that are set, if any is."""
    if bad.any():
        raise InputError(f"the mesh has {what}: {listed(bad)}")


def _weld(vertices: Array, triangles: Array) -> Array:
    """Return for each used vertex the first used one at the same place, and for any other itself."""
    used = np.flatnonzero(np.bincount(triangles.ravel()))
    tolerance = _SAME_POINT * np.abs(vertices[used]).max()
    # Equal points have equal heights along any direction. A skew one clears nearly all others with a sort.
    heights = vertices[used] @ np.sqrt([0.2, np.pi / 10, 0.8 - np.pi / 10])
    order = np.argsort(heights)
    tied = np.diff(heights[order]) <= 2 * tolerance
    replacement = np.arange(len(vertices))
    if not tied.any():
        return replacement
    from scipy.spatial import KDTree

    suspects = np.sort(used[order[np.append(tied, False) | np.append(False, tied)]])
    places, place_of = np.unique(vertices[suspects], axis=0, return_inverse=True)
    links = KDTree(places).query_pairs(tolerance, output_type="ndarray")
    group_of = components(len(places), *links.T)[place_of.ravel()]
    replacement[suspects] = suspects[np.unique(group_of, return_index=True)[1][group_of]]
    return replacement


def _lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...x,...x->...", vectors, vectors))


def edge_lengths(corners: Array) -> Array:
    """Return the length of the edge opposite each corner, shape (n, 3), from corners of shape (n, 3, 3)."""
    return _lengths(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]])


def areas(corners: Array) -> Array:
    """Return the areas, shape (n,), from corners of shape (n, 3, 3)."""
    return _lengths(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])) / 2


def _degenerate(corners: Array) -> Array:
    longest = edge_lengths(corners).max(axis=1)
    least_height = np.maximum(_FLAT * longest + np.finfo(float).eps * _lengths(corners[:, 0]), _LENGTHS[0])
    return 2 * areas(corners) <= least_height * longest


def _refuse_repeats(triangles: Array) -> None:
    corners = np.sort(triangles, axis=1)
    order = np.lexsort((corners[:, 2], corners[:, 0] * (corners.max() + 1) + corners[:, 1]))
    repeats = np.flatnonzero((np.diff(corners[order], axis=0) == 0).all(axis=1))
    if len(repeats):
        first = repeats[order[repeats + 1].argmin()]
        raise InputError(
            f"the mesh has repeated triangles: number {order[first + 1]} has the same corners as number "
            f"{order[first]} (counted from 0; {len(repeats):,} in all)"
        )


def sphere(level: int) -> Mesh:
    """Return the unit sphere as an octahedron refined `level` times: 8 * 4**level triangles.

    Each refinement cuts every triangle in four and moves the new vertices onto the sphere. Normals point
    outwards. `level` runs from 0 to 10.
    """
    if isinstance(level, bool) or not isinstance(level, Integral) or not 0 <= int(level) <= MAX_SPHERE_LEVEL:
        raise InputError(
            f"sphere level: expected an integer from 0 to {MAX_SPHERE_LEVEL} "
            f"({8 * 4**MAX_SPHERE_LEVEL:,} triangles), got {level!r}"
        )
    vertices = np.concatenate([np.eye(3), -np.eye(3)])
    triangles = np.array([[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]])
    for _ in range(level):
        n = len(vertices)
        following = np.roll(triangles, -1, axis=1)
        keys = np.minimum(triangles, following) * n + np.maximum(triangles, following)
        edges, edge_of = np.unique(keys.ravel(), return_inverse=True)
        middles = vertices[edges // n] + vertices[edges % n]
        vertices = np.concatenate([vertices, middles / _lengths(middles)[:, None]])
        (a, b, c), (ab, bc, ca) = triangles.T, n + edge_of.reshape(-1, 3).T
        triangles = np.stack([a, ab, ca, ab, b, bc, ca, bc, c, ab, bc, ca], axis=1).reshape(-1, 3)
    return Mesh(vertices, triangles)
