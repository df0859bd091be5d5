"""Finding the poles: as many as asked for, or as many as the samples support."""

from dataclasses import replace

import numpy as np

from pqraaa.core.types import Array
from pqraaa.models.criterion import WHITE, Criterion, most_poles, structure
from pqraaa.models.exchange import losses, spread, with_fewer, with_more, without
from pqraaa.models.problem import Fit, Problem
from pqraaa.models.relocation import descended, improved

MOST_POLES = 300
"""Of a model whose order is not given."""

_FINE = 2e-4  # of the cost: the last descent's least gain
_ROUGH = 1e-2
_EXCHANGES = 6
_FAR = 10.0  # times the top of the band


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
    most = min(most, most_poles(problem) - 1)
    fit = problem.fit(np.empty(0, complex) if start is None else start)
    best = fit = improved(with_fewer(fit, max(most, 0)))
    ladder, failures = [fit], 0
    # What is left of a wave falls only once there are poles for all of it, so structure earns more patience.
    while not best.is_enough and fit.order < most and failures < (2 if structure(fit) < WHITE else 4):
        count = 2 * (1 + failures + (fit.order // 6 if structure(fit) > WHITE else fit.order // 20))
        fit = improved(with_more(fit, min(count, most - fit.order)), _ROUGH)
        criterion = Criterion.of(fit)
        ladder.append(lean := _skimmed(fit, criterion))
        better = criterion.merit(lean) < criterion.merit(best) - criterion.price(best) / 2
        best, failures = (lean, 0) if better or lean.is_enough else (best, failures + 1)
    criterion = Criterion.of(best, correlated=True)
    return _widened(descended(_pruned(min(ladder, key=criterion.merit), criterion), _FINE))


def with_growth(fit: Fit, keep_order: bool) -> Fit:
    """Return the fit with a term s E, if that halves the error or stands for a far pole; otherwise `fit`."""
    problem = replace(fit.problem, form=replace(fit.problem.form, growth=1))
    far = np.abs(fit.poles) > _FAR * np.abs(problem.s).max()
    if fit.order > most_poles(problem) or not (far.any() or structure(fit) > WHITE):
        return fit
    merit = Criterion.of(fit, correlated=True).merit
    trial = improved(problem.fit(fit.poles if keep_order else fit.poles[~far]), _ROUGH)
    if trial.cost < 0.8 * fit.cost or merit(trial) < merit(fit):
        trial = of_order(problem, fit.order, trial.poles) if keep_order else of_best_order(problem, trial.poles)
    halved = max(trial.cost, problem.floor) < fit.cost / 4
    leaner = far.any() and trial.order < fit.order and structure(trial) < WHITE
    return trial if (halved or leaner) and merit(trial) < merit(fit) else fit


def _skimmed(fit: Fit, criterion: Criterion) -> Fit:
    """Take out the poles that are not worth their price even where the others stay put."""
    while fit.order and criterion.merit(trial := without(fit, losses(fit)[0][1])) <= criterion.merit(fit):
        fit = trial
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
    problem, criterion = fit.problem, Criterion.of(fit, correlated=True)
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
