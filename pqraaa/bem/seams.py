"""Free edges that lie on each other, as at hanging nodes and where copies of a vertex differ in the last digits."""

import numpy as np

from pqraaa.core.types import Array

# The widest crack that is a seam, relative to the shorter edge.
_GAP = 1e-3
# Where an edge is probed: not in the middle or at a third, where a node may hang.
_PROBE = (3 - 5**0.5) / 2
# The cosine above which two directions are the same.
_PARALLEL = 0.9999


def seams(tails: Array, heads: Array, tips: Array) -> tuple[Array, Array, Array]:
    """Return the edges that run along exactly one other, that other, and whether the two run the same way.

    Edges go from `tails` to `heads`, and `tips` are the third corners of their triangles: all of shape (n, 3).
    """
    from scipy.spatial import KDTree

    lengths = np.linalg.norm(heads - tails, axis=1)
    along = (heads - tails) / lengths[:, None]
    wings = np.cross(along, np.cross(tips - tails, along))
    wings /= np.linalg.norm(wings, axis=1, keepdims=True)
    probes = tails + _PROBE * (heads - tails)

    near = KDTree(probes).query_ball_point((tails + heads) / 2, lengths / 2)
    edge, other = np.concatenate(near).astype(int), np.repeat(np.arange(len(near)), list(map(len, near)))
    gaps = np.linalg.norm(np.cross(probes[edge] - tails[other], along[other]), axis=1)
    cosines = np.vecdot(along[edge], along[other])
    joined = (gaps <= _GAP * np.minimum(lengths[edge], lengths[other])) & (np.abs(cosines) > _PARALLEL)
    # This leaves out the edge itself, and the rim of a second sheet that lies close on the first.
    joined &= np.vecdot(wings[edge], wings[other]) < _PARALLEL
    joined &= np.bincount(edge[joined], minlength=len(near))[edge] == 1
    return edge[joined], other[joined], cosines[joined] > 0
