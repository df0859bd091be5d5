"""The rounds of a fit. In each, all ranks compress their columns, and the first finds the poles."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pqraaa.errors import InputError
from pqraaa.models.columns import Columns, Outcome, Solution, solved
from pqraaa.models.compress import compressed
from pqraaa.models.criterion import WHITE, most_poles, structure
from pqraaa.models.doubts import doubts, order_doubts, phase_doubt
from pqraaa.models.form import Form
from pqraaa.models.growth import with_growth
from pqraaa.models.noise import by_noise, by_size
from pqraaa.models.problem import Fit, Problem
from pqraaa.models.search import of_best_order, of_order, with_spares
from pqraaa.models.weighting import Weighting

_FIRST_WIDTH = 48
_SPARE_MIXES = 10  # n poles give n + 2 independent columns at most, and a random sketch needs a few more
_NOISE_ROUNDS = 3
_SMOOTH = 3.0  # the `structure` of noise whose neighbours have a correlation of 0.9
_TIGHTENINGS = 8
_UNEVEN = 0.03  # the least weight over the largest


@dataclass(frozen=True)
class Stages:
    """Three ways to the poles, all collective. With `may_grow`, a term s E is added if the samples call for it."""

    columns: Columns
    form: Form
    may_grow: bool

    def at_order(self, order: int, weighting: Weighting) -> tuple[Outcome, list[str]]:
        """Return the least-squares fit of that order, and the doubts about it."""
        problem = compressed(self.columns, weighting, self.form, order + _SPARE_MIXES)
        if order > most_poles(problem):
            raise InputError(
                f"order must be at most {max(most_poles(problem), 0)}, which is all that these {len(problem.s)} "
                f"points determine, got {order}"
            )
        fit = self.columns.team.decide(lambda: self._grown(of_order(problem, order), keep_order=True))
        return self._solved(fit, weighting), self._doubts(lambda: doubts(fit, order_given=True))

    def to_noise(self, weighting: Weighting | None) -> tuple[Outcome, list[str]]:
        """Add poles down to the noise. Without a `weighting`, one is learnt from the residual."""
        weights, fit = weighting or by_size(self.columns), None
        for round_ in range(1, _NOISE_ROUNDS + 1):
            last, fit = fit, self._best(weights, fit)
            # A smooth residual, above rounding, is drift or the model's own error: it says nothing of the noise.
            smooth = structure(fit) > _SMOOTH and not fit.is_near_rounding
            learnt = last is not None and (fit.is_enough or abs(last.order - fit.order) <= 1)
            settled = weighting is not None or smooth or learnt
            if round_ == _NOISE_ROUNDS or (settled and _width(fit) <= _width(last) + _SPARE_MIXES // 2):
                break
            weights = weights if settled else self._learnt(fit, weights)
        assert fit is not None
        if weighting is None and fit.problem.weights.min() < _UNEVEN:
            fit, weights = self._under_even_noise(fit) or (fit, weights)
        return self._solved(fit, weights), self._doubts(lambda: doubts(fit, order_given=False) or order_doubts(fit))

    def to_tolerance(self, rtol: float, weighting: Weighting) -> tuple[Outcome, list[str]]:
        """Add poles until every column is within `rtol` of its largest magnitude, or the noise is reached."""
        fit, share = None, rtol**2
        for _ in range(_TIGHTENINGS):
            last, fit = fit, self._best(weighting, fit, share)
            outcome = self._solved(fit, weighting)
            if outcome.relative <= rtol:
                return outcome, []
            if not fit.is_enough and _width(fit) <= _width(last):
                break
            share = min(share, fit.cost / fit.problem.energy) * (0.8 * rtol / outcome.relative) ** 2
        assert fit is not None
        return outcome, self._doubts(lambda: doubts(fit, order_given=False))

    def _under_even_noise(self, rival: Fit) -> tuple[Fit, Weighting] | None:
        """A fit of fewer poles that leaves even, white noise, if there is one.

        Weights that follow a steep flank crowd poles there. Those take up the noise, which then seems faint.
        """
        even = Weighting(np.ones(len(self.columns.s)))
        problem = compressed(self.columns, even, rival.problem.form, _width(rival))

        def leaves_even_noise(fit: Fit) -> bool:
            learnt = self._noise_of(problem, fit, even)[1]
            return learnt.separable and learnt.rows.min() == learnt.rows.max()

        if not leaves_even_noise(rival):
            return None
        fit = self.columns.team.decide(lambda: of_best_order(problem, most=rival.order))
        return (fit, even) if fit.order < rival.order and structure(fit) < WHITE and leaves_even_noise(fit) else None

    def _best(self, weighting: Weighting, last: Fit | None, share: float = 0.0) -> Fit:
        """The search from the poles of `last`, which may stop at that share of the sum of squares."""
        form, start = (self.form, None) if last is None else (last.problem.form, last.poles)
        problem = compressed(self.columns, weighting, form, _width(last))
        problem = replace(problem, enough=share * problem.energy)
        known = 1.0 if last is None or share else structure(last)
        return self.columns.team.decide(
            lambda: self._grown(of_best_order(problem, start, known=known), keep_order=False)
        )

    def _learnt(self, fit: Fit, weighting: Weighting) -> Weighting:
        """The weights that the residual calls for.

        Where a pole is missing, the residual looks like loud noise, and weights that follow it hide that pole for
        good. So weights that follow the peaks must stand up to a fit that gives the peaks their full weight.
        """
        found = [self._noise_of(fit.problem, fit, weighting)]
        if not found[0][1].separable:
            even = Weighting(np.ones(len(self.columns.s)), 1 / self.columns.largest().clip(min=1e-150))
            found.append(self._noise_of(compressed(self.columns, even, fit.problem.form, _width(fit)), fit, even))
        return min(found, key=lambda pair: pair[0])[1]

    def _noise_of(self, problem: Problem, fit: Fit, weighting: Weighting) -> tuple[float, Weighting]:
        spared = self.columns.team.decide(lambda: with_spares(problem.fit(fit.poles)))
        return by_noise(self.columns, Solution.of(spared, weighting))

    def _grown(self, fit: Fit, keep_order: bool) -> Fit:
        return with_growth(fit, keep_order) if self.may_grow and fit.problem.form.growth == 0 else fit

    def _doubts(self, find: Callable[[], list[str]]) -> list[str]:
        """A missing phase comes before any other cause. It is no fault in itself: an undamped response is real."""
        found = self.columns.team.decide(find)
        column = self.columns.first_without_phase() if found else None
        return found if column is None else [phase_doubt(column)]

    def _solved(self, fit: Fit, weighting: Weighting) -> Outcome:
        return solved(self.columns, Solution.of(fit, weighting))


def _width(fit: Fit | None) -> int:
    return _FIRST_WIDTH if fit is None else max(_FIRST_WIDTH, fit.order + _SPARE_MIXES)
