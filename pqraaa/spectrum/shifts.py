"""Choosing a point at which to factorise, and refusing a matrix that is singular everywhere."""

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.spectrum.krylov import random_complex
from pqraaa.spectrum.lu import LU
from pqraaa.spectrum.problem import Problem
from pqraaa.spectrum.ritz import Region

# Never the center itself, nor on an axis through it: that is where eigenvalues and support points tend to be.
_OFFSETS = 0.02 * 1.25 ** np.arange(12) * np.exp(1j * (1.1 + 2.4 * np.arange(12)))
_CLEAR = 0.015  # of the radius, from support points and poles
_CLOSE, _LEANING = 0.05, 0.2
_SINGULAR = 100 * EPS
_TRIES = 3


def choose_shift(problem: Problem, region: Region, error: float) -> tuple[complex, LU]:
    """Return a point near the middle of the region, and the factors there. `error` is that of the fit."""
    radius = region.disc.radius
    middle = region.disc.center + radius * _pull((problem.poles - region.disc.center) / radius)
    points = region.target.nearest(np.array(middle)) + radius * _OFFSETS
    # Beside a pole, rounding would bring in one copy of the numerator's eigenvalue after the other.
    avoided = np.append(problem.support, [hole.center for hole in region.holes])
    room = np.abs(points[:, None] - avoided).min(axis=1).clip(max=_CLEAR * radius)
    for shift in points[np.argsort(-room, kind="stable")[:_TRIES]]:
        factors = problem.factorize(shift)
        least = _least_singular_value(problem, factors)
        # Only at its support points is r free of the fit's error, which would hide that it is singular.
        if least < 100 * error and _is_singular_at_support(problem):
            break
        if factors is not None and least > 0:
            return shift, factors
    if not _is_singular_at_support(problem):
        raise InputError(f"the fit is lost in rounding near {shift:.3g}; take a disc that is nearer to its samples")
    raise InputError(
        "the matrix is singular to rounding at every point tried, so it has no isolated eigenvalues; remove the rows "
        "and columns that are zero or depend on others, as by boundary conditions or a gauge, and fit again"
    )


def _pull(poles: Array) -> complex:
    """Lean towards poles just outside the unit disc: with up to n eigenvalues each, they slow the search most."""
    near = poles[(np.abs(poles) > 1) & (np.abs(poles) < 1 + _CLOSE)]
    return _LEANING * np.sign(near).mean() if len(near) else 0.0


def _is_singular_at_support(problem: Problem) -> bool:
    """A fit of one or two terms is exact between them as well. Both may be eigenvalues, so a third point is needed."""
    support = problem.support
    points = np.append(support, support[0] + (0.6 + 0.1j) * (support[-1] - support[0]))[:_TRIES]
    return all(_least_singular_value(problem, problem.factorize(z)) < _SINGULAR for z in points)


def _least_singular_value(problem: Problem, factors: LU | None) -> float:
    """An estimate from above, by a random right-hand side; the entries of the matrix are of size 1."""
    if factors is None:
        return 0.0
    right = random_complex(np.random.default_rng(0), problem.n, 1)
    largest = np.abs(problem.solve(factors, right)).max()
    return float(1 / largest) if np.isfinite(largest) else 0.0
