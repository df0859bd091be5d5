"""Faces with any number of corners, and cutting them into triangles."""

import warnings
from dataclasses import dataclass

import numpy as np

from pqraaa.bem.mesh import refuse
from pqraaa.core.types import Array
from pqraaa.errors import InputError

# An angle this close to straight is straight: files hold six or seven digits.
_STRAIGHT = 1e-5


@dataclass(frozen=True)
class Polygons:
    """A surface as a file holds it.

    Attributes
    ----------
    points
        Coordinates, shape (n_points, 3).
    sizes
        The number of corners of each face, shape (n_faces,).
    corners
        The indices into `points` of one face after the other, shape (sizes.sum(),).
    faces
        Their numbers in the file, shape (n_faces,), if not 0, 1, 2 and so on: a strip is one face there.
    """

    points: Array
    sizes: Array
    corners: Array
    faces: Array | None = None


def in_space(points: Array) -> Array:
    """Return the points, with z = 0 if they have two coordinates."""
    return np.pad(points, ((0, 0), (0, 1))) if points.shape[1:] == (2,) else points


def following(polygons: Polygons) -> Array:
    """Return the next corner round its face for each corner."""
    ends = np.cumsum(polygons.sizes)
    result = np.roll(polygons.corners, -1)
    result[ends - 1] = polygons.corners[ends - polygons.sizes]
    return result


def warn_of_curved(count: int | np.integer) -> None:
    """Say that so many elements lose the nodes on their edges, if any do."""
    if count:
        message = f"{count:,} curved elements (second order or higher) are taken as flat through their corners"
        warnings.warn(message, stacklevel=1)


def triangulate(polygons: Polygons, split: bool) -> tuple[Array, Array]:
    """Return triangles, shape (n, 3), in the order and sense of the faces, and the face of each, shape (n,)."""
    faces = np.arange(len(polygons.sizes)) if polygons.faces is None else polygons.faces
    if (polygons.sizes == 3).all():
        return polygons.corners.reshape(-1, 3), faces
    sizes, corners = _without_repeats(polygons)
    if not split and (sizes > 3).any():
        raise InputError(
            f"part of the surface is not triangles ({np.count_nonzero(sizes > 3):,} quadrilaterals or polygons); "
            "set split_quads = true to cut them, or export triangles only"
        )
    face = np.repeat(faces, sizes - 2)
    triangles = np.empty((len(face), 3), np.int64)
    starts, (crossed, repeated) = np.cumsum(sizes) - sizes, np.zeros((2, len(sizes)), bool)
    places = np.unique(polygons.points + 0.0, axis=0, return_inverse=True)[1].ravel()
    for size in np.unique(sizes):
        which = np.flatnonzero(sizes == size)
        rings = corners[starts[which, None] + np.arange(size)]
        if size > 3:
            # Cut along different diagonals, the copies would no longer show.
            repeated[np.delete(which, np.unique(np.sort(places[rings]), axis=0, return_index=True)[1])] = True
            cuts, crossed[which] = _cut(polygons.points[rings].astype(float))
            rings = np.take_along_axis(rings, cuts.reshape(len(which), -1), axis=1)
        triangles[((starts[which] - 2 * which)[:, None] + np.arange(size - 2)).ravel()] = rings.reshape(-1, 3)
    refuse(crossed, "faces that cross themselves or have no area")
    refuse(repeated, "faces that repeat an earlier one, as where both sides are exported")
    return triangles, face


def _without_repeats(polygons: Polygons) -> tuple[Array, Array]:
    """Return sizes and corners without those that repeat the one before: many codes write a triangle as a quad."""
    points, sizes, corners = polygons.points, polygons.sizes, polygons.corners
    refuse(sizes < 3, "faces with fewer than three corners")
    refuse(~np.isfinite(points).all(axis=1), "vertices with a coordinate that is not finite")
    starts = np.cumsum(sizes) - sizes
    outside = np.logical_or.reduceat((corners < 0) | (corners >= len(points)), starts)
    refuse(outside, f"faces with a vertex number outside 0 to {len(points) - 1}")
    kept = (points[corners] != points[following(polygons)]).any(axis=1)
    sizes = np.add.reduceat(kept, starts, dtype=np.int64)
    refuse(sizes < 3, "degenerate faces, which have no area")
    return sizes, corners[kept]


def _cut(points: Array) -> tuple[Array, Array]:
    """Return the triangles of m polygons, shape (m, k - 2, 3), and which failed, from points of shape (m, k, 3)."""
    flat = _flattened(points)
    ears, quad, stuck = _clip_ears(flat)
    halves = quad[:, [[[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]]]
    rows = np.arange(len(flat))
    worst = [_shape(*flat[rows[:, None], halves[:, way].transpose(2, 0, 1)]).min(axis=1) for way in (0, 1)]
    # The margin keeps rounding from choosing the diagonal of a rectangle.
    second = worst[1] > worst[0] + 1e-3 * np.abs(worst[0])
    return np.concatenate([ears, halves[rows, second.astype(int)]], axis=1), stuck | ~(np.maximum(*worst) > 0)


def _flattened(points: Array) -> Array:
    """Return the corners as complex numbers, shape (m, k), seen against each polygon's mean normal."""
    points = points - points[:, :1]
    normal = np.cross(points[:, 1:-1], points[:, 2:]).sum(axis=1)
    normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), np.finfo(float).tiny)
    across = np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)])
    return np.vecdot(points, across[:, None]) + 1j * np.vecdot(points, np.cross(normal, across)[:, None])


def _shape(a: Array, b: Array, c: Array) -> Array:
    """Return area over squared edges: largest if equilateral, and negative if clockwise."""
    squares = np.abs(b - a) ** 2 + np.abs(c - b) ** 2 + np.abs(a - c) ** 2
    return ((b - a).conj() * (c - a)).imag / np.maximum(squares, np.finfo(float).tiny)


def _clip_ears(flat: Array) -> tuple[Array, Array, Array]:
    """Cut the best-shaped ear off all polygons until four corners are left (Meisters, 1975).

    Returns the ears (m, k - 4, 3), the corners left (m, 4), and which polygons ran out of ears (m,).
    """
    m, k = flat.shape
    rows, ring = np.arange(m)[:, None], np.broadcast_to(np.arange(k), (m, k))
    ears, stuck = np.empty((m, k - 4, 3), np.int64), np.zeros(m, bool)
    for size in range(k, 4, -1):
        z = flat[rows, ring]
        merit = _shape(np.roll(z, 1, axis=1), z, np.roll(z, -1, axis=1))
        ear, trying = np.zeros((m, 3), np.int64), np.flatnonzero(~stuck)
        while len(trying):
            tip = merit[trying].argmax(axis=1)
            ear[trying] = (tip[:, None] + [-1, 0, 1]) % size
            stuck[trying] = merit[trying, tip] <= 0
            merit[trying, tip] = 0
            trying = trying[_holds_a_corner(z[trying[:, None], ear[trying]], z[trying]) & ~stuck[trying]]
        ears[:, k - size] = ring[rows, ear]
        ring = ring[np.arange(size) != ear[:, 1:2]].reshape(m, size - 1)
    return ears, ring, stuck


def _holds_a_corner(ear: Array, z: Array) -> Array:
    """Return whether each triangle, shape (m, 3), has one of the points (m, k) in it or on it, corners aside."""
    offsets = z[:, None] - ear[..., None]
    turns = (np.roll(ear, -1, axis=1) - ear).conj()[..., None] * offsets
    return ((turns.imag >= -_STRAIGHT * np.abs(turns)) & (offsets != 0)).all(axis=1).any(axis=1)
