"""The Chebyshev moments of pairs of triangles, from which a Galerkin entry follows for any wavenumber.

Where two triangles share corners, the product of the two is a cone with its tip in the singularity, and
x - y scales with the distance from the tip (Sauter and Schwab, Boundary Element Methods, chapter 5). The
mean over the pair is then a mean over the cone's far faces, which are pairs of disjoint simplices, and over
the scale. The scale integrates out exactly, as one matrix applied to the moments of the faces.
"""

from math import exp

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from pqraaa.bem.gauss import Workspace, add_by_gauss, gauss_rule
from pqraaa.bem.geometry import (
    Triangle,
    area,
    between,
    diameter,
    farthest,
    inner_kernel,
    minus,
    point_in,
    sharpest_first,
    squared_distance,
    times,
)
from pqraaa.bem.potential import MAX_PHASE, add_by_potential
from pqraaa.core.jit import kernel
from pqraaa.core.types import Array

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
    """Write the six corners, shared ones first, relative to the first and scaled. Return how many are shared."""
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
    for k in range(6):
        offset = minus(point_in(vertices, ids[k]), point_in(vertices, ids[0]))
        corners[k, 0], corners[k, 1], corners[k, 2] = times(offset, scale)
    return shared


@inner_kernel
def _simplex(corners: Array, a: int, b: int, c: int) -> Triangle:
    simplex = point_in(corners, a), point_in(corners, b), point_in(corners, c)
    return simplex if b == c else sharpest_first(simplex)


@inner_kernel
def _add_close_pair(s: Triangle, t: Triangle, wavenumber: float, tolerance: float, work: Workspace) -> None:
    """Add the moments of any two triangles, halving them until the closed form or a Gauss rule applies."""
    stack = [(s, t, 1.0)]
    while stack:
        s, t, weight = stack.pop()
        if weight < 1 and add_by_gauss(s, t, weight, wavenumber, tolerance, work):
            continue
        if wavenumber * farthest(s, t) <= MAX_PHASE:
            add_by_potential(s, t, weight, wavenumber, tolerance, work)
            continue
        if diameter(s) < diameter(t):
            s, t = t, s
        a, b, c = s
        if squared_distance(a, b) < squared_distance(a, c):
            b, c = c, b
        middle = between(a, b, 0.5)
        for end in (a, b):
            stack.append((sharpest_first((end, middle, c)), t, weight / 2))


@inner_kernel
def _mean_moments(
    corners: Array,
    shared: int,
    wavenumber: float,
    tolerance: float,
    scalings: Array,
    work: Workspace,
    out: Array,
) -> None:
    """Set `out` to the means of T_k(r - 1) / r over the pair of triangles in `corners`."""
    moments = work.moments
    for k in range(len(moments)):
        moments[k] = 0.0
    for f in range(4):
        if _SHARES[shared, f] == 0:
            break
        s = _simplex(corners, _FACES[shared, f, 0], _FACES[shared, f, 1], _FACES[shared, f, 2])
        t = _simplex(corners, _FACES[shared, f, 3], _FACES[shared, f, 4], _FACES[shared, f, 5])
        if not add_by_gauss(s, t, _SHARES[shared, f], wavenumber, tolerance, work):
            for k in range(len(moments)):
                moments[k] = 0.0
            s, t = _whole(corners)
            _add_close_pair(sharpest_first(s), sharpest_first(t), wavenumber, tolerance, work)
            shared = 0
            break
    for k in range(len(out)):
        total = moments[k]
        if shared:
            total = 0.0
            for m in range(k + 1):
                total += scalings[shared - 1, k, m] * moments[m]
        out[k] = total


@inner_kernel
def _whole(corners: Array) -> tuple[Triangle, Triangle]:
    first = point_in(corners, 0), point_in(corners, 1), point_in(corners, 2)
    return first, (point_in(corners, 3), point_in(corners, 4), point_in(corners, 5))


@inner_kernel
def _relative_size(moments: Array, probes: Array, enough: float) -> float:
    """Return the largest |entry| at the probes over the integral of 1 / r, or stop once it is `enough`."""
    largest = 0.0
    for probe in range(len(probes)):
        value = 0.0j
        for k in range(len(moments)):
            value += probes[probe, k] * moments[k]
        largest = max(largest, (value.real**2 + value.imag**2) ** 0.5 / moments[0])
        if largest >= enough:
            break
    return largest


@kernel()
def pair_moments(
    vertices: Array,
    triangles: Array,
    first: Array,
    second: Array,
    band: tuple[float, float, float, float],
    probes: Array,
    scalings: Array,
    tolerance: float,
    work: Workspace,
    out: Array,
    errors: Array,
) -> None:
    """Integrate T_k(2 r / R - 1) / (4 pi r) over each pair of triangles.

    Parameters
    ----------
    vertices, triangles
        The mesh.
    first, second
        The triangles of each pair, shape (n,). A pair that repeats the one before it is copied.
    band
        R; the largest |kappa|; the largest -Im kappa, or 0; the error of the Chebyshev series.
    probes
        The factors at some wavenumbers of the band, shape (q, p).
    scalings
        From `scale_matrices`.
    tolerance
        For the quadrature, relative to the entry's largest magnitude at the probes.
    work
        From `workspace`.
    out
        Receives the integrals, shape (n, p).
    errors
        Receives each entry's estimated relative error, series and rounding included, shape (n,).
    """
    reach, wavenumber, growth, series_error = band
    scale = 2 / reach
    wavenumber, growth = wavenumber / scale, growth / scale
    ids, corners, means = np.zeros(6, np.int64), np.zeros((6, 3)), np.zeros(out.shape[1])
    factor = error = 0.0
    for n in range(len(first)):
        if n == 0 or first[n] != first[n - 1] or second[n] != second[n - 1]:
            shared = _load(vertices, triangles, first[n], second[n], scale, ids, corners)
            s, t = _whole(corners)
            area_s, area_t = area(s), area(t)
            factor = area_s * area_t / (4 * np.pi * scale**3)
            rounding = _EPSILON * (4 + max(diameter(s) ** 2 / area_s, diameter(t) ** 2 / area_t))
            envelope = exp(growth * farthest(s, t))
            # The rules' errors are relative to the integral of |kernel|. Where oscillation or damping
            # leaves an entry much smaller than that over the whole band, it is computed again.
            assumed = 0.9
            while True:
                wanted = max(tolerance * assumed, rounding)
                _mean_moments(corners, shared, wavenumber, wanted, scalings, work, means)
                size = _relative_size(means, probes, assumed * envelope) / envelope
                if wanted == rounding or not size < assumed:
                    break
                assumed = size / 2
            error = (wanted + series_error / envelope) / size
        errors[n] = error
        for k in range(len(means)):
            out[n, k] = factor * means[k]
