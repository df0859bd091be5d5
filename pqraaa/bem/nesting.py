"""Which closed surfaces are cavities: those that lie within an odd number of others."""

import numpy as np

from pqraaa.core.types import Array

# Rays run along the last axis of this frame, which is skew so that they miss the edges of regular meshes.
_FRAME = np.linalg.qr(np.sqrt([[2, 3, 5], [19, 7, 11], [13, 23, 29]]))[0]
# A surface is within another if this many of its points are, so that bodies which overlap stay bodies.
_PROBES = 8


def cavities(corners: Array, normals: Array, surface: Array, volumes: Array) -> Array:
    """Return for each closed surface whether it is a cavity, shape (m,).

    Parameters
    ----------
    corners, normals, surface
        Of each triangle: shape (n, 3, 3); the outward cross product of its edges, (n, 3); its surface, (n,).
    volumes
        What each surface encloses, in any unit, shape (m,).
    """
    m = len(volumes)
    counts = np.bincount(surface, minlength=m)
    present = np.flatnonzero(counts)
    places = (np.cumsum(counts) - counts)[present, None] + counts[present, None] * np.arange(_PROBES) // _PROBES
    probed = np.argsort(surface, kind="stable")[places.ravel()]
    # Just under the surface, since another body may touch it.
    depth = 1e-3 / np.sqrt(np.linalg.norm(normals[probed], axis=1, keepdims=True))
    probes = corners[probed].mean(axis=1) - depth * normals[probed]

    probe, crossed = _crossings(probes @ _FRAME, corners @ _FRAME)
    pairs, crossings = np.unique(probe * m + surface[crossed], return_counts=True)
    probe, around = np.divmod(pairs[crossings % 2 == 1], m)
    pairs, probes_within = np.unique(present[probe // _PROBES] * m + around, return_counts=True)
    inner, outer = np.divmod(pairs[probes_within == _PROBES], m)
    return np.bincount(inner[volumes[inner] < volumes[outer]], minlength=m) % 2 == 1


def _crossings(points: Array, corners: Array) -> tuple[Array, Array]:
    """Return the numbers of the point and of the triangle, wherever a triangle lies straight above a point."""
    from scipy.spatial import KDTree

    tree = KDTree(points[:, :2])
    centres = corners[..., :2].mean(axis=1)
    radii = np.linalg.norm(corners[..., :2] - centres[:, None], axis=2).max(axis=1)
    counts = tree.query_ball_point(centres, radii, return_length=True)
    near = np.flatnonzero(counts)
    point = np.concatenate(tree.query_ball_point(centres[near], radii[near]))
    triangle = np.repeat(near, counts[near])
    x, y, z = np.moveaxis(corners[triangle] - points[point, None], 2, 0)
    weights = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
    weights *= np.sign(weights[:, :1])
    hit = (weights > 0).all(axis=1) & (np.vecdot(weights, z) > 0)
    return point[hit], triangle[hit]
