"""Poles, residues and roots of a barycentric form."""

import warnings

import numpy as np

from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.errors import FitWarning

_SETTLED = 100 * EPS
_CLOSE = 1e-10  # a backward error that polishing surely removes
_TRUE = 1e4 * EPS
_MOST_STEPS = 2000  # a cluster of k zeros gains a decade in about k steps
_NUDGE = 1e-3
_FAR = 2.0
_UNSEEN = 1e-10


def zeros_of_sum(support: Array, coefficients: Array) -> Array:
    """Return the finite zeros of sum_v c_v / (z - s_v), with s_v itself where c_v is zero.

    These are the poles of r for c = weights, and the roots of a column for c = weights * its values.
    """
    largest = np.abs(coefficients).max()
    if len(support) < 2 or largest == 0:
        return np.empty(0, complex)
    # The pencil is balanced only for points of size one. A shift would blur a cluster at zero, so it is
    # kept for points far from there.
    centre = support.mean()
    if abs(centre) < 2 * np.abs(support - centre).max():
        centre = 0.0
    radius = np.abs(support - centre).max()
    points = (support - centre) / radius
    with np.errstate(all="ignore"):
        found = _by_matrix(points, coefficients / largest)
        if found is None or not (_backward_errors(found, points, coefficients) <= _CLOSE).all():
            found = _by_pencil(points, coefficients / largest)
    return _polished(centre + radius * found, support, coefficients)


def checked_zeros(support: Array, coefficients: Array, name: str) -> Array:
    """Return `zeros_of_sum`, less any at which the sum does not vanish to rounding; warn of those by this name."""
    zeros = zeros_of_sum(support, coefficients)
    true = _backward_errors(zeros, support, coefficients) <= _TRUE
    if not true.all():
        message = f"{np.count_nonzero(~true)} of {len(zeros)} {name} could not be located, and are left out"
        warnings.warn(message, FitWarning, stacklevel=3)
    return zeros[true]


def residue_matrix(poles: Array, support: Array, weights: Array) -> Array:
    """Return the matrix (len(poles), m) that takes support values to the residues at simple poles."""
    offset = poles[:, None] - support
    gap = offset[np.arange(len(poles)), np.argmin(np.abs(offset), axis=1)][:, None]
    with np.errstate(all="ignore"):
        # Scaled by the gap to the nearest support point, so that a pole on top of one gives zero.
        ratio = np.where(offset == 0, 1.0, gap / offset)
        return -gap * weights * ratio / (weights * ratio**2).sum(axis=1, keepdims=True)


def _by_matrix(points: Array, coefficients: Array) -> Array | None:
    """The zeros from a plain eigenvalue problem in 1 / (z - s), for the point s that gives the least matrix.

    That takes a third of the pencil's time and no SciPy, but may fail on zeros in a cluster.
    """
    closeness = 1 / (np.abs(points[:, None] - points) + np.diag(np.full(len(points), np.inf)))
    anchor = np.argmin(closeness.sum(axis=1) + closeness @ np.abs(coefficients) / (np.abs(coefficients) + TINY))
    inverse = 1 / (np.delete(points, anchor) - points[anchor])
    shares = np.delete(coefficients, anchor) * inverse / coefficients[anchor]
    root = np.sqrt(np.abs(shares))
    try:
        found = np.linalg.eigvals(np.diag(inverse) + np.outer(root, root * np.sign(shares)))
    except np.linalg.LinAlgError:
        return None
    return _without_infinite(points[anchor] + 1 / found.astype(complex), points)


def _by_pencil(points: Array, coefficients: Array) -> Array:
    from scipy.linalg import eigvals

    pencil = np.diag(np.concatenate([[0.0], points])).astype(np.result_type(points, coefficients))
    # Splitting each coefficient between row and column keeps tiny ones from being lost to rounding.
    root = np.sqrt(np.abs(coefficients))
    pencil[1:, 0] = root
    pencil[0, 1:] = root * np.sign(coefficients)
    return _without_infinite(eigvals(pencil, np.diag(np.arange(len(pencil)) > 0).astype(float)), points)


def _polished(zeros: Array, support: Array, coefficients: Array) -> Array:
    """Aberth's iteration, for zeros that cluster: eigenvalues are accurate only next to the size of the domain."""
    zeros, moved = zeros.copy(), np.flatnonzero(_backward_errors(zeros, support, coefficients) > _SETTLED)
    # Off the real axis and out of step with its mirror image, or the iteration could never leave that symmetry.
    gaps = np.abs(zeros[moved, None] - support).min(axis=1)
    zeros[moved] += _NUDGE * gaps * np.exp(2.4j * (1 + np.arange(len(moved))))
    # A zero that is as good as rounding allows would only be shaken out of step with the others.
    active = moved
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        with np.errstate(all="ignore"):
            cauchy, apart = 1 / (zeros[active, None] - support), zeros[active, None] - zeros
            apart[np.arange(len(active)), active] = np.inf
            terms = coefficients * cauchy
            step = 1 / ((terms * cauchy).sum(axis=1) / terms.sum(axis=1) - cauchy.sum(axis=1) + (1 / apart).sum(axis=1))
        zeros[active] += np.where(np.isfinite(step), step, 0)
        active = active[_backward_errors(zeros[active], support, coefficients) > _SETTLED]
    if len(moved) and np.isrealobj(support) and np.isrealobj(coefficients):
        mirrors = zeros[np.abs(zeros[moved, None].conj() - zeros).argmin(axis=1)].conj()
        symmetric = (zeros[moved] + mirrors) / 2
        as_good = _backward_errors(symmetric, support, coefficients) <= _TRUE
        zeros[moved[as_good]] = symmetric[as_good]
    return zeros


def _backward_errors(zeros: Array, support: Array, coefficients: Array) -> Array:
    """The relative change of the coefficients, and of each zero itself, that would make it an exact one."""
    offset = zeros[:, None] - support
    with np.errstate(all="ignore"):
        gap = np.abs(offset).min(axis=1, keepdims=True)
        terms = coefficients * (gap / offset)
        slack = (np.abs(terms) * (1 + np.abs(zeros[:, None] / offset) / 16)).sum(axis=1)
        return np.where(gap[:, 0] > 0, np.abs(terms.sum(axis=1)) / slack, 0.0)


def _without_infinite(zeros: Array, support: Array) -> Array:
    """Leave out the farthest zeros, if together they change the sum by no more than rounding. Both are about 0.

    A degree that falls short by d gives d zeros at infinity, and rounding brings them in as a ring.
    """
    zeros = zeros[np.isfinite(zeros)]
    zeros = zeros[np.sort(np.argsort(np.abs(zeros))[: len(support) - 1])]
    order = np.argsort(-np.abs(zeros))
    far = zeros[order][np.abs(zeros[order]) > _FAR]
    change = np.abs(np.cumprod(1 - support / far[:, None], axis=0) - 1).max(axis=1)
    count = np.flatnonzero(change < _UNSEEN).max(initial=-1) + 1
    return zeros[np.sort(order[count:])]
