"""Rational least squares, for samples whose noise steers AAA.

AAA minimises the error times the denominator, so the noise beside the support points drowns all else, and it picks
the worst samples to be support points. Here the poles come from least squares with a free numerator (Sanathanan and
Koerner). Only then are support points chosen: quiet samples, from which interpolation magnifies least.
"""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.barycentric import barycentric_matrix, weights_on
from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.pivoted_qr import dominant_rows
from pqraaa.core.spurious import cancel_spurious
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array

_MOST_STEPS = 8
_SETTLED = 0.02  # change of the residual in a step
_MOST_CANCELLATIONS = 3


@dataclass(frozen=True, eq=False)
class Regression:
    """A least-squares fit: its residual (N, k), and the interpolant with the same poles."""

    residual: Array
    iterate: Iterate


def regress(samples: Samples, start: Iterate) -> Regression:
    """Return the `relocated` fit, less the poles that only fit noise."""
    fit = relocated(samples, start)
    for _ in range(_MOST_CANCELLATIONS):
        if (fewer := cancel_spurious(samples, fit.iterate)) is None:
            break
        fit = relocated(samples, fewer)
    return fit


def grown(samples: Samples, fit: Regression, max_terms: int) -> Regression:
    """Add poles for as long as each takes a tenth off the residual of the function that is fitted worst."""
    while np.isfinite(fit.iterate.error) and len(fit.iterate.support) + 2 <= min(max_terms, len(samples.z) // 2):
        longer = regress(samples, with_another_pole(samples, fit))
        if not np.linalg.norm(longer.residual, axis=0).max() < 0.9 * np.linalg.norm(fit.residual, axis=0).max():
            break
        fit = longer
    return fit


def with_another_pole(samples: Samples, fit: Regression) -> Iterate:
    """Add the pole, or conjugate pair, beside the largest residual that explains most of it."""
    z, support, weights = samples.z, fit.iterate.support, fit.iterate.weights
    near = np.argsort(np.abs(z - z[np.argmax(samples.norms(fit.residual))]))
    # At no whole multiple of the spacing, where a sample could be.
    normals = 0.45j * (z[near[1]] - z[near[0]]) * 2.0 ** np.arange(np.log2(len(z)) + 1)
    poles = z[near[0]] + np.concatenate([normals, -normals])
    shapes = _outside(np.linalg.qr(barycentric_matrix(z, z[support], weights))[0], 1 / (z[:, None] - poles))
    explained = np.abs(shapes.conj().T @ fit.residual).max(axis=1) / (np.linalg.norm(shapes, axis=0) + TINY)
    pole, real = poles[np.argmax(explained)], np.isrealobj(weights)
    for point, added in zip(near[~np.isin(near, support)], [pole, pole.conj()][: 1 + real], strict=False):
        last = (z[point] - added) * (weights / (z[point] - z[support])).sum()
        weights = np.append(weights * (z[support] - added) / (z[support] - z[point]), last)
        support = np.append(support, point)
    return samples.measure(support, weights.real if real else weights)


def noise_gain(samples: Samples, iterate: Iterate, between: Array) -> float:
    """Return by how much, to first order, the error that noise causes is larger at the points `between`."""
    points = samples.z[iterate.support]
    span, triangle = np.linalg.qr(barycentric_matrix(samples.z, points, iterate.weights))
    coefficients = span.conj().T @ samples.few
    products = (span @ coefficients).T[:, :, None] * span
    sigma, right = _singular(_outside(span, products))
    with np.errstate(all="ignore"):
        matrix = barycentric_matrix(between, points, iterate.weights)
        there = matrix @ np.linalg.inv(triangle)
        # The last singular vector only scales numerator and denominator alike.
        shifts = right[:-1].conj().T / sigma[:-1]
        by_poles = ((there @ coefficients).T[:, :, None] * there - there @ (span.conj().T @ products)) @ shifts
        gains = np.hypot(np.linalg.norm(there, axis=1), np.linalg.norm(by_poles, axis=2))
        # The interpolant magnifies the noise at its support points, but at the samples its error shows that already.
        gains = np.maximum(gains, np.linalg.norm(matrix, axis=1) / np.linalg.norm(span @ triangle, axis=1).max())
    return float(np.nan_to_num(gains, nan=np.inf).max(initial=0.0))


def relocated(samples: Samples, start: Iterate) -> Regression:
    """Return the least-squares fit that the poles of `start` lead to."""
    z, support, weights, even = samples.z, start.support, start.weights, np.ones(len(samples.z))
    best = None
    sizes: list[float] = []
    while len(sizes) < _MOST_STEPS and np.isfinite(matrix := barycentric_matrix(z, z[support], weights)).all():
        span = np.linalg.qr(matrix)[0]
        sizes.append(float(np.linalg.norm(_outside(span, samples.few))))
        if sizes[-1] == min(sizes):
            best = span, support, weights
        if len(sizes) > 2 and abs(sizes[-1] - sizes[-2]) <= _SETTLED * sizes[-1]:
            break
        # The new denominator over the old one is that function of the span which takes the samples into it.
        # Its mean is held at one (Gustavsen), so that it stays near one in all that the samples leave open.
        sigma, right = _singular(_outside(span, samples.few.T[:, :, None] * span))
        ratio = span @ (right.conj().T @ ((sigma[-1] / sigma) ** 2 * (right @ span.sum(axis=0).conj())))
        if not ratio.all():
            break
        support, weights = _anchored(samples, span, support, weights * ratio[support], even)
    if best is None:
        return Regression(np.full(samples.values.shape, np.inf), start)
    residual = _outside(best[0], samples.values)
    noise = samples.norms(residual)
    quiet = 1 / np.hypot(noise / max(noise.max(), TINY), 0.1)
    iterates = [samples.measure(*_anchored(samples, *best, merit)) for merit in (quiet, even)]
    return Regression(residual, min(iterates, key=lambda iterate: iterate.error))


def _anchored(samples: Samples, span: Array, support: Array, weights: Array, merit: Array) -> tuple[Array, Array]:
    """Return the same poles on the support points whose rows of `span`, times their merit, dominate the others."""
    rows = span * merit[:, None]
    rows[samples.required] *= 1e6
    chosen = dominant_rows(rows)
    moved = weights_on(samples.z[chosen], samples.z[support], weights)
    usable = np.isfinite(moved).all() and moved.all() and np.isin(samples.required, chosen).all()
    return (chosen, moved) if usable else (support, weights / np.linalg.norm(weights))


def _outside(span: Array, functions: Array) -> Array:
    return functions - span @ (span.conj().T @ functions)


def _singular(blocks: Array) -> tuple[Array, Array]:
    """The singular values, none of them zero, and right vectors of blocks (k, N, m) on top of each other."""
    _, sigma, right = np.linalg.svd(np.linalg.qr(np.vstack(tuple(blocks)), mode="r"))
    return np.maximum(sigma, EPS * sigma[0] + TINY), right
