"""What a fit does between its samples. If they determine it, two fits that match them also agree between them."""

import numpy as np

from pqraaa.core.barycentric import evaluate
from pqraaa.core.domain import find_domain, line_order
from pqraaa.core.iterate import Iterate
from pqraaa.core.light import distinct
from pqraaa.core.loewner import pole_free_weights
from pqraaa.core.types import Array

_WIDEST_GAP = 4.0  # times the spacing beside it; a wider one separates two parts of the domain
RIVAL = 10.0
"""A fit is compared between the samples with the first iterate within this multiple of its error."""

_FEW_POINTS = 1200  # up to which comparing all pairs takes less than importing SciPy
_SUSPECT = 100.0
_BLENDED_DEGREE = 5


def midpoints(z: Array) -> Array:
    """Return the points halfway between neighbours, or the point itself where there is only one."""
    if len(z) < 3:
        return z.mean(keepdims=True)
    order = line_order(z)
    if order is None:
        return distinct((z[:, None] + z[_two_nearest(z / np.abs(z).max())]) / 2)
    steps = np.diff(z[order])
    gaps = np.abs(steps)
    beside = np.maximum(np.append(gaps[1:], 0.0), np.append(0.0, gaps[:-1]))
    return (z[order][:-1] + steps / 2)[gaps <= _WIDEST_GAP * beside]


def _two_nearest(z: Array) -> Array:
    if len(z) <= _FEW_POINTS:
        return np.argpartition(np.abs(z[:, None] - z), (0, 2), axis=1)[:, 1:3]
    from scipy.spatial import KDTree

    plane = np.column_stack([z.real, z.imag])
    return np.asarray(KDTree(plane).query(plane, k=3)[1][:, 1:])


def probes(z: Array, poles: Array) -> Array:
    """Return points between the samples: some in every stretch, and the nearest to each pole."""
    domain = find_domain(z, z[:0])
    start, end = domain.stretches.T
    if not len(start):
        return start
    fractions = ((poles[:, None] - start) / (end - start)).real.clip(0, 1)
    nearest = np.abs(start + fractions * (end - start) - poles[:, None]).argmin(axis=1)
    beside = domain.along(domain.stretches[nearest], fractions[np.arange(len(poles)), nearest])
    return np.concatenate([domain.between(2 * len(start)), beside])


def interpolating_weights(points: Array) -> Array:
    """Return weights for an axis on which every point is a support point, so that the samples leave them free.

    A parameter is often known at a few values only. Floater and Hormann's weights have no real pole, like
    Berrut's, and a far higher order of accuracy.
    """
    if np.iscomplexobj(points) or len(points) == 1:
        return pole_free_weights(points)
    from scipy.interpolate import FloaterHormannInterpolator

    order, weights = np.argsort(points), np.empty(len(points))
    unit = (points[order] - points.min()) / np.ptp(points)
    weights[order] = FloaterHormannInterpolator(unit, unit, d=min(len(points) - 1, _BLENDED_DEGREE)).weights
    return weights / np.abs(weights).max()


def unexplained(difference: float, error: float) -> float:
    """Return the `difference` of two fits between the samples if their `error` at them cannot explain it, else 0."""
    return difference if difference > _SUSPECT * error else 0.0


def doubt(z: Array, values: Array, fit: Iterate, rival: Iterate) -> float:
    """Return how far two fits to `values`, in units of the tolerance, part between the samples; 0 if not unduly."""
    between = midpoints(z)
    one, other = (evaluate(between, z[it.support], it.weights, values[it.support]) for it in (fit, rival))
    with np.errstate(all="ignore"):
        # Beside a true pole both fits are large, and the least shift of the pole sets them far apart.
        growth = np.maximum(1.0, np.minimum(np.abs(one), np.abs(other)).max(axis=1) / np.abs(values).max()) ** 2
        difference = np.nan_to_num(np.abs(one - other).max(axis=1) / growth).max(initial=0.0)
    return unexplained(float(difference), RIVAL * max(1.0, fit.error))
