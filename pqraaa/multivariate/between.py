"""What a fit does between its samples. If they determine it, two fits that match them also agree between them."""

import numpy as np

from pqraaa.core.loewner import _pole_free_weights
from pqraaa.core.types import Array

_WIDEST_GAP = 4.0  # times the spacing beside it; a wider one separates two parts of the domain
_SUSPECT = 100.0
_BLENDED_DEGREE = 5


def midpoints(z: Array) -> Array:
    """Return the points halfway between neighbours, or the point itself where there is only one."""
    if len(z) < 3:
        return z.mean(keepdims=True)
    if np.iscomplexobj(z):
        from scipy.spatial import KDTree

        plane = np.column_stack([z.real, z.imag]) / np.abs(z).max()
        neighbours = KDTree(plane).query(plane, k=3)[1][:, 1:]
        return np.unique((z[:, None] + z[neighbours]) / 2)
    ordered = np.sort(z)
    gaps = np.diff(ordered)
    beside = np.maximum(np.append(gaps[1:], 0.0), np.append(0.0, gaps[:-1]))
    return (ordered[:-1] + gaps / 2)[gaps <= _WIDEST_GAP * beside]


def interpolating_weights(points: Array) -> Array:
    """Return weights for an axis on which every point is a support point, so that the samples leave them free.

    A parameter is often known at a few values only. Floater and Hormann's weights have no real pole, like
    Berrut's, and a far higher order of accuracy.
    """
    if np.iscomplexobj(points) or len(points) == 1:
        return _pole_free_weights(points)
    from scipy.interpolate import FloaterHormannInterpolator

    order, weights = np.argsort(points), np.empty(len(points))
    unit = (points[order] - points.min()) / np.ptp(points)
    weights[order] = FloaterHormannInterpolator(unit, unit, d=min(len(points) - 1, _BLENDED_DEGREE)).weights
    return weights / np.abs(weights).max()


def unexplained(difference: float, error: float) -> float:
    """Return the `difference` of two fits between the samples if their `error` at them cannot explain it, else 0."""
    return difference if difference > _SUSPECT * error else 0.0
