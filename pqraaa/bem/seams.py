"""Free edges that lie on each other, as at hanging nodes and where copies of a vertex differ in the last digits."""

import numpy as np

from pqraaa.core.types import Array

# The widest crack that is a seam, relative to the shorter edge.
_GAP = 1e-3
# Where an edge is probed: not in the middle or at a third, where a node may hang.
_PROBE = (3 - 5**0.5) / 2
# The angle below which two directions are the same, and that above which a rim has a corner and no curve.
_PARALLEL, _CORNER = 0.014, 0.9


def seams(tails: Array, heads: Array, tips: Array) -> tuple[Array, Array, Array]:
    """Return the edges that run along exactly one other sheet, an edge of that, and whether the two run the same way.

    Edges go from `tails` to `heads`, and `tips` are the third corners of their triangles: all of shape (n, 3).
    Two patches that cut one curve into different chords are as far apart as the chords are from the curve.
    """
    from scipy.spatial import KDTree

    lengths = np.linalg.norm(heads - tails, axis=1)
    along = (heads - tails) / lengths[:, None]
    wings = np.cross(along, np.cross(tips - tails, along))
    wings /= np.linalg.norm(wings, axis=1, keepdims=True)
    probes, bends = tails + _PROBE * (heads - tails), _bends(tails, heads, along)

    near = KDTree(probes).query_ball_point((tails + heads) / 2, lengths * (1 + bends / 2) / 2)
    edge, other = np.concatenate(near).astype(int), np.repeat(np.arange(len(near)), list(map(len, near)))
    gaps = np.linalg.norm(np.cross(probes[edge] - tails[other], along[other]), axis=1)
    bulges = np.maximum((lengths * bends)[edge], (lengths * bends)[other]) / 4  # twice a chord's
    cosines = np.vecdot(along[edge], along[other])
    alike = np.cos(_PARALLEL + 1.5 * np.maximum(bends[edge], bends[other]))
    joined = (gaps <= _GAP * np.minimum(lengths[edge], lengths[other]) + bulges) & (np.abs(cosines) > alike)
    # This leaves out the edge itself, and the rim of a second sheet that lies close on the first.
    joined &= np.vecdot(wings[edge], wings[other]) < alike
    edge, other, cosines, alike = edge[joined], other[joined], cosines[joined], alike[joined]
    _, firsts, place = np.unique(edge, return_index=True, return_inverse=True)
    forks = np.vecdot(wings[other], wings[other[firsts]][place]) < alike
    firsts = firsts[np.bincount(place, forks, len(firsts)) == 0]
    return edge[firsts], other[firsts], cosines[firsts] > 0


def _bends(tails: Array, heads: Array, along: Array) -> Array:
    """The angle by which the rim turns at each edge: the lesser of its two ends', of those that are no corners."""
    from scipy.spatial import KDTree

    outwards, turns = np.vstack([-along, along]), np.full(2 * len(along), -np.inf)
    one, other = KDTree(np.vstack([tails, heads])).query_pairs(0.0, output_type="ndarray").T
    angles = np.arccos(np.clip(-np.vecdot(outwards[one], outwards[other]), -1, 1))
    for ends in (one, other):
        np.maximum.at(turns, ends[angles < _CORNER], angles[angles < _CORNER])
    return np.nan_to_num(np.abs(turns).reshape(2, -1).min(axis=0), posinf=0.0)
