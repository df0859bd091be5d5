"""Free edges that lie on each other, as at hanging nodes and where copies of a vertex differ in the last digits."""

import numpy as np

from pqraaa.core.types import Array

# The widest crack that is a seam, relative to the shorter edge.
_GAP = 1e-3
# Where an edge is probed: not in the middle or at a third, where a node may hang.
_PROBE = (3 - 5**0.5) / 2
# The angle below which two directions are the same, and that above which a rim has a corner and no curve.
_PARALLEL, _CORNER = 0.014, 0.9
_TWIST = 0.3  # of a chord's distance from its curve: how far another may lie out of the curve's plane
_COVERED = 0.6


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
    probes, (bends, normals) = tails + _PROBE * (heads - tails), _bends(tails, heads, along)

    near = KDTree(probes).query_ball_point((tails + heads) / 2, lengths * (1 + bends / 2) / 2)
    edge, other = np.concatenate(near).astype(int), np.repeat(np.arange(len(near)), list(map(len, near)))
    offsets, cracks = probes[edge] - tails[other], _GAP * np.minimum(lengths[edge], lengths[other])
    coarser = np.where((lengths * bends)[edge] > (lengths * bends)[other], edge, other)
    bulges = (lengths * bends)[coarser] / 8
    joined = np.linalg.norm(np.cross(offsets, along[other]), axis=1) <= cracks + 2 * bulges
    joined &= np.abs(np.vecdot(offsets, normals[coarser])) <= cracks + _TWIST * bulges
    cosines = np.vecdot(along[edge], along[other])
    alike = np.cos(_PARALLEL + 1.5 * np.maximum(bends[edge], bends[other]))
    joined &= np.abs(cosines) > alike
    # This leaves out the edge itself, and the rim of a second sheet that lies close on the first.
    joined &= np.vecdot(wings[edge], wings[other]) < alike
    edge, other, cosines, alike = edge[joined], other[joined], cosines[joined], alike[joined]
    _, firsts, place = np.unique(edge, return_index=True, return_inverse=True)
    forks = np.vecdot(wings[other], wings[other[firsts]][place]) < alike
    firsts = firsts[np.bincount(place, forks, len(firsts)) == 0]
    edge, other, same_way = edge[firsts], other[firsts], cosines[firsts] > 0
    # The probe of a long chord may be far from all the short ones that cover it.
    covered = np.bincount(other, lengths[edge], len(lengths)) > _COVERED * lengths
    back = np.unique(other, return_index=True)[1]
    back = back[covered[other[back]] & ~np.isin(other[back], edge)]
    return np.append(edge, other[back]), np.append(other, edge[back]), np.append(same_way, same_way[back])


def _bends(tails: Array, heads: Array, along: Array) -> tuple[Array, Array]:
    """Return the angle by which the rim turns at each edge, and the normal (n, 3) of the plane in which it does.

    That is at the end where it turns less, of those that are no corners.
    """
    from scipy.spatial import KDTree

    n, outwards = len(along), np.vstack([-along, along])
    pairs = KDTree(np.vstack([tails, heads])).query_pairs(0.0, output_type="ndarray")
    one, other = np.vstack([pairs, pairs[:, ::-1]]).T
    angles = np.arccos(np.clip(-np.vecdot(outwards[one], outwards[other]), -1, 1))
    order = np.argsort(-angles)[np.count_nonzero(angles >= _CORNER) :]
    ends, sharpest = np.unique(one[order], return_index=True)
    turns, normals = np.full(2 * n, np.inf), np.zeros((2 * n, 3))
    turns[ends], normals[ends] = angles[order[sharpest]], np.cross(outwards[ends], outwards[other[order[sharpest]]])
    lesser = turns.reshape(2, n).argmin(axis=0) * n + np.arange(n)
    sines = np.linalg.norm(normals[lesser], axis=1, keepdims=True)
    return np.nan_to_num(turns[lesser], posinf=0.0), normals[lesser] / sines.clip(min=1e-8)
