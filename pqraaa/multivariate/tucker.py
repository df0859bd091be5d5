"""Algorithm 2 of Dirckx, "Applications of QR-based Vector-Valued Rational Approximation", checked on the grid."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from pqraaa.core.between import RIVAL, unexplained
from pqraaa.core.report import StopReason
from pqraaa.core.types import Array
from pqraaa.multivariate.axis import AxisFit, fit_axis
from pqraaa.multivariate.check import Check, check_on_grid, peak, witnesses
from pqraaa.multivariate.fibres import FibreBasis, cross_bases, pilot_grid, stream
from pqraaa.multivariate.form import Form
from pqraaa.multivariate.options import Goal
from pqraaa.multivariate.outcome import Outcome
from pqraaa.multivariate.samples import TensorSamples
from pqraaa.parallel.team import Team

_MOST_CHECKS = 10
_CROSS_CHECKS = 2  # after this many failures the chosen fibres are not trusted, and all are read


class TuckerFit:
    """One QR-AAA for each axis, tightened until their combination passes. `first_fits` and `run` are collective."""

    def __init__(self, samples: TensorSamples, goal: Goal, method: str, single: bool, team: Team) -> None:
        self._samples, self._goal, self._method, self._team = samples, goal, method, team
        self._bases = [FibreBasis(axis, n, goal, single) for axis, n in enumerate(samples.shape)]
        self.timings = {"qr": 0.0, "aaa": 0.0, "check": 0.0}

    def first_fits(self) -> list[AxisFit]:
        """Algorithm 2 as published, without the check."""
        # Fibres from all over the tensor go first: they give a smaller basis than its first corner does.
        self._stream(pilot_grid(self._samples.shape))
        if self._method == "fibres":
            with self._phase("qr"):
                self._bases = cross_bases(self._samples, self._bases, self._team)
        else:
            self._stream(self._samples.whole)
        return [self._fit_axis(axis) for axis in range(len(self._bases))]

    def run(self) -> Outcome:
        """Return the first combination that meets the goal, or else the best."""
        fits, history = self.first_fits(), []
        best: tuple[list[AxisFit], Form, Check, list[int]] | None = None
        while True:
            with self._phase("check"):
                form = self._team.decide(partial(self.combine, fits))
                check = check_on_grid(self._samples, form, self._team)
                blamed = self._team.decide(partial(self._blame, fits, form, check))
            history.append(check.error)
            if best is None or not blamed or check.error < best[2].error:
                best = list(fits), form, check, list(blamed)
            stuck = [axis for axis in blamed if fits[axis].stop_reason is not StopReason.TOLERANCE]
            hopeless = [axis for axis in stuck if self._misses(fits[axis], axis, check.scale)]
            if hopeless or len(stuck) == len(blamed) or len(history) == _MOST_CHECKS:
                break
            read_all = self._method == "fibres" and len(history) == _CROSS_CHECKS
            for axis, fibres in blamed.items():
                self._bases[axis].share /= 2
                self._bases[axis].include(fibres, check.scale)
            if read_all:
                self._stream(self._samples.whole)
            for axis in range(len(fits)) if read_all else blamed:
                fits[axis] = self._fit_axis(axis)
        failed = (hopeless or stuck or best[3]) if blamed else []
        capped = any(fits[axis].stop_reason is StopReason.MAX_TERMS for axis in failed)
        fits, form, check, _ = best
        return Outcome(
            form=form,
            error=check.error,
            worst=check.peaks[0][1],
            stop_reason=StopReason.MAX_TERMS if capped else StopReason.STAGNATION if failed else StopReason.TOLERANCE,
            failed_axes=tuple(failed),
            history=history,
            spurious_axes=tuple(axis for axis, fit in enumerate(fits) if fit.has_spurious_poles),
            timings=self.timings,
            axis_errors=tuple(fit.error / check.scale for fit in fits),
            doubts=self._team.decide(partial(self._doubts, fits, form, check.scale)),
            ranks=tuple(fit.rank for fit in fits),
        )

    def _stream(self, subgrid: list[Array]) -> None:
        with self._phase("qr"):
            self._bases = [stream(self._samples, subgrid, basis, self._team) for basis in self._bases]

    def _fit_axis(self, axis: int) -> AxisFit:
        z, basis, max_terms = self._samples.grids[axis], self._bases[axis], self._goal.max_terms[axis]
        with self._phase("aaa"):
            return self._team.decide(lambda: fit_axis(z, basis, max_terms))

    def combine(self, fits: list[AxisFit]) -> Form:
        """Return the Tucker form of the axes' fits."""
        support = tuple(grid[fit.support] for grid, fit in zip(self._samples.grids, fits, strict=True))
        values = self._samples.block([fit.support for fit in fits]).copy()
        return Form(support, values, tuple(fit.weights for fit in fits))

    def _doubts(self, fits: list[AxisFit], form: Form, scale: float) -> tuple[float, ...]:
        """How far the result moves when one axis takes its rival, where all axes are between their samples.

        There each axis magnifies the others' faults by its Lebesgue function, so a fibre shows only a small part.
        """
        points, doubts = [fit.weak_points for fit in fits], []
        values = form.on_grid(form.matrices(points))
        for axis, fit in enumerate(fits):
            swapped = replace(fit, support=fit.rival.support, weights=fit.rival.weights)
            other = self.combine([*fits[:axis], swapped, *fits[axis + 1 :]])
            with np.errstate(all="ignore"):
                difference = peak(values - other.on_grid(other.matrices(points)))[0] / scale
            allowed = RIVAL * max(self._goal.limit(scale), *(each.error / scale for each in fits))
            doubts.append(max(fit.doubt / scale, difference) if fit.doubt else unexplained(difference, allowed))
        return tuple(doubts)

    def _misses(self, fit: AxisFit, axis: int, scale: float) -> bool:
        return fit.error / scale > self._goal.limit(scale, axis)

    def _blame(self, fits: list[AxisFit], form: Form, check: Check) -> dict[int, Array]:
        """Return the axes that must do better, each with the fibres (N, w) that show it; none if the goal is met."""
        samples, limit = self._samples, self._goal.limit(check.scale)
        passed = check.error <= limit
        # An axis with the loosest tolerance has met it once the whole has.
        shown: dict[int, list[Array]] = {
            axis: []
            for axis, fit in enumerate(fits)
            if self._misses(fit, axis, check.scale) and not (passed and self._goal.limit(check.scale, axis) == limit)
        }
        support, matrices = [fit.support for fit in fits], form.matrices(samples.grids)
        for index in (index for size, index in check.peaks if size / check.scale > limit):
            fibres = witnesses(samples, support, matrices, index)
            with np.errstate(all="ignore"):
                parts = [
                    peak(fibre[i] - matrix[i, None] @ fibre[rows])[0] / check.scale
                    for fibre, i, matrix, rows in zip(fibres, index, matrices, support, strict=True)
                ]
            for axis, part in enumerate(parts):
                if part >= min(limit / len(fits), max(parts)):
                    shown.setdefault(axis, []).extend([fibres[axis]] if np.isfinite(part) else [])
        return {axis: np.reshape(shown[axis], (-1, samples.shape[axis])).T for axis in sorted(shown)}

    @contextmanager
    def _phase(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.timings[name] += time.perf_counter() - began
