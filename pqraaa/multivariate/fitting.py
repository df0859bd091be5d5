"""`fit_tensor`, `paaa` and `two_step`: checking what the caller gave, and putting the report together."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.report import StopReason
from pqraaa.fitting import _check_ranks_agree
from pqraaa.multivariate.advice import warn_about
from pqraaa.multivariate.approximant import TensorApproximant
from pqraaa.multivariate.cleaning import merge_repeated_points, omit_bad_points
from pqraaa.multivariate.greedy import ParametricAAA, check_size
from pqraaa.multivariate.options import MAX_BYTES, Goal, check_choice, check_paaa_options, checked_grids, make_goal
from pqraaa.multivariate.outcome import Outcome
from pqraaa.multivariate.report import TensorReport
from pqraaa.multivariate.samples import TensorSamples
from pqraaa.multivariate.tucker import TuckerFit
from pqraaa.options import CHOICES
from pqraaa.parallel.team import Team

Values = ArrayLike | Callable[..., ArrayLike]


def fit_tensor(
    grids: Sequence[ArrayLike],
    values: Values,
    *,
    rtol: float | Sequence[float] | None = None,
    atol: float = 0.0,
    max_terms: int | Sequence[int] = 150,
    method: str = "unfoldings",
    nan_policy: str = "raise",
    comm: Any = None,
) -> TensorApproximant:
    """Approximate a function on a tensor grid by one QR-AAA for each axis.

    At every grid point, |values - r| <= atol + rtol * max |values|. If that is not reached, the best result
    comes back with `report.converged` False and a `ConvergenceWarning` that names the axis.

    Parameters
    ----------
    grids : (N_l,) for each of the d axes
        Real or complex points, in any order. A repeated point must have equal values.
    values : (N_1, ..., N_d), or a function
        Never modified. A function is called as `values(x_1, ..., x_d)` on small parts of the grid, with
        arrays that broadcast together, so the tensor is never in memory.
    rtol : one number, or one for each axis
        None means 1e-10, or 1e-5 for single precision. The promise above holds for the largest.
    atol
        The absolute tolerance.
    max_terms : one integer, or one for each axis
        The most support points.
    method : {"unfoldings", "fibres"}
        Whether each axis is fitted to its whole unfolding, or to fibres picked by interpolative decomposition.
        "fibres" reads the tensor about once and not d + 1 times. Both are checked on the whole grid.
    nan_policy : {"raise", "omit"}
        "omit" leaves out points of the axes until all values are finite.
    comm
        An mpi4py communicator. The call is then collective, with the same arguments on every rank. The ranks
        share the sampling out, and each gets the whole result.

    Raises
    ------
    ValueError
        For bad input, on every rank.
    """
    team = Team(comm)
    with team.private():
        with team.together():
            check_choice("method", method, ("unfoldings", "fibres"))
            problem = _Problem.of(grids, values, rtol, atol, max_terms, nan_policy)
        problem.clean(team, method)
        outcome = TuckerFit(problem.samples, problem.goal, method, problem.single, team).run()
        result = problem.result(method, outcome, team, comm)
    warn_about(result)
    return result


def paaa(
    grids: Sequence[ArrayLike],
    values: Values,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    max_terms: int | Sequence[int] = 150,
    nan_policy: str = "raise",
    max_bytes: float = MAX_BYTES,
) -> TensorApproximant:
    """Approximate a function on a tensor grid by p-AAA, whose poles may move with the other variables.

    It suits rational functions of a few variables. The promise and the other parameters are those of `fit_tensor`.

    Parameters
    ----------
    max_bytes
        The largest Loewner matrix to work through: grid points times support values times 8 or 16 bytes.

    Raises
    ------
    ValueError
        For bad input, and before a step that would exceed `max_bytes`.
    """
    problem = _Problem.for_paaa(grids, values, rtol, atol, max_terms, nan_policy, max_bytes)
    result = problem.result("paaa", ParametricAAA(problem.samples, problem.goal, max_bytes).run(), Team())
    warn_about(result)
    return result


def two_step(
    grids: Sequence[ArrayLike],
    values: Values,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    max_terms: int | Sequence[int] = 150,
    first_rtol: float | Sequence[float] = 1e-5,
    first_max_terms: int | Sequence[int] = 30,
    nan_policy: str = "raise",
    max_bytes: float = MAX_BYTES,
) -> TensorApproximant:
    """Run `paaa` from the support points of a loose `fit_tensor`, which saves its first steps.

    Parameters
    ----------
    first_rtol, first_max_terms : one number, or one for each axis
        Where the first step stops. It need not converge, and goes no further than `rtol` and `max_terms`.

    The other parameters are those of `paaa`.
    """
    problem = _Problem.for_paaa(grids, values, rtol, atol, max_terms, nan_policy, max_bytes)
    samples, goal = problem.samples, problem.goal
    first = make_goal(len(samples.shape), first_rtol, atol, first_max_terms, problem.single, "first_")
    first = Goal(tuple(map(max, first.rtol, goal.rtol)), goal.atol, tuple(map(min, first.max_terms, goal.max_terms)))
    greedy = ParametricAAA(samples, goal, max_bytes)
    tucker = TuckerFit(samples, first, "unfoldings", problem.single, Team())
    fits = tucker.first_fits()
    outcome = greedy.run([fit.support.tolist() for fit in fits])
    outcome = replace(outcome, ranks=tuple(fit.rank for fit in fits), timings=tucker.timings | outcome.timings)
    result = problem.result("two-step", outcome, Team())
    warn_about(result)
    return result


@dataclass(frozen=True)
class _Problem:
    samples: TensorSamples
    goal: Goal
    single: bool
    nan_policy: str

    @classmethod
    def of(cls, grids: Any, values: Any, rtol: Any, atol: Any, max_terms: Any, nan_policy: str) -> "_Problem":
        check_choice("nan_policy", nan_policy, CHOICES["nan_policy"])
        samples = TensorSamples(checked_grids(grids), values)
        single = samples.is_single()
        return cls(samples, make_goal(len(samples.shape), rtol, atol, max_terms, single), single, nan_policy)

    @classmethod
    def for_paaa(
        cls, grids: Any, values: Any, rtol: Any, atol: Any, max_terms: Any, nan_policy: str, max_bytes: Any
    ) -> "_Problem":
        check_paaa_options(rtol, max_bytes)
        problem = cls.of(grids, values, rtol, atol, max_terms, nan_policy)
        shape = problem.samples.shape
        # Before anything is sampled: any function but a constant needs two terms.
        check_size(shape, np.minimum(2, problem.goal.max_terms).clip(max=shape).tolist(), 8, max_bytes)
        problem.clean(Team(), "paaa")
        return problem

    def clean(self, team: Team, method: str) -> None:
        """Collective."""
        samples = self.samples
        options = (self.goal, self.nan_policy, method)
        _check_ranks_agree(team, z=np.concatenate(samples.grids), shape=samples.shape, options=options)
        if self.nan_policy == "omit":
            omit_bad_points(samples, team)
        with team.together():
            merge_repeated_points(samples, self.single)

    def result(self, method: str, outcome: Outcome, team: Team, comm: Any = None) -> TensorApproximant:
        """Collective."""
        timings = dict.fromkeys(("qr", "aaa", "check", "paaa"), 0.0) | outcome.timings
        report = TensorReport(
            method=method,
            converged=outcome.stop_reason is StopReason.TOLERANCE,
            error=outcome.error,
            worst_point=self.samples.point(outcome.worst),
            stop_reason=outcome.stop_reason,
            rtol=self.goal.rtol,
            atol=self.goal.atol,
            failed_axes=outcome.failed_axes,
            axis_errors=outcome.axis_errors,
            ranks=outcome.ranks,
            history=np.array(outcome.history),
            spurious_axes=outcome.spurious_axes,
            omitted_points=tuple(self.samples.omitted),
            samples_evaluated=team.reduce_all(self.samples.evaluated, operator.add),
            n_ranks=team.size,
            timings={phase: team.reduce_all(seconds, max) for phase, seconds in timings.items()},
        )
        return TensorApproximant(grids=tuple(self.samples.grids), report=report, _form=outcome.form, _comm=comm)
