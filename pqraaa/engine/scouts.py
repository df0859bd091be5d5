"""A few columns that stand in for all while the grid is refined, since sampling them costs next to nothing."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.poles import zeros_of_sum
from pqraaa.core.report import StopReason
from pqraaa.core.tolerance import TINY, Tolerance
from pqraaa.core.types import Array
from pqraaa.engine.mesh import Mesh, Probes, beside_poles
from pqraaa.engine.pipeline import pqr_aaa
from pqraaa.engine.plan import Plan
from pqraaa.engine.sampler import ArraySampler, NotFiniteSample, Sampler
from pqraaa.errors import InputError
from pqraaa.layout import Layout
from pqraaa.options import FitOptions, as_double
from pqraaa.parallel.team import Team

SCOUTS = 32
"""So many at first, and at most so many more in each round."""

# In units of the user's tolerance. Both are below those of the full fit, which is another fit on the same grid.
_FIT, _PASS = 0.1, 0.25
_MOST_STEPS = 60
_DENSE = 8  # points for each term allowed: such a grid resolves any wave that those terms could follow
_MISSES_IF_DENSE, _MOST_MISSES = 3, 8  # fits in a row that miss the samples themselves
_BLOWN_UP = 1e3
_SHARPEST = 1e-12  # width of a peak, over its distance from 0
_WITNESSES = 8


@dataclass(frozen=True, eq=False)
class _Step:
    """One fit against the probes.

    Attributes
    ----------
    missed : why the fit is not within the tolerance even at the samples, if it is not
    stuck : whether it fails worst where no point can be added
    error : in units of the tolerance on the first grid, so that steps compare although the scales grow
    """

    mesh: Mesh
    finer: Mesh
    passed: bool
    missed: StopReason | None
    stuck: bool
    error: float
    witnesses: Array


@dataclass
class Scouts:
    """Each rank samples the plan's scouts among its `columns`, and rank 0 fits them. `options.rtol` is filled in."""

    sampler: Sampler
    columns: range
    plan: Plan
    options: FitOptions
    team: Team

    def __post_init__(self) -> None:
        self._rows: dict[complex, Array] = {}
        self._first_scale = self._first_limit = np.empty(0)

    def refine(self) -> Plan:
        """Add points until a fit to these columns holds between them, or there is no hope of that. Collective."""
        mesh = self.plan.mesh.without(self._sample(self.plan.mesh.points))
        steps: list[_Step] = []
        misses = 0
        while len(steps) < _MOST_STEPS:
            steps.append(step := self._step(mesh))
            if step.passed:
                return replace(self.plan, mesh=step.mesh, scouted=True)
            misses = misses + 1 if step.missed else 0
            dense = len(mesh.points) >= _DENSE * self.options.max_terms
            if step.stuck or misses >= (_MISSES_IF_DENSE if dense else _MOST_MISSES):
                break
            mesh = step.finer
        # Points that did not help would make the pass over all columns dearer. Those beside a pole also blow up the
        # scale, and with it the error allowed everywhere else.
        usable = steps[:1] if len(self._towering(step.mesh.points)) else steps
        least = min(step.error for step in usable)
        useful = next(step.mesh for step in usable if step.error <= 3 * least)
        failure = step.missed or StopReason.STAGNATION
        return replace(self.plan, mesh=useful, scouted=True, failure=failure, witnesses=step.witnesses)

    def _step(self, mesh: Mesh) -> _Step:
        def attempt() -> tuple[Approximant, Array, Probes]:
            alone, values = Team(), self._values(mesh.points)
            alone.should_stop = self.team.should_stop
            layout = Layout(columns=range(values.shape[1]), shape=values.shape[1:], whole_shape=values.shape[1:])
            options = replace(self.options.tightened(_FIT), sampling="full", method="qr-aaa")
            fit = pqr_aaa(ArraySampler(values, mesh.points, 0), layout, options, alone)
            poles = zeros_of_sum(fit.support_points, fit.weights)
            return fit, poles, mesh.probes(poles, 4)

        while True:
            if not len(mesh.domain.stretches):
                raise nothing_to_test()
            fit, poles, probes = self.team.decide(attempt)
            bad = self._sample(probes.points, poles)
            if not len(bad):
                return self.team.decide(partial(self._judge, mesh, fit, poles, probes))
            if len(singular := bad[beside_poles(bad, poles)]):
                return _Step(mesh, mesh, False, None, True, np.inf, singular)
            mesh = mesh.without(bad, probes)

    def _judge(self, mesh: Mesh, fit: Approximant, poles: Array, probes: Probes) -> _Step:
        points, count = np.concatenate([mesh.points, probes.points]), len(mesh.points)
        values = self._values(points)
        scale = np.abs(values[:count]).max(axis=0, initial=TINY)
        largest = float(scale.max()) if self.options.scale == "global" else None
        limit = Tolerance(self.options.rtol or 0.0, self.options.atol, largest).limit(scale)
        if not len(self._first_scale):
            self._first_scale, self._first_limit = scale, np.maximum(limit * scale, TINY)
        # Rounding may put a pole a hair off the domain, where it would pass for a peak.
        towering = self._towering(mesh.points)
        if len(singular := towering[beside_poles(towering, poles, _SHARPEST)]):
            return _Step(mesh, mesh, False, None, True, np.inf, singular)
        with np.errstate(all="ignore"):
            errors = np.nan_to_num(np.abs(fit(points) - values), nan=np.inf, posinf=np.inf)
            ratio, error = (errors / scale / limit).max(axis=1), float((errors / self._first_limit).max())
        at_samples, between = ratio[:count].max(), ratio[count:]
        # Where rounding or max_terms keeps the fit from its own target, the user's may still be met.
        missed = at_samples > 1
        bar = at_samples / 4 if missed else min(1.0, max(_PASS, 2 * at_samples))
        crossings, crossed = mesh.crossed(poles)
        failing = np.isin(probes.owner, crossed) | (between > bar)
        order = np.argsort(-between)
        chosen = probes[order[failing[order]][: _DENSE // 2 * self.options.max_terms]]
        finer = mesh.with_points(chosen)
        stuck = len(mesh.with_points(chosen[np.isin(chosen.owner, chosen.owner[:1])]).points) == count
        # Beside a pole the scale has grown, so the error there need not stand out.
        nearest = [np.argmin(np.abs(probes.points - point)) + count for point in crossings if not missed]
        witnesses = points[[*nearest, *np.argsort(-ratio)[:_WITNESSES]][:_WITNESSES]]
        reason = fit.report.stop_reason if missed else None
        return _Step(mesh, finer, not (missed or failing.any()), reason, stuck, error, witnesses)

    def _towering(self, points: Array) -> Array:
        """The points at which columns peak that are now far larger than on the first grid."""
        if not len(self._first_scale):
            return points[:0]
        sizes = np.abs(self._values(points))
        return points[np.unique(sizes.argmax(axis=0)[sizes.max(axis=0) / _BLOWN_UP > self._first_scale])]

    def _values(self, points: Array) -> Array:
        values = np.array([self._rows[point] for point in points.tolist()])
        if self.options.scale == "global":  # a constant costs no term, and brings in the scale of the other columns
            return np.column_stack([values, np.full(len(points), self.plan.largest)])
        return values

    def _sample(self, points: Array, poles: Array | None = None) -> Array:
        """Fetch what is not known yet, and return the points that are not finite. Probes come with `poles`."""
        new = points[[point not in self._rows for point in points.tolist()]]
        scouts = self.plan.scouts
        mine = scouts[(scouts >= self.columns.start) & (scouts < self.columns.stop)]
        blocks = [np.empty((len(new), 0))]
        with self.team.together() as pulse, self.sampler.at(new) as sampler:
            for part in sampler.blocks(range(len(mine) if len(new) else 0), len(new)):
                pulse()
                if sampler.factored:
                    factors = sampler.factors()
                    with np.errstate(invalid="ignore"):
                        blocks.append(factors @ sampler.coefficients(mine[part], factors.shape[1]))
                else:
                    blocks.append(as_double(sampler.block(mine[part])).copy())
        block = np.hstack(self.team.gather_all(np.hstack(blocks)))
        bad = ~np.isfinite(block)
        if bad.any() and self.options.nan_policy != "omit":
            row, column = np.argwhere(bad)[0]
            if poles is None or not beside_poles(new[[row]], poles)[0]:
                raise not_finite(new[row], scouts[column], added=poles is not None)
        good = ~bad.any(axis=1)
        self._rows.update(zip(new[good].tolist(), block[good], strict=True))
        return np.asarray(new[~good])


def nothing_to_test() -> InputError:
    return InputError(
        "refine has nowhere to test the fit: z needs two neighbouring points with finite values at and between them"
    )


def not_finite(point: complex, column: int, added: bool) -> NotFiniteSample:
    origin = ", where refine looked between the samples" if added else ""
    return NotFiniteSample(
        f'values must be finite, but column {column} is not at z = {point}{origin}; nan_policy="omit" leaves such '
        "points out"
    )
