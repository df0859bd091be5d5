"""The geometry of a mesh's triangles, and of pairs of them, as the quadrature needs it.

What is zero but for rounding is made zero here: the heights of coplanar triangles over each other, and the products
of perpendicular vectors. Only elementwise arithmetic is used, so a pair's rounding does not depend on the others.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pqraaa.bem.mesh import Mesh, areas, edge_lengths
from pqraaa.bem.singular import cases_of
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array


def dots(a: Array, b: Array) -> Array:
    """Return the scalar products along the last axis, of length 3."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def farthest(corners: Array) -> Array:
    """Return the largest distance within each pair of triangles, from corners of shape (n, 2, 3, 3)."""
    offsets = corners[:, 0, :, None] - corners[:, 1, None, :]
    return np.sqrt(dots(offsets, offsets).max(axis=(1, 2)))


def unit_normals(corners: Array) -> Array:
    """Return the normals, shape (n, 3), by the right-hand rule from corners of shape (n, 3, 3)."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    return normals / np.sqrt(dots(normals, normals))[:, None]


def shape_curls(corners: Array) -> Array:
    """Return n x grad of each corner's linear shape function, shape (n, 3, 3)."""
    return (corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]]) / (2 * areas(corners))[:, None, None]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of triangles.

    Attributes
    ----------
    corners : (n, 2, 3, 3); each triangle's first is opposite its shortest edge
    areas : (n,), the product of the two
    cases : (n,), how they touch, from `cases_of`
    rounding : (n,), the relative error that rounding may leave in a sum over nodes
    """

    corners: Array
    areas: Array
    cases: Array
    rounding: Array

    def __getitem__(self, chosen: Array | slice) -> "Pairs":
        return Pairs(self.corners[chosen], self.areas[chosen], self.cases[chosen], self.rounding[chosen])


class Surface:
    """A mesh whose `triangles` are rotated so that the sharpest corner is the first."""

    def __init__(self, mesh: Mesh) -> None:
        self._vertices = mesh.vertices
        corners = mesh.vertices[mesh.triangles]
        lengths = edge_lengths(corners)
        self.triangles = np.take_along_axis(mesh.triangles, (lengths.argmin(axis=1)[:, None] + np.arange(3)) % 3, 1)
        self.diameters, self._areas = lengths.max(axis=1), areas(corners)
        self.centroids = (corners[:, 0] + corners[:, 1] + corners[:, 2]) / 3
        self.extent = float(np.linalg.norm([np.ptp(corners[:, :, axis]) for axis in range(3)]))

    def corners(self, triangles: Array) -> Array:
        """Return the corners of these triangles, shape (*triangles.shape, 3, 3)."""
        return self._vertices.take(self.triangles.take(triangles, axis=0), axis=0)

    def pairs(self, first: Array, second: Array) -> Pairs:
        numbers = self.triangles.take(np.stack([first, second], axis=1), axis=0)
        corners = self._vertices.take(numbers, axis=0)
        offset = corners[:, 1, 0] - corners[:, 0, 0]
        (s, s_area), (t, t_area) = ((self.diameters.take(k), self._areas.take(k)) for k in (first, second))
        # A corner's rounding, relative to the triangle's height.
        flatness = np.maximum(s * s / s_area, np.maximum(t, np.sqrt(dots(offset, offset))) * t / t_area)
        return Pairs(corners, s_area * t_area, cases_of(numbers[:, 0], numbers[:, 1]), EPS * (4 + flatness))

    @cached_property
    def _frames(self) -> tuple[Array, Array, Array]:
        """Each triangle's normal, the rounding of its coordinates, and the angle by which that may tilt it."""
        corners = self._vertices[self.triangles]
        blur = 4 * EPS * np.sqrt(dots(corners, corners).max(axis=1))
        return unit_normals(corners), blur, blur * self.diameters / self._areas

    def heights(self, first: Array, second: Array, corners: Array) -> Array:
        """Return the heights of the first triangle's corners over the second, along its normal: (n, 3)."""
        normals, blur, tilt = self._frames
        offsets = corners[:, 0] - corners[:, 1, :1]
        heights = dots(offsets, normals[second, None])
        noise = (blur[first] + blur[second])[:, None] + tilt[second, None] * np.sqrt(dots(offsets, offsets))
        # This also puts shared corners at 0, as the cones require.
        return np.where(np.abs(heights) > noise, heights, 0.0)

    def products(self, first: Array, second: Array) -> tuple[Array, Array]:
        """Return the scalar products of the two normals, (n,), and of the shape functions' curls, (n, 3, 3)."""
        normals, _, tilt = self._frames
        noise = tilt[first] + tilt[second]
        s, t = (shape_curls(self.corners(k)) for k in (first, second))
        cosines, curls = dots(normals[first], normals[second]), dots(s[:, :, None], t[:, None])
        lengths = np.sqrt(dots(s, s))[:, :, None] * np.sqrt(dots(t, t))[:, None]
        return cosines * (np.abs(cosines) > noise), curls * (np.abs(curls) > noise[:, None, None] * lengths)
