"""Poles among the samples that the samples do not call for, and getting rid of them."""

from weakref import WeakKeyDictionary

import numpy as np

from pqraaa.core.domain import line_order
from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.loewner import Loewner
from pqraaa.core.poles import residue_matrix, zeros_of_sum
from pqraaa.core.types import Array

_NEAR = 0.25  # of the local spacing: a pole closer to the domain than this can hide between two samples
# A pole is not backed by the data if, one spacing away, it shows less than this many times the error of the fit
_WEAK = 1e3
_STRONG = 0.01  # unless that is more than this fraction of the values
_ROUNDING = 1e-15

_FOUND: WeakKeyDictionary[Iterate, Array] = WeakKeyDictionary()  # each search is an eigenvalue problem


def spurious_poles_of(samples: Samples, iterate: Iterate) -> Array:
    """Return the spurious poles of an iterate, in the unit of the samples' points."""
    if iterate not in _FOUND:
        z, support = samples.z, iterate.support
        _FOUND[iterate] = spurious_poles(z, z[support], iterate.weights, samples.values[support], iterate.error)
    return _FOUND[iterate]


def cancel_spurious(samples: Samples, iterate: Iterate) -> Iterate | None:
    """Return the iterate less each spurious pole and the support point beside it; None if none can go."""
    z, support, weights = samples.z, iterate.support, iterate.weights
    for pole in spurious_poles_of(samples, iterate):
        distances = np.where(np.isin(support, samples.required), np.inf, np.abs(z[support] - pole))
        if distances.min() == np.inf:
            return None
        point, kept = z[support[np.argmin(distances)]], np.arange(len(support)) != np.argmin(distances)
        support = support[kept]
        with np.errstate(all="ignore"):
            weights = weights[kept] * ((z[support] - point) / (z[support] - pole))
    weights = weights if np.iscomplexobj(iterate.weights) else weights.real
    if len(support) == len(iterate.support) or not (np.isfinite(weights).all() and weights.all()):
        return None
    weights = weights / np.abs(weights).max()
    return samples.measure(support, weights / np.linalg.norm(weights))


def without_spurious(samples: Samples, iterate: Iterate, limit: float) -> Iterate | None:
    """Return the iterate without spurious poles; None if the error then exceeds `limit`."""
    while len(spurious_poles_of(samples, iterate)):
        if (fewer := cancel_spurious(samples, iterate)) is None:
            return None
        iterate = samples.solve(Loewner(samples.z, samples.sketch.values, fewer.support.tolist()))
        if iterate.error > limit:
            iterate = fewer
        if iterate.error > limit:
            return None
    return iterate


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
    straight = line_order(z) is not None
    if straight:  # most poles are too far from the line to need a closer look
        direction = z[np.argmax(np.abs(z - z[0]))] - z[0]
        widest = np.diff(np.sort(((z - z[0]) / direction).real)).max()
        near = np.abs(((poles - z[0]) / direction).imag) < _NEAR * widest
        poles, residues = poles[near], residues[near]
        if not len(poles):
            return poles
    distance, spacing = np.transpose([_distance_to_domain(pole, z, straight) for pole in poles])
    return poles[(distance < _NEAR * spacing) & (residues < weak * spacing)]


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
