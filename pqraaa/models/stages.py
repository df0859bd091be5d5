"""The rounds of a fit. In each, all ranks compress their columns, and the first finds the poles."""

from dataclasses import dataclass, replace

from pqraaa.errors import InputError
from pqraaa.models.columns import Columns, Outcome, Solution, solved
from pqraaa.models.compress import compressed
from pqraaa.models.criterion import most_poles, structure
from pqraaa.models.doubts import doubts
from pqraaa.models.form import Form
from pqraaa.models.growth import with_growth
from pqraaa.models.noise import by_noise, by_size
from pqraaa.models.problem import Fit
from pqraaa.models.search import of_best_order, of_order
from pqraaa.models.weighting import Weighting

_FIRST_WIDTH = 48
_SPARE_MIXES = 10  # n poles give n + 2 independent columns at most, and a random sketch needs a few more
_NOISE_ROUNDS = 3
_SMOOTH = 1.4
_TIGHTENINGS = 8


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
        return self._solved(fit, weighting), self.columns.team.decide(lambda: doubts(fit, order_given=True))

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
            weights = weights if settled else by_noise(self.columns, Solution.of(fit, weights))
        assert fit is not None
        return self._solved(fit, weights), self.columns.team.decide(lambda: doubts(fit, order_given=False))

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
        return outcome, self.columns.team.decide(lambda: doubts(fit, order_given=False))

    def _best(self, weighting: Weighting, last: Fit | None, share: float = 0.0) -> Fit:
        """The search from the poles of `last`, which may stop at that share of the sum of squares."""
        form, start = (self.form, None) if last is None else (last.problem.form, last.poles)
        problem = compressed(self.columns, weighting, form, _width(last))
        problem = replace(problem, enough=share * problem.energy)
        return self.columns.team.decide(lambda: self._grown(of_best_order(problem, start), keep_order=False))

    def _grown(self, fit: Fit, keep_order: bool) -> Fit:
        return with_growth(fit, keep_order) if self.may_grow and fit.problem.form.growth == 0 else fit

    def _solved(self, fit: Fit, weighting: Weighting) -> Outcome:
        return solved(self.columns, Solution.of(fit, weighting))


def _width(fit: Fit | None) -> int:
    return _FIRST_WIDTH if fit is None else max(_FIRST_WIDTH, fit.order + _SPARE_MIXES)
