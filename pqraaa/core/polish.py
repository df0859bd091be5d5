"""Touching up an iterate that is near the tolerance: a smaller error, fewer terms, or no poles."""

import itertools

import numpy as np

from pqraaa.core.barycentric import cauchy_rows
from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.loewner import Loewner, pole_free_weights
from pqraaa.core.regression import regress
from pqraaa.core.spurious import spurious_poles_of
from pqraaa.core.tolerance import EPS

_LAWSON_STEPS = 6
_MOST_GAIN = 30.0  # that polishing can be hoped to bring
_EXACT = 1e3 * EPS
_SETBACKS = 3


def polished(samples: Samples, iterate: Iterate, enough: float) -> Iterate:
    """Return the best iterate found: with new weights or, if that is not `enough`, with new support points too."""
    best = _levelled(samples, iterate)
    if best.error > enough:
        best = min(best, _levelled(samples, regress(samples, iterate).iterate), key=lambda it: it.error)
    return best


def shortened(samples: Samples, passing: Iterate, iterates: list[Iterate], tolerance: float) -> Iterate:
    """Where AAA's weights were poor, so that it stumbled towards the tolerance, polish its earlier iterates."""
    if samples.values.shape[1] > 1:  # several functions leave the weights little freedom
        return passing
    shorter = [it for it in iterates if len(it.support) < len(passing.support)]
    last = list(itertools.dropwhile(lambda it: it.error > _MOST_GAIN * tolerance, shorter))
    records = [it for step, it in enumerate(last) if all(it.error < other.error for other in last[:step])]
    stumbled = len(last) - len(records) >= _SETBACKS or all(it.blended for it in last)
    while stumbled and records:
        middle = len(records) // 2
        trial = polished(samples, records[middle], tolerance)
        if trial.error <= tolerance and _count_poles(samples, trial) <= _count_poles(samples, passing):
            passing, records = trial, records[:middle]
        else:
            records = records[middle + 1 :]
    return passing


def as_polynomial(samples: Samples, iterate: Iterate, tolerance: float) -> Iterate:
    """Return the polynomial on the same points, if it too is exact. Rounding would give it poles, far out."""
    exact = min(tolerance, _EXACT * np.abs(samples.values).max())
    if iterate.error > exact:
        return iterate
    weights = pole_free_weights(samples.z[iterate.support].astype(complex))
    weights = weights if np.iscomplexobj(samples.z) else weights.real
    polynomial = samples.measure(iterate.support, (weights / np.linalg.norm(weights)).astype(iterate.weights.dtype))
    return polynomial if polynomial.error <= min(exact, 10 * iterate.error) and weights.all() else iterate


def _count_poles(samples: Samples, iterate: Iterate) -> int:
    return len(spurious_poles_of(samples, iterate))


def _levelled(samples: Samples, iterate: Iterate) -> Iterate:
    """Divide AAA's rows by the last denominator, and move towards the least maximum by Lawson's factors."""
    z, support, best = samples.z, iterate.support, iterate
    cauchy, lawson = cauchy_rows(z, support), np.ones(len(z))
    for _ in range(_LAWSON_STEPS):
        denominator = np.abs(iterate.weights @ cauchy)
        denominator[support] = np.inf
        if not (0 < denominator.min() < np.inf and 0 < iterate.error < np.inf):
            break
        emphasis = lawson / lawson.max() * (denominator.min() / denominator)
        iterate = samples.solve(Loewner(z, samples.few, support.tolist(), emphasis), cauchy)
        best = min(best, iterate, key=lambda it: it.error)
        lawson = lawson * np.sqrt(np.maximum(iterate.sizes, 0.01 * iterate.error))
    return best
