"""`refine=True`: let a few columns refine the grid, fit all, test all between the samples, and repeat.

1. 32 columns, spread over the source, are fitted and tested between the samples and beside the poles. Points that
   fail join the grid, until none does. These columns cost five times as many samples as the others.
2. All columns are fitted on that grid, to a quarter of the tolerance.
3. All columns are tested at two points between each pair of neighbours, and beside the poles, and the largest errors
   are followed to their peaks. If any is over half the tolerance, the worst columns join the 32 for another round, of
   six at most.

A peak narrower than 1e-12 of |z| counts as a pole. Points that did not help are not kept.
"""

import operator
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.report import Timings
from pqraaa.engine.clock import Clock
from pqraaa.engine.compress import chosen_rtol
from pqraaa.engine.inspection import PASS, Inspection, inspect
from pqraaa.engine.mesh import Mesh
from pqraaa.engine.pieces import NewShelf
from pqraaa.engine.pipeline import fitted
from pqraaa.engine.plan import Plan
from pqraaa.engine.sampler import Sampler, spread_indices
from pqraaa.engine.scouts import SCOUTS, Scouts
from pqraaa.engine.slab import Journal
from pqraaa.layout import Layout
from pqraaa.options import FitOptions
from pqraaa.parallel.team import Stopped, Team

_FIT = PASS / 2  # of the tolerance, at the samples
_MOST_ROUNDS = 6


@dataclass
class Refinement:
    """The arguments are those of `fitted`. The counts and times of all rounds end up in `sampler`."""

    sampler: Sampler
    layout: Layout
    options: FitOptions
    team: Team
    progress: Callable[[int], None] | None = None
    journal: Journal | None = None
    new_shelf: NewShelf | None = None

    @contextmanager
    def fitted(self) -> Iterator[Approximant]:
        """Yield the result, as the function `fitted` does. Collective."""
        with ExitStack() as last_round:
            yield self._run(last_round)

    def _run(self, last_round: ExitStack) -> Approximant:
        team, columns, began = self.team, self.layout.columns, time.perf_counter()
        assert isinstance(columns, range)
        plan = team.decide(self._first_plan)
        self.options = replace(self.options, rtol=chosen_rtol(self.sampler, columns, self.options, team))
        clock, qr, aaa = Clock(self.sampler), 0.0, 0.0
        try:
            while True:
                if not plan.scouted:
                    self._save(plan, stopped=False)
                    with clock.phase("aaa"):
                        plan = Scouts(self.sampler, columns, plan, self.options, team).refine()
                    self._save(plan, stopped=False)
                result, found = self._round(plan, last_round)
                qr, aaa = qr + result.report.timings.qr, aaa + result.report.timings.aaa
                # The first scouts did not know the global scale, and may have failed on columns that do not matter.
                hopeless = plan.failure and (plan.round > 1 or self.options.scale != "global")
                over = found.ratio <= PASS or hopeless or plan.round == _MOST_ROUNDS
                if over or not (following := team.decide(found.next_plan)):
                    break
                plan = following
                del result
                last_round.close()
        except Stopped:
            self._save(plan, stopped=True)
            raise
        outside = clock.timings(team)
        aaa += outside.aaa
        rest = team.reduce_all(time.perf_counter() - began, max) - outside.assemble - qr - aaa
        report = replace(
            team.decide(lambda: found.amended(result.report)),
            samples_evaluated=team.reduce_all(self.sampler.evaluated, operator.add),
            timings=Timings(outside.assemble, qr, aaa, max(0.0, rest)),
        )
        return replace(result, report=report)

    def _first_plan(self) -> Plan:
        self.options.required_rows(self.sampler.z)
        # The same columns on any number of ranks.
        scouts = spread_indices(self.sampler.source.n_columns, SCOUTS, np.random.default_rng(0))
        plan = Plan(Mesh.of(self.sampler.z), scouts)
        return plan.resumed(self.journal) if self.journal else plan

    def _round(self, plan: Plan, stack: ExitStack) -> tuple[Approximant, Inspection]:
        options, tight, team = self.options, self.options.tightened(_FIT), self.team
        with self.sampler.at(plan.mesh.points) as sampler:
            fit = stack.enter_context(
                fitted(sampler, self.layout, tight, team, self.progress, self.journal, self.new_shelf, plan.scouts)
            )
            result = replace(fit, report=replace(fit.report, rtol=options.rtol or 0.0, atol=float(options.atol)))
            return result, inspect(result, plan, self.sampler, options.nan_policy == "omit", team, self.progress)

    def _save(self, plan: Plan, stopped: bool) -> None:
        if (journal := self.journal) and stopped != journal.periodic:
            self.team.decide(lambda: plan.save(journal))
