"""Adding poles where the residual calls for them, and taking out those that do least."""

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.models.problem import Fit, Problem, adjoint, squares, triangle_of


def spread(problem: Problem, order: int) -> Array:
    """Return poles that are as dense as the samples, so that they follow a logarithmic grid too."""
    count = order // 2 if problem.form.real else order
    rows = ((np.arange(count) + 0.5) / max(count, 1) * len(problem.s)).astype(int)
    poles = _beside(problem, rows, np.full(count, len(problem.s) / max(8 * count, 1)))
    return np.append(poles, np.full(order - len(poles), -np.median(np.abs(problem.s)) - problem.least))


def with_more(fit: Fit, count: int) -> Fit:
    """Add `count` poles, each as wide as a peak of the residual that stands out from noise."""
    problem, n_points = fit.problem, len(fit.problem.s)
    residual = np.hstack(tuple(problem.form.unstacked(fit.residual)))
    sums = np.vstack([np.zeros(residual.shape[1]), np.cumsum(residual, axis=0)])
    widths, rows = 3 ** np.arange(max(1, int(np.log(n_points) / np.log(3)))), np.arange(n_points)
    low, high = (np.clip(rows + shift[:, None], 0, n_points) for shift in (-(widths // 2), widths // 2 + 1))
    merit = np.array([(np.abs(sums[b] - sums[a]) ** 2).sum(axis=1) / (b - a) for a, b in zip(low, high, strict=True)])
    places = []
    for _ in range(count // 2 if problem.form.real else count):
        level, row = np.unravel_index(np.argmax(merit), merit.shape)
        places.append((row, widths[level]))
        merit[(low < high[level, row]) & (high > low[level, row])] *= 0.1
    centres, spans = np.array(places, int).reshape(-1, 2).T
    poles = _beside(problem, centres, spans / 2 * (1 + 0.01 * np.arange(len(spans))))
    lone = -np.abs(problem.s[np.argmax(merit.max(axis=0))]) - problem.least
    return problem.fit(np.concatenate([fit.poles, poles, np.full(count - len(poles), lone)]))


def _beside(problem: Problem, rows: Array, widths: Array) -> Array:
    """Poles that are `widths` samples away from the samples `rows`."""
    points = np.unique(problem.s.imag + 1j * problem.s.real)
    centres = problem.s[rows]
    gaps = np.abs(np.gradient(points)) if len(points) > 1 else np.ones(1)
    damping = gaps[np.searchsorted(points, centres.imag + 1j * centres.real)] * widths + np.abs(centres.real)
    # A little above the sample, so that a pair does not fall together on the real axis.
    return problem.form.completed(-damping + 1j * (centres.imag + 0.1 * np.copysign(damping, centres.imag)))


def losses(fit: Fit) -> list[tuple[float, list[int]]]:
    """Return what each pole or pair is missed by, per pole, if the others stay put; the least first."""
    first = fit.problem.form.pairs(fit.poles)
    lone = np.setdiff1d(np.arange(fit.order), [*first, *(first + 1)])
    found = []
    for members in (lone[:, None], first[:, None] + np.arange(2)):
        if len(members):
            rows = fit.inverse[:, members]
            norms = np.linalg.norm(rows, axis=-1, keepdims=True) + TINY
            triangle = adjoint(triangle_of(adjoint(rows / norms)))
            parts = np.linalg.pinv(triangle) @ (fit.coefficients[:, members] / norms)
            found += [(squares(parts[:, i]) / len(group), group.tolist()) for i, group in enumerate(members)]
    return sorted(found)


def without(fit: Fit, members: list[int], keep_one: bool = False) -> Fit:
    """Take these poles out. With `keep_one`, a real pole takes the place of the pair."""
    instead = [-np.abs(fit.poles[members[0]])] if keep_one else []
    return fit.problem.fit(np.append(np.delete(fit.poles, members), instead))


def with_fewer(fit: Fit, order: int) -> Fit:
    """Take out the least missed poles, one after the other, down to that order."""
    while fit.order > order:
        members = losses(fit)[0][1]
        fit = without(fit, members, keep_one=fit.order - len(members) < order)
    return fit
