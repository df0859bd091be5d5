"""The Chebyshev moments of pairs of triangles, touching or not, by Gauss rules.

Where two triangles share corners, the product of the two is a cone with its tip in the singularity, and
x - y scales with the distance from the tip (Sauter and Schwab, Boundary Element Methods, chapter 5). The
mean over the pair is then a mean over the cone's far faces, which are pairs of disjoint simplices, and over
the scale. The scale integrates out exactly, as one matrix applied to the moments of the faces.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pqraaa.bem.gauss import add_box, gauss_rule, plan_boxes
from pqraaa.bem.geometry import (
    Triangle,
    area,
    diameter,
    inner_kernel,
    minus,
    norm,
    outer_kernel,
    point_in,
    sharpest_first,
    times,
)
from pqraaa.core.types import Array
from pqraaa.kernels.tiles import FOLDED

# By the number of shared corners, which come first in both triangles: the far faces, as the corners of two
# simplices among the pair's six, and each face's share of the cone.
_FACES = np.array(
    [
        [[0, 1, 2, 3, 4, 5]] * 4,
        [[1, 2, 2, 3, 4, 5], [4, 5, 5, 0, 1, 2]] * 2,
        [[2, 2, 2, 3, 4, 5], [5, 5, 5, 0, 1, 2], [0, 2, 2, 4, 5, 5], [1, 2, 2, 3, 5, 5]],
        [[0, 0, 0, 1, 2, 2], [1, 1, 1, 2, 0, 0], [2, 2, 2, 0, 1, 1], [0, 0, 0, 0, 0, 0]],
    ]
)
_SHARES = np.array([[6, 0, 0, 0], [3, 3, 0, 0], [1, 1, 2, 2], [2, 2, 2, 0]]) / 6
_EPSILON = float(np.finfo(float).eps)


def scale_matrices(n_moments: int) -> Array:
    """Return the maps from the faces' moments to the pair's, for 1, 2 and 3 shared corners: (3, p, p)."""
    scale, weights = gauss_rule(n_moments // 2 + 2)
    # The density of the scale, divided by the scale because the kernel has 1 / r.
    densities = weights * np.array([4 * scale**2, 12 * scale * (1 - scale), 12 * (1 - scale) ** 2])
    x = np.cos(np.pi * (np.arange(n_moments) + 0.5) / n_moments)
    values = np.array([densities @ chebvander(scale * (node + 1) - 1, n_moments - 1) for node in x])
    to_coefficients = chebvander(x, n_moments - 1) * 2 / n_moments
    to_coefficients[:, 0] /= 2
    return np.ascontiguousarray(np.tensordot(values, to_coefficients, axes=(0, 0)))


@inner_kernel
def _load(vertices: Array, triangles: Array, i: int, j: int, scale: float, ids: Array, corners: Array) -> int:
    """Write the six corners, scaled and relative to the first. Return how many are shared; they come first."""
    for k in range(3):
        ids[k], ids[3 + k] = triangles[i, k], triangles[j, k]
    shared = 0
    for a in range(3):
        for b in range(3 + shared, 6):
            if ids[a] == ids[b]:
                ids[a], ids[shared] = ids[shared], ids[a]
                ids[b], ids[3 + shared] = ids[3 + shared], ids[b]
                shared += 1
                break
    origin = point_in(vertices, ids[0])
    for k in range(6):
        corners[k, 0], corners[k, 1], corners[k, 2] = times(minus(point_in(vertices, ids[k]), origin), scale)
    return shared


@inner_kernel
def _simplex(corners: Array, shared: int, face: int, side: int) -> Triangle:
    a, b, c = (
        _FACES[shared, face, 3 * side],
        _FACES[shared, face, 3 * side + 1],
        _FACES[shared, face, 3 * side + 2],
    )
    simplex = point_in(corners, a), point_in(corners, b), point_in(corners, c)
    return simplex if b == c else sharpest_first(simplex)


@outer_kernel
def gauss_moments(
    vertices: Array,
    triangles: Array,
    first: Array,
    second: Array,
    tolerances: Array,
    reach: float,
    wavenumber: float,
    scalings: Array,
    work: tuple[Array, Array, Array, Array, Array],
    out: Array,
    rounding: Array,
) -> None:
    """Integrate T_k(2 r / reach - 1) / (4 pi r) over each pair of triangles that Gauss rules can afford.

    Parameters
    ----------
    vertices, triangles
        The mesh.
    first, second, tolerances
        The triangles of each pair and its tolerance, as `plan_boxes` means it; shape (n,).
    reach, wavenumber
        The largest r and |kappa|.
    scalings
        From `scale_matrices`.
    work
        From `workspace`, then room for six vertex numbers and their coordinates.
    out
        Receives the integrals, shape (n, p), or NaN where the triangles are too close.
    rounding
        Receives the relative error that rounding may leave in each pair, shape (n,).
    """
    sums, boxes, nodes, ids, corners = work
    scale, zero = 2 / reach, np.int64(0)  # numba would compile anew for each literal argument
    for n in range(len(first)):
        shared = _load(vertices, triangles, first[n], second[n], scale, ids, corners)
        factor, flatness = 1 / (4 * np.pi * scale**3), 0.0
        for side in range(2):
            whole = _simplex(corners, zero, zero, side)
            size, length = area(whole), diameter(whole)
            # A corner's rounding, relative to the triangle's height.
            factor, flatness = factor * size, max(flatness, max(length, norm(whole[0])) * length / size)
        rounding[n] = _EPSILON * (4 + flatness)
        tolerance = max(tolerances[n], rounding[n])

        for k in range(len(sums)):
            for lane in range(FOLDED):
                sums[k, lane] = 0.0
        for face in range(4):
            if _SHARES[shared, face] > 0:
                s, t = _simplex(corners, shared, face, zero), _simplex(corners, shared, face, zero + 1)
                count = plan_boxes(s, t, wavenumber / scale, tolerance, boxes)
                if count == 0:
                    factor = np.nan
                    break
                for box in range(count):
                    add_box(s, t, boxes, box, _SHARES[shared, face], nodes, sums)

        for k in range(out.shape[1]):
            total = 0.0
            for lane in range(FOLDED):
                total += sums[k, lane]
            sums[k, 0] = total
            if shared:
                total = 0.0
                for m in range(k + 1):
                    total += scalings[shared - 1, k, m] * sums[m, 0]
            out[n, k] = factor * total
