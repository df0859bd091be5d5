"""What a pole must explain to be worth having: more than it could of noise."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.models.problem import Fit, Problem, adjoint, leverages, squares

WHITE = 1.1
"""The `structure` below which a residual may well be noise."""

_MOST_SHARED = 6.0
_MOST_SPENT = 0.8
_WINDOW = 31  # samples of all functions together, from which one level of noise is estimated


def equations(problem: Problem) -> int:
    """Return how many independent equations the samples give for the coefficients of one function."""
    s = problem.s[problem.weights.any(axis=0) & ((problem.s != 0) | (not problem.form.pinned))]
    return len(np.unique(np.append(s, s.conj()) if problem.form.real else s))


def most_poles(problem: Problem, spare: int = 0) -> int:
    """Return the highest order that the samples determine, with that many equations to spare."""
    k = len(problem.values) * problem.values.shape[2]
    return ((equations(problem) - len(problem.form.powers)) * k - spare) // (k + 1)


def structure(fit: Fit) -> float:
    """Return the residual over its part that changes from sample to sample: about 1 for noise."""
    s = fit.problem.s
    residual = fit.problem.form.unstacked(fit.residual)[:, np.append(True, s[1:] != s[:-1])]  # a repeat may be a copy
    rough = squares(np.diff(residual, axis=1)) / 2
    return 1.0 if fit.is_enough or not rough else float(np.sqrt(squares(residual) / rough))


def smoothed(squares: Array, functions: float) -> Array:
    """Return the running median of sums (N,) over that many functions. It follows a slope or a step, but no outlier."""
    return np.median(_windows(squares, functions), axis=1)


def without_dips(squares: Array, functions: float) -> Array:
    """Many functions show a narrow peak of the noise. A narrow dip is not believed, since a spare pole makes one."""
    return np.maximum(squares, smoothed(squares, 1)) if functions > 2 else squares


def _windows(values: Array, functions: float) -> Array:
    half = int(_WINDOW / max(functions, 1) + 1) // 2
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, half, "symmetric"), 2 * half + 1)


def _powers(fit: Fit) -> Array:
    """The sum of squares of the residual at each point."""
    return (np.abs(fit.problem.form.unstacked(fit.residual)) ** 2).sum(axis=(0, 2))


def _levels(fit: Fit, functions: float) -> Array:
    """The power of the noise around each point, up to a factor.

    Crowded poles take up the noise around them, which would then seem faint and call for more. So it is taken as
    cross-validation would find it, from the share of the equations that is spent there.
    """
    shares = leverages(fit.span, len(fit.problem.s)) * (1 + 1 / functions)
    powers, spent = (_windows(part, functions).mean(axis=1) for part in (_powers(fit), shares))
    levels = np.maximum(powers / fit.cost, EPS) / (1 - np.minimum(spent, _MOST_SPENT)) ** 2
    return without_dips(levels, functions)


@dataclass(frozen=True, eq=False)
class Criterion:
    """For noise in that many independent `functions` of `count` equations each.

    A pole can explain `excess` times as much of it as of white noise. Where its power along the axis is known,
    as `levels` (N,), each pole is measured against the noise around it, and not against the loudest.
    """

    count: int
    functions: float
    excess: float
    levels: Array | None

    @staticmethod
    def of(fit: Fit) -> "Criterion":
        """Take this fit's residual for the noise. Drift and ripple are as good as fewer independent samples."""
        residual = np.hstack(tuple(fit.residual)) / np.sqrt(fit.cost + TINY)
        gram = adjoint(residual) @ residual
        functions = max(1.0, gram.trace().real ** 2 / (squares(gram) + TINY))
        excess = np.clip(2 * structure(fit) ** 2 - 1, 1, _MOST_SHARED)
        levels = _levels(fit, functions) if structure(fit) < WHITE and not fit.is_enough else None
        return Criterion(equations(fit.problem), float(functions), float(excess), levels)

    def merit(self, fit: Fit) -> float:
        """Return the logarithm of the cost, plus the price of the unknowns. Less is better."""
        cost = max(fit.cost, fit.problem.floor)
        if self.levels is not None:
            cost *= np.average(1 / self.levels, weights=_powers(fit) + TINY)
        return float(np.log(cost)) + self._penalty(fit, fit.order)

    def price(self, fit: Fit) -> float:
        """Return what one more pole must take off the logarithm of the cost."""
        return self._penalty(fit, fit.order + 1) - self._penalty(fit, fit.order)

    def _penalty(self, fit: Fit, order: int) -> float:
        """A pair with its residues has d real unknowns. At the best of N places, it takes no more from noise than
        the tail of chi-square allows (Laurent and Massart). Another d is the margin."""
        problem, d, x = fit.problem, 2 * (self.functions + 1), np.log(self.count) + 2
        k = len(problem.values) * problem.values.shape[2]
        used = order * (1 + 1 / k) + len(problem.form.powers)
        # Where few equations are left over, luck explains a larger share of them.
        spent = -np.log(max(self.count - used, 0.5) / self.count) / (1 + 1 / k)
        return float(spent * self.excess * (d + np.sqrt(d * x) + x) / self.functions)
