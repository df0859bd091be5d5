"""Finding the poles: as many as asked for, or as many as the samples support."""

import numpy as np

from pqraaa.core.types import Array
from pqraaa.models.criterion import WHITE, Criterion, equations, most_poles, structure
from pqraaa.models.exchange import losses, spread, with_fewer, with_more, without
from pqraaa.models.problem import Fit, Problem
from pqraaa.models.relocation import descended, improved, relocated

MOST_POLES = 300
"""Of a model whose order is not given."""

_FINE = 2e-4  # of the cost: the last descent's least gain
_ROUGH = 1e-2
_EXCHANGES = 6
_FIRST_LEAP = 16
_LEAP_GAIN = 10.0  # in the cost
_CROWDED = 16  # equations for each pole


def of_order(problem: Problem, order: int, start: Array | None = None) -> Fit:
    """Return the fit with that many poles. Poles that do little are moved to where the residual is large."""
    fit = improved(problem.fit(spread(problem, order) if start is None else start))
    failures = 0
    for _ in range(_EXCHANGES if order else 0):
        count, merit = min(2 * (1 + order // 16) * (1 + failures), most_poles(problem) - order), Criterion.of(fit).merit
        if fit.is_enough or count < 1 or failures == 2:
            break
        if structure(fit) < WHITE and merit(with_more(fit, min(2, count))) >= merit(fit):
            break
        trial = improved(with_fewer(improved(with_more(fit, count), _ROUGH), order))
        failures += trial.cost > 0.98 * fit.cost
        fit = min(fit, trial, key=lambda fit: fit.cost)
    return _widened(descended(fit, _FINE))


def of_best_order(problem: Problem, start: Array | None = None, most: int = MOST_POLES, known: float = 1.0) -> Fit:
    """Return the fit in which every pole explains more than it would of noise, and no further one does.

    `known` is the `structure` of a residual that has been searched for hidden poles in vain.
    """
    most = max(min(most, most_poles(problem, spare=1)), 0)
    ladder = _climbed(improved(with_fewer(problem.fit(np.empty(0, complex) if start is None else start), most)), most)
    order = 0
    # Each leap goes further than the last, so the search ends even if a climb leads back to where it began.
    while (order := max(order, ladder[-1].order)) < (highest := min(most, _reach(ladder[-1], known))):
        order = min(max(2 * order, _FIRST_LEAP), highest)
        if (leap := _leap(ladder[-1], order)) is not None:
            ladder += _climbed(leap, most)
    criterion = Criterion.of(ladder[-1])
    return _widened(descended(_pruned(min(ladder, key=criterion.merit), criterion), _FINE))


def with_spares(fit: Fit) -> Fit:
    """Return the fit with a few poles to spare, so that one which just missed its price is not taken for noise."""
    count = 4 + 2 * (fit.order // 16)
    if fit.is_enough or fit.order + count > most_poles(fit.problem) // 3:
        return fit
    return improved(with_more(fit, count), _ROUGH)


def _climbed(fit: Fit, most: int) -> list[Fit]:
    """Add poles until that has been in vain twice in a row. Return the fits that were each the best so far."""
    ladder, failures = [fit], 0
    while not ladder[-1].is_enough and fit.order < most and failures < 2:
        count = 2 * (1 + failures + (fit.order // 6 if structure(fit) > WHITE else fit.order // 20))
        fit = improved(with_more(fit, min(count, most - fit.order)), _ROUGH)
        criterion, failures = Criterion.of(fit), failures + 1
        lean = _skimmed(fit, criterion)
        if criterion.merit(lean) < criterion.merit(ladder[-1]) - criterion.price(lean) / 2 or lean.is_enough:
            # Where most new poles only took up noise, a gain from the others is no reason to add still more.
            fruitful = criterion.levels is None or lean.order - ladder[-1].order >= count / 2
            ladder, failures = [*ladder, lean], 0 if fruitful else failures
    return ladder


def _reach(fit: Fit, known: float) -> int:
    """The order up to which the residual may hide poles. Resonances that are hardly sampled look like noise."""
    count = equations(fit.problem)
    if fit.is_near_rounding or fit.is_enough:
        return 0
    if structure(fit) > WHITE * max(known, 1.0) ** 1.5:
        return count // 2
    return count // 3 if count < _CROWDED * fit.order else 0


def _leap(fit: Fit, order: int) -> Fit | None:
    """Return a far better fit of up to this much higher order, if there is one.

    What is left of a delay, or of many like resonances, hardly falls until there are poles for all of it.
    """
    trial = relocated(fit.problem.fit(spread(fit.problem, order)))
    if trial.cost >= fit.cost / _LEAP_GAIN:
        return None
    criterion = Criterion.of(trial := descended(trial, _ROUGH))
    trial = _skimmed(trial, criterion)
    return trial if criterion.merit(trial) < criterion.merit(fit) else None


def _skimmed(fit: Fit, criterion: Criterion) -> Fit:
    """Take out the poles that are not worth their price even where the others stay put."""
    count = fit.order // 8 + 1
    while fit.order and count:
        trial = without(fit, [index for _, members in losses(fit)[:count] for index in members])
        fit, count = (trial, count) if criterion.merit(trial) <= criterion.merit(fit) else (fit, count // 2)
    return fit


def _pruned(fit: Fit, criterion: Criterion) -> Fit:
    """Take out the poles whose work the others can take over by moving."""
    while (fit := _skimmed(fit, criterion)).order:
        least = [members for _, members in losses(fit)[:2]]
        choices = [(members, False) for members in least] + [(members, True) for members in least[:1] if members[1:]]
        trials = (improved(without(fit, *choice), _ROUGH) for choice in choices)
        if (better := next((one for one in trials if criterion.merit(one) <= criterion.merit(fit)), None)) is None:
            break
        fit = better
    return fit


def _widened(fit: Fit) -> Fit:
    """Damp each pole that makes a spike where no sample sees it, as far as the samples do not object."""
    problem, criterion = fit.problem, Criterion.of(fit)
    for pole in fit.poles[(fit.poles.imag >= 0) | (not problem.form.real)]:
        pole = fit.poles[np.argmin(np.abs(fit.poles - pole))]
        for width in problem.unseen(np.array([pole]))[0] * np.array([1, 0.1]):
            if abs(pole.real) > width / 2:
                break
            trial = problem.fit(np.where(fit.poles == pole, np.copysign(width, pole.real) + 1j * pole.imag, fit.poles))
            limit = criterion.merit(fit) + criterion.price(fit)
            if limit < criterion.merit(trial) < limit + 3:
                trial = descended(trial, _ROUGH, guarded=True)
            if criterion.merit(trial) <= limit:
                fit = trial
                break
    return fit
