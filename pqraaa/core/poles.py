"""Poles, residues and roots of a barycentric form, and which poles are spurious."""

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

_NEAR = 0.25  # of the local spacing: a pole closer to the domain than this can hide between two samples
# A pole is not backed by the data if, one spacing away, it shows less than this many times the error of the fit
_WEAK = 1e3
_STRONG = 0.01  # unless that is more than this fraction of the values
_ROUNDING = 1e-15
_POLISHING_STEPS = 10


def zeros_of_sum(support: Array, coefficients: Array) -> Array:
    """Return the finite zeros of sum_v c_v / (z - s_v), with s_v itself where c_v is zero.

    These are the poles of r for c = weights, and the roots of a column for c = weights * its values.
    """
    from scipy.linalg import eigvals

    largest = np.abs(coefficients).max()
    if len(support) < 2 or largest == 0:
        return np.empty(0, complex)
    # The pencil is balanced only for points of size one. A shift would blur a cluster at zero, so it is
    # kept for points far from there.
    centre = support.mean()
    if abs(centre) < 2 * np.abs(support - centre).max():
        centre = 0.0
    radius = np.abs(support - centre).max()
    pencil = np.diag(np.concatenate([[0.0], (support - centre) / radius])).astype(np.result_type(support, coefficients))
    # Splitting each coefficient between row and column keeps tiny ones from being lost to rounding.
    root = np.sqrt(np.abs(coefficients) / largest)
    pencil[1:, 0] = root
    pencil[0, 1:] = root * np.sign(coefficients)
    with np.errstate(all="ignore"):
        found = eigvals(pencil, np.diag(np.arange(len(pencil)) > 0).astype(float))
    found = found[np.isfinite(found)]
    found = found[np.sort(np.argsort(np.abs(found))[: len(support) - 1])]
    return _polished(centre + radius * found, support, coefficients)


def residue_matrix(poles: Array, support: Array, weights: Array) -> Array:
    """Return the matrix (len(poles), m) that takes support values to the residues at simple poles."""
    offset = poles[:, None] - support
    gap = offset[np.arange(len(poles)), np.argmin(np.abs(offset), axis=1)][:, None]
    with np.errstate(all="ignore"):
        # Scaled by the gap to the nearest support point, so that a pole on top of one gives zero.
        ratio = np.where(offset == 0, 1.0, gap / offset)
        return -gap * weights * ratio / (weights * ratio**2).sum(axis=1, keepdims=True)


def spurious_poles(z: Array, support: Array, weights: Array, values: Array, error: float) -> Array:
    """Return the poles that lie on or next to the sampled domain but barely show in the samples.

    Parameters
    ----------
    z : (N,), the sample points
    support, weights, values : the barycentric form, with values (m, k)
    error : how far the form is from the samples
    """
    poles = zeros_of_sum(support, weights)
    if not len(poles):
        return poles
    with np.errstate(invalid="ignore"):  # a pole all but at infinity has no finite residue
        residues = np.abs(residue_matrix(poles, support, weights) @ values).max(axis=1, initial=0.0)
    size = np.abs(values).max()
    weak = min(_WEAK * max(error, _ROUNDING * size), max(error, _STRONG * size))
    straight = _on_one_line(z)
    if straight:  # most poles are too far from the line to need a closer look
        direction = z[np.argmax(np.abs(z - z[0]))] - z[0]
        widest = np.diff(np.sort(((z - z[0]) / direction).real)).max()
        near = np.abs(((poles - z[0]) / direction).imag) < _NEAR * widest
        poles, residues = poles[near], residues[near]
        if not len(poles):
            return poles
    distance, spacing = np.transpose([_distance_to_domain(pole, z, straight) for pole in poles])
    return poles[(distance < _NEAR * spacing) & (residues < weak * spacing)]


def _polished(poles: Array, support: Array, weights: Array) -> Array:
    """Aberth's iteration, for poles that cluster: eigenvalues are accurate only next to the size of the domain."""
    stays_real = (poles.imag == 0) & np.isrealobj(support) & np.isrealobj(weights)
    for _ in range(_POLISHING_STEPS):
        with np.errstate(all="ignore"):
            cauchy = 1 / (poles[:, None] - support)
            terms, apart = weights * cauchy, poles[:, None] - poles
            np.fill_diagonal(apart, np.inf)
            value = terms.sum(axis=1)
            step = 1 / ((terms * cauchy).sum(axis=1) / value - cauchy.sum(axis=1) + (1 / apart).sum(axis=1))
            # A pole that is as good as rounding allows would only be shaken out of step with the others.
            improvable = np.abs(value) > 100 * EPS * np.abs(terms).sum(axis=1)
            if not improvable.any():
                break
            poles = np.where(improvable & np.isfinite(step), poles + np.where(stays_real, step.real, step), poles)
    return poles


def _on_one_line(z: Array) -> bool:
    offset = z - z[0]
    turned = offset / offset[np.argmax(np.abs(offset))]
    return bool(np.abs(turned.imag).max() < 1e-10)


def _distance_to_domain(pole: complex, z: Array, straight: bool) -> tuple[float, float]:
    """The distance to the stretch between the samples on both sides of the pole, and that stretch's length.

    On a line, every gap between samples counts as domain; elsewhere only one of the usual size does.
    """
    offset = z - pole
    distance = np.abs(offset)
    nearest = np.argmin(distance)
    steps = z - z[nearest]
    lengths = np.abs(steps)
    lengths[nearest] = np.inf
    with np.errstate(invalid="ignore"):
        along = -(offset[nearest] * np.conj(steps / lengths)).real
    beyond = (along > 0) & (along <= lengths) & (straight | (lengths <= 3 * lengths.min()))
    if not beyond.any():
        # Past an end, where no value is asked for, only a pole all but on the last sample counts.
        return float(distance[nearest]), 1e-3 * float(lengths.min())
    other = np.argmin(np.where(beyond, lengths, np.inf))
    return float(abs(offset[nearest] + along[other] * steps[other] / lengths[other])), float(lengths[other])
