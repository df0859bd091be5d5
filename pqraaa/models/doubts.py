"""What to tell the user of a fit that is further from the samples than their noise."""

from dataclasses import replace

import numpy as np

from pqraaa.core.types import Array
from pqraaa.models.columns import Outcome
from pqraaa.models.criterion import structure
from pqraaa.models.problem import Fit, squares
from pqraaa.models.search import MOST_POLES, of_best_order, of_order

_MUCH = 2.0  # in the root mean square
_POOR = 0.3  # of the root mean square of the samples
_SPARE_POLES = 40
_NEIGHBOURS = 15
_OUTSTANDING = 5.0  # times the noise
_NEGLIGIBLE = 1e-9  # a relative error
_HOPELESS = "they may be mostly noise, too far apart for a delay in them, or too few to choose the order, so give one"


def doubts(fit: Fit, order_given: bool) -> list[str]:
    """Return a message if the samples go against the form that was asked for, or if the fit explains little."""
    problem = fit.problem
    share = np.sqrt(squares(fit.residual) / problem.energy)
    if fit.is_enough or fit.is_near_rounding or (structure(fit) < _MUCH**0.5 and share < _POOR):
        return []
    heights = problem.s.imag
    if problem.form.stable and (gain := _gain(fit, order_given, stable=False)) > _MUCH:
        return [_unstable(gain, not problem.s.real.any() and _gain(fit, order_given, mirror=True) > _MUCH)]
    if (
        problem.form.real
        and heights.min() < 0 < heights.max()
        and (gain := _gain(fit, order_given, real=False)) > _MUCH
    ):
        return [
            f"a model that is not real has a {gain:.3g} times smaller error: the values at negative frequencies are "
            "not the conjugates of those at positive ones, as in baseband data; real=False (--complex) allows that"
        ]
    if share > _POOR:
        cause = "raise the order" if order_given else _HOPELESS
        if not heights.any():
            cause = "s is real here; for frequencies, point_factor must be imaginary, such as 2j * pi"
        return [f"the error is {share:.0%} of the size of the samples; {cause}"]
    if not order_given and fit.order >= MOST_POLES - 1:
        return [f"the search ended at {MOST_POLES} poles, above the noise; give a higher order, or split the band"]
    return []


def order_doubts(fit: Fit) -> list[str]:
    """Return a message if the residual, which the choice of the order took for noise, does not look like it."""
    if fit.is_near_rounding or structure(fit) < _MUCH**0.5:
        return []
    return [
        f"the order, {fit.order}, is in doubt: the error is {structure(fit):.2g} times the noise from sample to "
        "sample, and drift, ripple or correlated noise like that can hide poles; compare with a higher order"
    ]


def phase_doubt(column: int) -> str:
    return (
        f"column {column} is real at every frequency, so it has no phase, which a model of a frequency response "
        "needs; give complex values, not magnitudes or real and imaginary parts apart"
    )


def dc_doubts(s: Array, outcome: Outcome) -> list[str]:
    """Return a message if a real model that is exact at 0 leaves out more of the sample there than noise."""
    nearest = np.argsort(np.abs(s))[np.count_nonzero(s == 0) :][:_NEIGHBOURS]
    left_out, noise = outcome.errors[s == 0].min(), np.median(outcome.errors[nearest])
    if left_out <= _OUTSTANDING * noise or outcome.relative < _NEGLIGIBLE:
        return []
    return [
        f"dc: the sample at s = 0 has an imaginary part of {left_out:.2g}, where the noise is {noise:.2g}; a real "
        "model is real there, so it matches only the real part"
    ]


def _gain(fit: Fit, order_given: bool, mirror: bool = False, **changes: bool) -> float:
    """By how much the error falls with these changes of the form, or for the conjugate samples."""
    problem = replace(fit.problem, form=replace(fit.problem.form, **changes))
    if mirror:
        problem = replace(problem, values=problem.values.conj())
    other = of_order(problem, fit.order) if order_given else of_best_order(problem, most=fit.order + _SPARE_POLES)
    if not (problem.form.stable or (other.poles.real > 0).any()):
        return 1.0
    return float(np.sqrt(fit.cost / max(other.cost, problem.floor)))


def _unstable(gain: float, conjugate_is_stable: bool) -> str:
    cause = (
        "they seem to follow the convention exp(-i omega t), since their conjugates fit a stable model; negate "
        "point_factor (--exp-minus)"
        if conjugate_is_stable
        else "they may not be causal, as after a port extension or de-embedding; stable=False (--unstable) allows that"
    )
    return f"stability costs accuracy: unstable poles fit the samples {gain:.3g} times better; {cause}"
