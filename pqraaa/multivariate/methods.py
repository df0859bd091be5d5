"""The four methods from checked input to a result with its report, for the library and the command line alike."""

import operator
from dataclasses import replace
from typing import Any

import numpy as np

from pqraaa.core.report import StopReason
from pqraaa.multivariate.approximant import TensorApproximant
from pqraaa.multivariate.cleaning import merge_repeated_points, omit_bad_points
from pqraaa.multivariate.greedy import ParametricAAA, check_size
from pqraaa.multivariate.options import SEPARABLE, Goal, TensorOptions, checked_grids
from pqraaa.multivariate.outcome import Outcome
from pqraaa.multivariate.report import TensorReport
from pqraaa.multivariate.samples import TensorSamples
from pqraaa.multivariate.tucker import TuckerFit
from pqraaa.parallel.team import Team


def fit_on_team(grids: Any, values: Any, options: TensorOptions, team: Team) -> TensorApproximant:
    """Fit by `options.method`, without warnings. Collective; p-AAA needs a team of one."""
    with team.together():
        samples = TensorSamples(checked_grids(grids), values)
        single = samples.is_single()
        goal = options.goal(len(samples.shape), single)
        if options.method not in SEPARABLE:  # before F is computed: any function but a constant needs two terms
            check_size(
                samples.shape, np.minimum(goal.max_terms, samples.shape).clip(max=2).tolist(), 8, options.max_bytes
            )
    team.require_same(grids=list(samples.grids), options=(goal, options.method, options.nan_policy))
    if options.nan_policy == "omit":
        omit_bad_points(samples, team)
    with team.together():
        merge_repeated_points(samples, single)
    if options.method in SEPARABLE:
        outcome = TuckerFit(samples, goal, options.method, single, team).run()
    elif options.method == "paaa":
        outcome = ParametricAAA(samples, goal, options.max_bytes, team).run()
    else:
        outcome = _two_step(samples, goal, options, single, team)
    report = _report(samples, goal, options.method, outcome, team)
    return TensorApproximant(grids=tuple(samples.grids), report=report, _form=outcome.form)


def _two_step(samples: TensorSamples, goal: Goal, options: TensorOptions, single: bool, team: Team) -> Outcome:
    tucker = TuckerFit(samples, options.first_goal(goal, single), "unfoldings", single, team)
    fits = tucker.first_fits()
    greedy = ParametricAAA(samples, goal, options.max_bytes, team)
    short = [axis for axis, fit in enumerate(fits) if fit.stop_reason is StopReason.MAX_TERMS]
    outcome = greedy.run([fit.support.tolist() for fit in fits], tucker.combine(fits), short)
    return replace(outcome, ranks=tuple(fit.rank for fit in fits), timings=tucker.timings | outcome.timings)


def _report(samples: TensorSamples, goal: Goal, method: str, outcome: Outcome, team: Team) -> TensorReport:
    timings = dict.fromkeys(("qr", "aaa", "check", "paaa"), 0.0) | outcome.timings
    return TensorReport(
        method=method,
        converged=outcome.stop_reason is StopReason.TOLERANCE,
        error=outcome.error,
        worst_point=samples.point(outcome.worst),
        stop_reason=outcome.stop_reason,
        rtol=goal.rtol,
        atol=goal.atol,
        failed_axes=outcome.failed_axes,
        axis_errors=outcome.axis_errors,
        ranks=outcome.ranks,
        history=np.array(outcome.history),
        doubts=outcome.doubts,
        spurious_axes=outcome.spurious_axes,
        omitted_points=tuple(samples.omitted),
        samples_evaluated=team.reduce_all(samples.evaluated, operator.add),
        n_ranks=team.size,
        timings={phase: team.reduce_all(seconds, max) for phase, seconds in timings.items()},
    )
