"""Where S-parameters have a gain above one.

The gain, the largest singular value, is convex. So between two frequencies it exceeds the larger of its two values
by no more than the response leaves its chord, which the poles and residues bound. Every stretch that this leaves
open is halved. Unlike the eigenvalues of a Hamiltonian matrix, that needs no matrix of order x ports rows, no
symmetry, and no decision on whether a rounded eigenvalue is imaginary.
"""

import math
from dataclasses import dataclass

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.models.fractions import Fractions
from pqraaa.models.problem import triangle_of

_LIMIT = 1 + 1e-9  # so that the rounding in a lossless model is no violation
_FINE = 1e-10
_COARSE = 1e-6  # where the gain stays so near to its limit that more than `_MANY` stretches are open
_MANY = 2000
_EXACT_DERIVATIVES = range(2, 6)
_CHUNK_ENTRIES = 1 << 18


@dataclass(frozen=True, eq=False, kw_only=True)
class Passivity:
    """The gain of S-parameters over all frequencies, which are in Hz: s = 2 pi i f.

    Attributes
    ----------
    passive : whether the model is stable, and no band has a gain above 1
    gain, frequency : the largest singular value at any frequency, and where it is; either may be infinite
    bands : (k, 2), the ends of each band in which it is above 1. None in which it reaches 1 + 1e-6 is missed.
    """

    passive: bool
    gain: float
    frequency: float
    bands: Array


def passivity(model: Fractions) -> Passivity:
    """Search the whole axis; for a real model, its upper half."""
    omega, gains = _resolved(model)
    above = np.concatenate([[False], gains > _LIMIT, [False]])
    ends = [_crossing(model, omega, int(index)) for index in np.flatnonzero(np.diff(above))]
    bands, peak = np.array(ends).reshape(-1, 2) / (2 * np.pi), int(np.argmax(gains))
    gain, frequency = float(gains[peak]), float(omega[peak] / (2 * np.pi))
    if model.proportional.any():
        gain = frequency = math.inf
    elif model.order and gains[-1] >= gain * (1 - _FINE) and gains[-1] > gains[0]:
        frequency = math.inf
    return Passivity(passive=model.stable and not len(bands), gain=gain, frequency=frequency, bands=bands)


def _resolved(model: Fractions) -> tuple[Array, Array]:
    """Ascending frequencies and their gains, between which no violation and no higher peak hides."""
    omega = _first_grid(model)
    gains = _gains(model, omega)
    factor = triangle_of(model._flat.T).T
    starts = np.arange(len(omega) - 1)
    stretches = np.column_stack([starts, starts + 1])
    while len(stretches):
        (low, high), ends = omega[stretches].T, gains[stretches]
        slack = _off_chord(model.poles, factor, low, high)
        top, best = ends.max(axis=1) + slack, gains.max()
        undecided = (top > _LIMIT) & (ends.min(axis=1) - slack <= _LIMIT) & (slack > _FINE)
        undecided |= (top > best * (1 + _FINE)) & (not model.proportional.any())
        undecided &= high - low > 8 * EPS * np.abs(high)
        if np.count_nonzero(undecided) > _MANY:
            undecided &= slack > _COARSE / 2 * np.maximum(ends.min(axis=1), 1)
        middles, (first, last) = ((low + high) / 2)[undecided], stretches[undecided].T
        new = len(omega) + np.arange(len(middles))
        omega, gains = np.append(omega, middles), np.append(gains, _gains(model, middles))
        stretches = np.column_stack([np.append(first, new), np.append(new, last)])
    order = np.argsort(omega)
    return omega[order], gains[order]


def _first_grid(model: Fractions) -> Array:
    """The poles' heights, and octaves out to where only the polynomial is left, and a term in s has passed 1."""
    top = np.abs(model.poles).max(initial=0.0) or 1.0
    reach = 2 * top + np.linalg.norm(model._flat, axis=1).sum() / (0.1 * _FINE)
    if model.proportional.any():
        reach = max(reach, 2 * (2 + np.linalg.norm(model.constant)) / np.abs(model.proportional).max())
    octaves = top * 2.0 ** np.arange(np.log2(reach / top) + 1)
    omega = np.unique(np.concatenate([[0.0], model.poles.imag, octaves, -octaves]))
    return omega[omega >= 0] if model.real else omega


def _gains(model: Fractions, omega: Array) -> Array:
    ports, step = math.isqrt(model.constant.size), max(1, _CHUNK_ENTRIES // model.constant.size)
    blocks = (model(1j * omega[i : i + step]).reshape(-1, ports, ports) for i in range(0, len(omega), step))
    return np.concatenate([np.empty(0), *(np.linalg.svd(block, compute_uv=False)[:, 0] for block in blocks)])


def _off_chord(poles: Array, factor: Array, low: Array, high: Array) -> Array:
    """Bound the distance of the response from its chord by its second derivative, in the Frobenius norm.

    That is expanded about the middle, so that terms which cancel each other do not count, except in the remainder.
    `factor` (order, k) has the inner products of the residues.
    """
    step, bounds = max(1, _CHUNK_ENTRIES // max(len(poles), 1)), []
    for start in range(0, len(low), step):
        a, b = low[start : start + step, None], high[start : start + step, None]
        half, cauchy = (b - a) / 2, 1 / (1j * (a + b) / 2 - poles)
        nearest = 1 / np.abs(1j * np.clip(poles.imag, a, b) - poles)
        sizes, last = np.linalg.norm(factor, axis=1), _EXACT_DERIVATIVES.stop
        series = math.comb(last, 2) * (nearest * (half * nearest) ** last) @ sizes
        for k in _EXACT_DERIVATIVES:
            series += math.comb(k, 2) * np.linalg.norm((cauchy * (half * cauchy) ** k) @ factor, axis=1)
        bounds.append(np.minimum(series, (nearest * (half * nearest) ** 2) @ sizes))
    return np.concatenate(bounds)


def _crossing(model: Fractions, omega: Array, index: int) -> float:
    """Where the gain passes its limit between `omega[index - 1]` and `omega[index]`."""
    if index in (0, len(omega)):
        return math.inf if index else 0.0 if model.real else -math.inf
    low, high = omega[index - 1 : index + 1]
    rising = _gains(model, np.array([high]))[0] > _LIMIT
    while low < (middle := (low + high) / 2) < high and high - low > 1e-12 * abs(middle):
        low, high = (low, middle) if (_gains(model, np.array([middle]))[0] > _LIMIT) == rising else (middle, high)
    return float(middle)
