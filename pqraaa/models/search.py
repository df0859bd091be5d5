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


def of_best_order(problem: Problem, start: Array | None = None, most: int = MOST_POLES) -> Fit:
    """Return the fit in which every pole explains more than it would of noise, and no further one does."""
    most = max(min(most, most_poles(problem, spare=1)), 0)
    ladder = _climbed(improved(with_fewer(problem.fit(np.empty(0, complex) if start is None else start), most)), most)
    while (leap := _leap(ladder[-1], most)) is not None:
        ladder += _climbed(leap, most)
    criterion = Criterion.of(ladder[-1])
    return _widened(descended(_pruned(min(ladder, key=criterion.merit), criterion), _FINE))


def _climbed(fit: Fit, most: int) -> list[Fit]:
    """Add poles until that has been in vain twice in a row. Return the fits that were each the best so far."""
    ladder, failures = [fit], 0
    while not ladder[-1].is_enough and fit.order < most and failures < 2:
        count = 2 * (1 + failures + (fit.order // 6 if structure(fit) > WHITE else fit.order // 20))
        fit = improved(with_more(fit, min(count, most - fit.order)), _ROUGH)
        criterion, failures = Criterion.of(fit), failures + 1
        lean = _skimmed(fit, criterion)
        if criterion.merit(lean) < criterion.merit(ladder[-1]) - criterion.price(lean) / 2 or lean.is_enough:
            ladder, failures = [*ladder, lean], 0
    return ladder


def _leap(fit: Fit, most: int) -> Fit | None:
    """Return a far better fit of a much higher order, if there is one.

    What is left of a delay, or of many like resonances, hardly falls until there are poles for all of it.
    """
    problem, order = fit.problem, fit.order
    most = min(most, equations(problem) // 2)
    while order < most and structure(fit) > WHITE and not fit.is_near_rounding and not fit.is_enough:
        order = min(max(2 * order, _FIRST_LEAP), most)
        trial = relocated(problem.fit(spread(problem, order)))
        if trial.cost < fit.cost / _LEAP_GAIN:
            criterion = Criterion.of(trial := descended(trial, _ROUGH))
            if criterion.merit(trial := _skimmed(trial, criterion)) < criterion.merit(fit):
                return trial
    return None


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
