"""Telling a fit that has hit the noise in its samples from one that has yet to start converging.

Oscillatory functions keep a flat error for dozens of steps and then converge at once, so lack of progress
alone is no reason to stop.
"""

import numpy as np

from pqraaa.core.types import Array

_STENCIL = 9  # an eighth difference passes white noise whole, and 0.6% of a wave with 6 points a period
_PLACES = 64


def noise_level(z: Array, residual: Array) -> float:
    """Return the 2-norm across columns of the part of `residual` (N, k) that changes at random between points."""
    if len(z) < 2 * _STENCIL:
        return 0.0
    levels = []
    for centre in np.linspace(0, len(z) - 1, min(_PLACES, len(z))).astype(int):
        near = np.argpartition(np.abs(z - z[centre]), _STENCIL)[:_STENCIL]
        local = (z[near] - z[centre]) / np.abs(z[near] - z[centre]).max()
        # The unit vector that is orthogonal to all polynomials of degree seven on these points.
        difference = np.linalg.qr(np.vander(local, _STENCIL - 1), mode="complete")[0][:, -1]
        levels.append(np.linalg.norm(difference.conj() @ residual[near]))
    return float(np.median(levels))
