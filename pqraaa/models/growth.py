"""Whether the samples grow like s, as the impedance of an inductor does."""

from dataclasses import replace

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.models.criterion import WHITE, Criterion, most_poles, structure
from pqraaa.models.exchange import with_more
from pqraaa.models.problem import Fit, squares
from pqraaa.models.relocation import improved
from pqraaa.models.search import of_best_order, of_order

_FAR = 10.0  # times the top of the band
# The term's size there, over that of the samples. A larger one only cancels others, and a smaller one trims the edge.
_LEAST_SHARE, _MOST_SHARE = 0.02, 3.0


def with_growth(fit: Fit, keep_order: bool) -> Fit:
    """Return the fit with a term s E, if that halves the error or stands for a far pole; otherwise `fit`."""
    problem = replace(fit.problem, form=replace(fit.problem.form, growth=1))
    far = np.abs(fit.poles) > _FAR * np.abs(problem.s).max()
    if fit.order > most_poles(problem) or not (far.any() or structure(fit) > WHITE):
        return fit
    merit = Criterion.of(fit).merit
    trial = problem.fit(fit.poles[~far])
    trial = improved(with_more(trial, int(far.sum())) if keep_order and far.any() else trial)
    if not (trial.cost < 0.8 * fit.cost or merit(trial) < merit(fit)) or _share(trial) > 10 * _MOST_SHARE:
        return fit
    if keep_order:
        trial = of_order(problem, fit.order, trial.poles)
    else:
        trial = of_best_order(problem, trial.poles, known=structure(fit))
    halved = max(trial.cost, problem.floor) < fit.cost / 4
    leaner = far.any() and trial.order < fit.order and structure(trial) < WHITE
    plausible = (keep_order or _share(trial) > _LEAST_SHARE) and _share(trial) < _MOST_SHARE
    if not ((halved or leaner) and plausible and merit(trial) < merit(fit)):
        return fit
    # Where the order is too low, the term helps as any further pole would. It must be the best of them.
    rival = of_order(fit.problem, fit.order + 1) if keep_order and fit.order < most_poles(fit.problem) else fit
    return trial if merit(trial) < merit(rival) else fit


def _share(fit: Fit) -> float:
    """The size of s E over that of the samples, in the top octave."""
    problem = fit.problem
    top = np.abs(problem.s) >= np.abs(problem.s).max() / 2
    term = (problem.weights * problem.s)[:, top, None] * fit.coefficients[:, -1:]
    return float(np.sqrt(squares(term) / (squares(problem.values[:, top]) + TINY)))
