"""The loop of a sweep: predict, solve, compare, fit again."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.adaptive.crew import Crew, require_like
from pqraaa.adaptive.fitter import Fit, Fitter
from pqraaa.adaptive.groundwork import FEWEST, first_requests, on_a_pole
from pqraaa.adaptive.options import SweepOptions
from pqraaa.adaptive.planner import Planner
from pqraaa.adaptive.snapshots import Miss, Snapshots
from pqraaa.adaptive.solve import Part, Purpose, Request, Solve
from pqraaa.adaptive.store import Store
from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix, lebesgue_constant
from pqraaa.core.report import Report, StopReason, Timings
from pqraaa.core.tolerance import EPS
from pqraaa.parallel.team import Team

_REPLAYED = 10  # stored solves that are predicted again, so that a finished sweep need not prove itself anew
_NEGLIGIBLE = 1e-3  # noise, in units of the tolerance, that is not worth a word
_MOST_AMENDMENTS = 8


class Sweep:
    """One sweep on one rank. All methods are collective.

    Parameters
    ----------
    note : is told of solves that were replaced
    progress : is told the number of solves and the estimate of the scaled error, after each round
    """

    def __init__(
        self,
        band: Band,
        options: SweepOptions,
        team: Team,
        crew: Crew,
        store: Store | None,
        note: Callable[[str], None],
        progress: Callable[[int, float], object] | None = None,
    ) -> None:
        self._band, self._options, self._team, self._crew = band, options, team, crew
        self._store, self._note, self._progress = store, note, progress
        self.snapshots = Snapshots(team, options.tolerance())
        self._fitter = Fitter(band, options.accuracy)
        self._planner = Planner(band, self._fitter)
        self._round = self._dropped = 0
        self._seconds = dict(Timings())

    def restore(self) -> int:
        """Take in the stored solves that lie on the band, and return their number."""
        store = self._store
        if store is None:
            return 0
        self._team.decide(store.prepare)
        stored = self._team.decide(lambda: self._on_band(store.contents()))
        self._round = 1 + max((solve.request.round for solve, _ in stored), default=-1)
        for _, group in itertools.groupby(enumerate(stored), lambda entry: entry[1][0].request.round):
            numbers, entries = zip(*group, strict=True)
            replayed = numbers[-1] >= len(stored) - _REPLAYED and len(self.snapshots.solves) >= FEWEST
            self._take(*self._load(store, entries), self._fit() if replayed else None)
        return len(self.snapshots.solves)

    def give(self, solve: Solve, parts: list[Part]) -> None:
        """Take in a sample of the user's, unless its point has been solved."""
        if solve.request.z not in self.snapshots.z:
            self._take([solve], parts, None)

    def run(self) -> Approximant:
        """Solve until the fit has proved itself, or there is no solve left."""
        team, planner, amendments = self._team, self._planner, 0
        while True:
            left = self._options.max_solves - len(self.snapshots.solves) - self._dropped
            count = min(left, self._crew.count)
            if requests := self._preliminaries(count):
                self._solve(requests, None)
                continue
            fit = self._fit()
            with self._phase("aaa"):
                estimate, satisfied = team.decide(planner.assess)
            self._report_progress(estimate)
            if satisfied or count <= 0:
                # So far the fit has met most columns only at solves that it predicted.
                miss = self._certify(fit)
                amendments += 1
                if miss.ratio <= max(1, 2 * estimate) or amendments > _MOST_AMENDMENTS:
                    return self._result(fit, miss, estimate, satisfied)
            else:
                self._solve(team.decide(partial(planner.requests, count, self._round)), fit)

    def _preliminaries(self, count: int) -> list[Request]:
        band, snapshots = self._band, self.snapshots
        while suspect := self._team.decide(lambda: on_a_pole(band, snapshots.solves)):
            row, beside = suspect
            if beside is not None:
                return [Request(beside, Purpose.START, self._round)] if count > 0 else []
            self._note(f"the solve at z = {snapshots.z[row]:.12g} lies on a pole, and was replaced by one beside it")
            snapshots.drop(row)
            self._dropped += 1
        count = max(count, int(len(snapshots.solves) < FEWEST))
        return self._team.decide(lambda: first_requests(band, snapshots.solves, count, self._round)) if count else []

    def _solve(self, requests: list[Request], fit: Fit | None) -> None:
        with self._team.together() as pulse:
            pulse()  # lets a job be stopped
        group, solves = self._crew.group, self.snapshots.solves
        keep = partial(self._store.keep, number=group.rank, count=group.size) if self._store else None
        with self._phase("assemble"):
            done = self._crew.run(requests, solves[0] if solves else None, keep)
        self._round += 1
        for note in done.notes:
            self._note(note)
        self._take(done.solves, done.parts, fit)
        if done.failure:
            raise done.failure

    def _take(self, solves: list[Solve], parts: list[Part], fit: Fit | None) -> None:
        if not solves:
            return
        snapshots = self.snapshots
        for solve in solves:
            require_like(solve, (snapshots.solves or solves)[0])
        with self._phase("merge"):
            snapshots.add(solves, parts)
            if fit:
                z = snapshots.z
                misses = snapshots.misses(fit.residuals(z, np.arange(len(z) - len(solves), len(z))))
                self._team.decide(partial(self._planner.record, solves, misses))

    def _on_band(self, stored: list[tuple[Solve, list[Path]]]) -> list[tuple[Solve, list[Path]]]:
        z = np.array([solve.request.z for solve, _ in stored])
        return list(itertools.compress(stored, self._band.holds(z) & (np.isreal(z) | (not self._band.is_real))))

    def _load(self, store: Store, entries: Sequence[tuple[Solve, list[Path]]]) -> tuple[list[Solve], list[Part]]:
        files = [(solve, path) for solve, paths in entries for path in paths][self._team.rank :: self._team.size]
        with self._team.together():
            read = [(solve, store.read(path)) for solve, path in files]
        damaged = self._team.reduce_all({solve for solve, part in read if not part}, set.union)
        parts = [replace(part, solve=solve) for solve, part in read if part and solve not in damaged]
        return [solve for solve, _ in entries if solve not in damaged], parts

    def _fit(self) -> Fit:
        with self._phase("qr"):
            columns = self.snapshots.watched()
        with self._phase("aaa"):
            return self._team.decide(
                lambda: self._fitter.fit(self.snapshots.solves, columns, self._planner.recent_miss())
            )

    def _certify(self, fit: Fit) -> Miss:
        z = self.snapshots.z
        residuals = fit.residuals(z, np.setdiff1d(np.arange(len(z)), fit.support))
        with self._phase("merge"):
            rounding = 4 * EPS * lebesgue_constant(residuals) * (len(fit.support) > 1)
            return reduce(Miss.worse, self.snapshots.misses(residuals, rounding))

    @property
    def _unit(self) -> float:
        """The tolerance as a scaled error."""
        return float(1 / self.snapshots.tolerance.weight(np.array(self.snapshots.largest)))

    def _report_progress(self, estimate: float) -> None:
        with self._team.together():
            if self._progress:
                self._progress(len(self.snapshots.solves), self._unit * estimate)

    def _result(self, fit: Fit, miss: Miss, estimate: float, satisfied: bool) -> Approximant:
        team, fitter, z, unit = self._team, self._fitter, self.snapshots.z, self._unit
        misses, noise, measured, rank, spurious = team.decide(
            lambda: (
                self._planner.misses,
                fitter.noise,
                fitter.measured,
                fitter.model.rank,
                fitter.model.spurious_poles,
            )
        )
        converged = satisfied and max(miss.ratio, estimate, 2.5 * noise) <= 1
        worst = miss if converged else reduce(Miss.worse, misses[-3:], miss)
        values, layout = self.snapshots.release(fit.support)
        ended = StopReason.STAGNATION if satisfied else StopReason.MAX_SOLVES
        report = Report(
            converged=converged,
            error=max(miss.error, unit * estimate),
            certified=False,
            stop_reason=StopReason.TOLERANCE if converged else ended,
            rtol=self._options.rtol,
            atol=self._options.atol,
            scale=self._options.scale,
            worst_column=worst.column,
            rank=rank,
            history=np.array([each.error for each in misses]),
            doubt=0.0,
            lebesgue_constant=lebesgue_constant(barycentric_matrix(z, z[fit.support], fit.weights)),
            spurious_poles=spurious,
            omitted_points=z[:0],
            samples_evaluated=len(z) * int(np.prod(layout.whole_shape)),
            n_ranks=team.size,
            timings=Timings(**team.reduce_all(self._seconds, lambda a, b: {key: max(a[key], b[key]) for key in a})),
            noise=unit * noise if measured and noise > _NEGLIGIBLE else 0.0,
            worst_scale=float(worst.scale),
            n_solves=len(z),
        )
        return Approximant(
            support_points=z[fit.support],
            support_values=values,
            weights=fit.weights,
            sample_points=z,
            report=report,
            _layout=layout,
        )

    @contextmanager
    def _phase(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._seconds[name] += time.perf_counter() - began
