"""Where to spend the few solves that check a sweep."""

import itertools

import numpy as np

from pqraaa.adaptive.solve import Purpose, Request
from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix
from pqraaa.core.domain import Domain, is_logarithmic
from pqraaa.core.types import Array

FRESH_SOLVES = 5

_FRACTIONS = np.linspace(0.03, 0.97, 48)
_OFF_POLE = 1e-3  # of a stretch: nearer to a pole, a solver's own rounding would be blamed on the fit


def probes(r: Approximant, domain: Domain, count: int) -> list[Request]:
    """Return `count` new points: by turns in the widest gap, where r magnifies most, and on the least sampled peak.

    No stretch between two solves gets a second point before all have one.
    """
    stretches, poles = domain.stretches, r.poles()
    if not len(stretches):
        return []
    owner, fraction = _candidates(domain, poles)
    ends, z = stretches[owner], domain.along(stretches[owner], fraction)
    clearance = np.abs(z[:, None] - ends).min(axis=1)
    to_pole = np.abs(z[:, None] - poles).min(axis=1, initial=np.inf)
    size = np.abs(z) if is_logarithmic(np.abs(r.sample_points)) else 1
    with np.errstate(all="ignore"):
        lebesgue = np.abs(barycentric_matrix(z, r.support_points, r.weights)).sum(axis=1)
        scores = {Purpose.GAP: clearance / size, Purpose.LEBESGUE: lebesgue, Purpose.DOUBT: clearance / to_pole}
    free = (to_pole > 0.5 * _OFF_POLE * np.abs(ends[:, 1] - ends[:, 0])) & (clearance > 1e-7 * np.abs(z))
    found = []
    for purpose in itertools.islice(itertools.cycle(scores), count):
        if not free.any():
            break
        best = int(np.argmax(np.where(free, scores[purpose], -1)))
        beside = domain.along(ends[best : best + 1], fraction[best] + 5 * _OFF_POLE)
        found.append(Request(z[best].item(), purpose, beside=beside.item()))
        free &= owner != owner[best]
    rest = np.setdiff1d(domain.between(count - len(found)), [request.z for request in found])
    return found + [Request(point, Purpose.GAP) for point in rest.tolist()]


def _candidates(domain: Domain, poles: Array) -> tuple[Array, Array]:
    """Stretches and fractions of them: evenly, and beside the poles, whose peaks may be far narrower."""
    n = len(domain.stretches)
    owner, fraction = domain.near(poles, np.array([-1.0, 1.0]), _OFF_POLE)
    inside = (fraction > _FRACTIONS[0]) & (fraction < _FRACTIONS[-1])
    even = np.repeat(np.arange(n), len(_FRACTIONS)), np.tile(_FRACTIONS, n)
    return np.append(even[0], owner[inside]), np.append(even[1], fraction[inside])
