"""Testing a fit between its samples in every column, and what follows from that."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.poles import zeros_of_sum
from pqraaa.core.report import Report, StopReason
from pqraaa.core.types import Array
from pqraaa.engine.climbing import climb
from pqraaa.engine.comparison import Errors
from pqraaa.engine.measuring import measure_errors
from pqraaa.engine.mesh import Probes, beside_poles
from pqraaa.engine.plan import Plan
from pqraaa.engine.sampler import Sampler
from pqraaa.engine.scouts import SCOUTS, not_finite, nothing_to_test
from pqraaa.parallel.team import Team

Table = TypeVar("Table", Probes, Errors)

PASS = 0.5
"""Of the tolerance: the error peaks between the probes, so they should pass with room to spare."""


@dataclass(frozen=True, eq=False)
class Inspection:
    """The outcome, the same on every rank.

    Attributes
    ----------
    points : the probes, and then any others that were tested; `errors` belong to these
    unbounded : where on the domain the fit has a pole, or the source one
    crossed : the stretches with a pole of the fit on them
    checked : the number of probes at which every column was compared
    """

    plan: Plan
    probes: Probes
    points: Array
    errors: Errors
    unbounded: Array
    crossed: Array
    checked: int

    @property
    def ratio(self) -> float:
        return np.inf if len(self.unbounded) else float(self.errors.ratio.max())

    def next_plan(self) -> Plan | None:
        """Add the columns that failed most to the scouts, or else the probes that failed to the grid."""
        errors, mesh, scouts = self.errors, self.plan.mesh, self.plan.scouts
        order = np.argsort(-errors.ratio)
        failed = dict.fromkeys(errors.column[order[errors.ratio[order] > PASS]].tolist())
        # New scouts find the points that they need, and keep none that are of no use, as under noise.
        if new := [column for column in failed if column not in scouts]:
            scouts = np.union1d(scouts, new[:SCOUTS])
        else:
            count = len(self.probes.points)
            wanted = np.isin(self.probes.owner, self.crossed) | (errors.ratio[:count] > PASS / 2)
            mesh = mesh.with_points(self.probes[wanted & (errors.undefined[:count] < 0)])
            if len(mesh.points) == len(self.plan.mesh.points):
                return None
        return Plan(mesh, scouts, self.plan.round + 1, errors.largest)

    def amended(self, report: Report) -> Report:
        """Return the report of a fit to a tighter tolerance, with what was measured against the user's."""
        errors, plan, passed = self.errors, self.plan, self.ratio <= 1
        # The scouts have narrowed the place down further than the grid that is kept.
        shown = [int(index) for point in plan.witnesses for index in np.flatnonzero(self.points == point)]
        worst = next((index for index in shown if errors.ratio[index] > 1), int(np.argmax(errors.ratio)))
        error = max(report.error if report.converged else 0.0, float(errors.error.max()))
        reason = plan.failure or (StopReason.STAGNATION if report.converged else report.stop_reason)
        unprobed = np.array([not plan.mesh.near(pole, 0.6).any() for pole in report.spurious_poles[:, None]], bool)
        return replace(
            report,
            converged=passed,
            error=np.inf if len(self.unbounded) else error,
            stop_reason=StopReason.TOLERANCE if passed else reason,
            worst_column=int(errors.column[worst]),
            worst_scale=report.worst_scale if errors.column[worst] == report.worst_column else 1.0,
            doubt=0.0,
            noise=0.0 if passed else report.noise,
            spurious_poles=report.spurious_poles[unprobed],
            omitted_points=np.concatenate(
                [plan.mesh.omitted, np.setdiff1d(self.points[errors.undefined >= 0], self.unbounded)]
            ),
            checked_points=self.checked,
            unresolved_points=self.points[[worst]] if errors.ratio[worst] > 1 else self.unbounded,
        )


def inspect(
    result: Approximant, plan: Plan, sampler: Sampler, omit: bool, team: Team, progress: Callable[[int], None] | None
) -> Inspection:
    """Compare each rank's columns with the source. Collective."""
    mesh = plan.mesh.without(result.report.omitted_points)
    poles = team.decide(lambda: zeros_of_sum(result.support_points, result.weights))
    probes = team.decide(lambda: mesh.probes(poles, 2))
    if not len(probes.points):
        raise nothing_to_test()
    crossings, crossed = team.decide(lambda: mesh.crossed(poles))
    # A fit that has missed its own target may still meet the user's, and if not, this finds the place.
    others = np.concatenate([plan.witnesses, crossings, mesh.points[: 0 if result.report.converged else None]])
    points = np.concatenate([probes.points, np.setdiff1d(others, np.concatenate([probes.points, mesh.omitted]))])
    measure = partial(_measure, result, sampler, team)
    errors = measure(points, result.columns, progress=progress)
    checked = int(np.count_nonzero(errors.undefined[: len(probes.points)] < 0))
    if errors.ratio.max() <= 1:
        for closer, found in climb(mesh, poles, probes, errors, partial(measure, largest=errors.largest), team):
            probes, points = _joined(closer, probes), np.concatenate([closer.points, points])
            errors = _joined(found, errors)

    def judge() -> Inspection:
        bad = errors.undefined >= 0
        singular = bad.copy()
        singular[bad] = np.isin(points[bad], plan.witnesses) | beside_poles(points[bad], poles)
        if not omit and len(stray := np.flatnonzero(bad & ~singular)):
            raise not_finite(points[stray[0]], errors.undefined[stray[0]], added=True)
        if not checked:
            raise nothing_to_test()
        ratio, column = np.where(singular, np.inf, errors.ratio), np.where(singular, errors.undefined, errors.column)
        unbounded = np.concatenate([points[singular], crossings])
        found = replace(errors, ratio=ratio, column=column)
        return Inspection(replace(plan, mesh=mesh), probes, points, found, unbounded, crossed, checked)

    return team.decide(judge)


def _measure(
    result: Approximant, sampler: Sampler, team: Team, points: Array, columns: range | Array, **keywords: Any
) -> Errors:
    """The errors in this rank's range of columns, or in those that it holds of an array of them. Collective."""
    values, held = result._flat, result.columns
    if not isinstance(columns, range):
        assert isinstance(held, range)
        columns = columns[(columns >= held.start) & (columns < held.stop)]
        values = values[:, columns - held.start]
    layout = replace(result._layout, columns=columns, shape=(len(columns),))
    piece, global_scale = replace(result, support_values=values, _layout=layout), result.report.scale == "global"
    with sampler.at(points) as between:
        return measure_errors(result, [piece], between, global_scale=global_scale, team=team, **keywords)


def _joined(first: Table, second: Table) -> Table:
    arrays = {name: value for name, value in vars(first).items() if np.ndim(value)}
    joined: dict[str, Any] = {name: np.concatenate([value, vars(second)[name]]) for name, value in arrays.items()}
    return replace(second, **joined)
