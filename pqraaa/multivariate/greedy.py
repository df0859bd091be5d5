"""p-AAA (Carracedo Rodriguez, Balicki and Gugercin): greedy support points, with a full tensor of weights."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pqraaa.core.between import interpolating_weights, midpoints, unexplained
from pqraaa.core.noise import HeldOut
from pqraaa.core.report import StopReason
from pqraaa.core.stopping import PATIENCE, on_plateau
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.multivariate.check import Index, peak
from pqraaa.multivariate.form import Form
from pqraaa.multivariate.loewner import loewner_weights
from pqraaa.multivariate.options import Goal
from pqraaa.multivariate.outcome import Outcome
from pqraaa.multivariate.samples import TensorSamples
from pqraaa.multivariate.signs import one_signed, spurious_axes
from pqraaa.parallel.team import Team

_NOISE_REACH = 1000.0  # wider than in one variable, since free weights lose more to noise
_ROUNDING = 1e-10  # the floor can be this high, since terms to spare bring near-zeros of the denominator
_FAR = 1e3  # times the tolerance: an error that one more point will not remove
_FITTED = 0.1  # an iterate with a larger error says nothing about the function yet
_SUDDEN = 1e-6  # an error that falls by this factor in one step has met an exactly rational function
_RIVALS = 2
_SPARE_STEPS = 3  # that may be spent on getting rid of spurious poles
_WORK_ARRAYS = 6  # of the size of F, that a step holds at once


@dataclass(frozen=True, eq=False)
class _Iterate:
    support: list[list[int]]
    form: Form
    error: float
    worst: Index
    nullity: int = 0
    choices: Array | None = None


def check_size(shape: Sequence[int], n_terms: Sequence[int], itemsize: int, max_bytes: float, note: str = "") -> None:
    """Refuse a step whose Loewner matrix would be too large. It is not stored, but its size sets the time."""
    rows, columns = math.prod(shape), math.prod(n_terms)
    size = _estimated_bytes(shape, n_terms, itemsize)
    if size > max_bytes:
        raise InputError(
            f"the problem is too large for p-AAA: {tuple(n_terms)} terms on a grid of {tuple(shape)} give a Loewner "
            f"matrix of {rows:,} x {columns:,} and an estimated size of {size / 1e9:.3g} GB, above max_bytes = "
            f"{max_bytes:.3g}; {note}use fit_tensor, fewer points or a looser rtol, or raise max_bytes"
        )


def _estimated_bytes(shape: Sequence[int], n_terms: Sequence[int], itemsize: int) -> int:
    return math.prod(shape) * max(math.prod(n_terms), _WORK_ARRAYS) * itemsize


class ParametricAAA:
    """The greedy iteration, on samples that it holds in memory."""

    def __init__(self, samples: TensorSamples, goal: Goal, max_bytes: float, team: Team) -> None:
        self._grids, self._max_bytes, self._team = samples.grids, max_bytes, team
        self._values = samples.block(samples.whole)
        self._itemsize = np.result_type(self._values, *self._grids).itemsize
        self._scale = max(peak(self._values)[0], TINY)
        self._scaled = self._values / self._scale
        self._limit = goal.limit(self._scale)
        self._most = np.minimum(goal.max_terms, samples.shape).tolist()

    def run(
        self, start: list[list[int]] | None = None, separable: Form | None = None, short: Sequence[int] = ()
    ) -> Outcome:
        """Return the first iterate within the tolerance, or else the best.

        Parameters
        ----------
        start : the first support indices of each axis
        separable : a fit on those, to fall back on where noise makes free weights worse than a product
        short : axes that are known to need many more points than they start with
        """
        began = time.perf_counter()
        support = start or [[i] for i in peak(self._scaled - self._scaled.mean())[1]]
        history: list[float] = []
        leaders: list[_Iterate] = []
        if separable is not None:
            form = replace(separable, weights=separable.full_weights)
            leaders.append(_Iterate(support, form, *peak(self._residual(form))))
        note, reason = "", None
        while reason is None:
            check_size(self._values.shape, list(map(len, support)), self._itemsize, self._max_bytes, note)
            iterate, residual = self._solve(support)
            if iterate.error < _SUDDEN * min(history, default=_FITTED):
                iterate = self._minimal(iterate)
            history.append(iterate.error)
            leaders = sorted([*leaders, iterate], key=lambda leader: leader.error)[: 1 + _RIVALS]
            best = leaders[0]
            note = f"max_terms={best.form.values.shape} stops at an error of {best.error:.1e}; or "
            if best.error <= self._limit:
                best, reason = self._without_spurious_poles(best), StopReason.TOLERANCE
            elif self._stagnated(history, best):
                reason = StopReason.STAGNATION
            elif (grown := self._grown(support, residual)) == support:
                reason = StopReason.MAX_TERMS
            else:
                support = self._hastened(grown, residual, short) if best.error > _FAR * self._limit else grown
        capped = [axis for axis, rows in enumerate(support) if len(rows) == self._most[axis] < len(self._grids[axis])]
        return Outcome(
            form=best.form,
            error=best.error,
            worst=best.worst,
            stop_reason=StopReason.MAX_TERMS if capped and reason is not StopReason.TOLERANCE else reason,
            failed_axes=() if reason is StopReason.TOLERANCE else tuple(capped or range(len(support))),
            history=history,
            doubts=tuple(self._doubt(best, leaders[1:], axis) for axis in range(len(support))),
            spurious_axes=spurious_axes(best.form, self._grids, self._values),
            timings={"paaa": time.perf_counter() - began},
        )

    def _solve(self, support: list[list[int]]) -> tuple[_Iterate, Array]:
        with self._team.together() as pulse:
            pulse()  # lets a job be stopped
        rows = [np.array(indices) for indices in support]
        points = tuple(grid[indices] for grid, indices in zip(self._grids, rows, strict=True))
        values = self._values[np.ix_(*rows)]
        cauchy = Form(points, values, values).matrices(self._grids)
        # Once every point of an axis is a support point, no row of L ties its slices together.
        full = [axis for axis, grid in enumerate(self._grids) if len(rows[axis]) == len(grid)]
        fixed = {axis: interpolating_weights(points[axis]) for axis in full}
        choices, nullity = loewner_weights(self._scaled, rows, cauchy, fixed)
        form = Form(points, values, choices[0])
        residual = self._residual(form)
        error, worst = peak(residual)
        return _Iterate(support, form, error, worst, nullity, choices), residual

    def _residual(self, form: Form) -> Array:
        with np.errstate(all="ignore"):
            return (form.on_grid(form.matrices(self._grids)) - self._values) / self._scale

    def _grown(self, support: list[list[int]], residual: Array) -> list[list[int]]:
        """Add the coordinates of the worst point among those that bring an axis with room something new."""
        room = [len(rows) < most for rows, most in zip(support, self._most, strict=True)]
        sizes = np.abs(residual)
        sizes[
            np.ix_(*(rows if free else range(n) for rows, free, n in zip(support, room, sizes.shape, strict=True)))
        ] = -1
        worst = np.unravel_index(sizes.argmax(), sizes.shape)
        return [
            [*rows, int(i)] if free and i not in rows else rows
            for rows, i, free in zip(support, worst, room, strict=True)
        ]

    def _hastened(self, support: list[list[int]], residual: Array, axes: Sequence[int]) -> list[list[int]]:
        """Give these axes a second point, away from their latest. A step costs the same however many it adds."""
        support = [list(rows) for rows in support]
        for axis in axes:
            rows, grid = support[axis], self._grids[axis]
            profile = np.abs(np.moveaxis(residual, axis, 0)).reshape(len(grid), -1).max(axis=1)
            nearest = np.abs(grid[:, None] - grid[rows]).argmin(axis=1)
            profile[nearest == len(rows) - 1] = profile[rows] = 0.0
            if len(rows) < self._most[axis] and profile.max() > _FAR * self._limit:
                rows.append(int(profile.argmax()))
        return support

    def _minimal(self, iterate: _Iterate) -> _Iterate:
        """Drop the latest support points while the weights are not unique; return the last fit within the tolerance.

        A rational function with terms to spare has an arbitrary common factor in numerator and denominator,
        whose zeros would spoil the values near them.
        """
        kept = iterate
        for axis in range(len(self._grids)):
            while iterate.nullity > 1 and len(iterate.support[axis]) > 1:
                trial = self._solve([rows[:-1] if k == axis else rows for k, rows in enumerate(iterate.support)])[0]
                if not (trial.nullity and trial.error < _SUDDEN):
                    break
                iterate = trial
                kept = trial if trial.error <= self._limit else kept
        return kept

    def _without_spurious_poles(self, first: _Iterate) -> _Iterate:
        """Return the first of a few more iterates that passes and has no spurious pole, or else the given one."""
        iterate = first
        for spare in reversed(range(_SPARE_STEPS + 1)):
            if clean := self._clean(iterate):
                return clean
            grown = self._grown(iterate.support, self._residual(iterate.form))
            size = _estimated_bytes(self._values.shape, list(map(len, grown)), self._itemsize)
            if not spare or grown == iterate.support or size > self._max_bytes:
                break
            iterate = self._solve(grown)[0]
        return first

    def _clean(self, iterate: _Iterate) -> _Iterate | None:
        """Return the iterate, or one with other weights, that passes and has no spurious pole."""
        if spurious_axes(iterate.form, self._grids, self._values):
            weights = (
                None if iterate.choices is None else one_signed(iterate.choices, iterate.form.support, self._grids)
            )
            if weights is None:
                return None
            form = replace(iterate.form, weights=weights)
            iterate = _Iterate(iterate.support, form, *peak(self._residual(form)))
        return iterate if iterate.error <= self._limit else None

    def _stagnated(self, history: list[float], best: _Iterate) -> bool:
        if not (on_plateau(history, PATIENCE) and best.error < _FITTED):
            return False
        axis = int(np.argmax(self._scaled.shape))
        fibre = np.moveaxis(self._scaled, axis, -1)[best.worst[:axis] + best.worst[axis + 1 :]]
        held_out = HeldOut(self._grids[axis], fibre[:, None])
        return best.error <= _ROUNDING or best.error <= _NOISE_REACH * float(np.median(held_out.levels()))

    def _doubt(self, best: _Iterate, rivals: list[_Iterate], axis: int) -> float:
        """Zero if any rival bears the fit out between the samples, since a rival may have a stray pole of its own."""
        grids = [midpoints(grid) if k == axis else grid for k, grid in enumerate(self._grids)]
        values, doubts = best.form.on_grid(best.form.matrices(grids)), []
        for rival in rivals:
            if rival.error < _FITTED:
                with np.errstate(all="ignore"):
                    difference = peak(values - rival.form.on_grid(rival.form.matrices(grids)))[0] / self._scale
                doubts.append(unexplained(difference, max(rival.error, self._limit)))
        return min(doubts, default=0.0)
