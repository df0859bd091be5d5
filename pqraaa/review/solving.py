"""Comparing a result with a solver, each of whose solves is costly and gives all columns at one point."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pqraaa.adaptive.crew import Solver, assembled
from pqraaa.adaptive.solve import Part, Purpose, Request, Solve
from pqraaa.approximant import Approximant
from pqraaa.core.types import Array
from pqraaa.engine.measuring import measure_errors
from pqraaa.engine.sampler import Sampler
from pqraaa.errors import InputError
from pqraaa.options import sample_points
from pqraaa.parallel.team import Team
from pqraaa.review.points import check_count, domain_of
from pqraaa.review.probes import FRESH_SOLVES, probes
from pqraaa.review.subject import HeldFit, Subject, positions
from pqraaa.review.validation import Validation


def as_solver(source: Any, fit: Subject, ranks_per_solve: int = 1) -> Solver | None:
    """Return the solver that `source` is, if any: for the result of a sweep, a function takes one point."""
    if isinstance(source, Solver):
        return source
    if fit.head.report.n_solves and callable(source) and not hasattr(source, "sample"):
        return Solver(source, ranks_per_solve)
    return None


def plan(head: Approximant, wanted: Any) -> tuple[list[Request], list[str]]:
    """Return the solves for `wanted`, which is points, a count or None; and phrases for what they leave out."""
    left_out = []
    if np.ndim(wanted):
        new = np.setdiff1d(sample_points(wanted, "points"), head.sample_points)
        requests = [Request(z, Purpose.GAP) for z in new.tolist()]
    else:
        if wanted is not None:
            check_count(wanted, "points")
        domain = domain_of(head)
        requests = probes(head, domain, wanted or FRESH_SOLVES)
        if domain.curve is None:
            left_out.append("the curve itself, which the result does not hold: the new points lie on its chords")
    if not requests:
        raise InputError("points: there is no new one, and a solver's sample points are not solved again")
    return requests, left_out


def validate_by_solves(
    fit: Subject,
    solver: Solver,
    planned: tuple[list[Request], list[str]],
    shared: tuple[range | Array, int],
    team: Team,
    progress: Callable[[int, int], object] | None,
) -> Validation:
    """`shared` is this rank's columns, and how many the ranks have in all. Collective."""
    (requests, left_out), (columns, count), head = planned, shared, fit.head
    points, found = [], []
    for z, row in fresh_solves(fit, solver, requests, columns, team, whole=count == fit.n_columns):
        # A peak above all solves raises the scale, as it would have in the sweep; but for no other point.
        known = replace(head, sample_points=np.append(head.sample_points, z))
        sampler = Sampler(_Row(fit.n_columns, columns, row), np.array([z]))
        global_scale = head.report.scale == "global"
        found.append(measure_errors(known, fit.pieces(columns), sampler, global_scale=global_scale, team=team))
        points.append(z)
        with team.together():
            if progress:
                progress(len(points), len(requests))
    return Validation(
        points=np.array(points),
        is_sample=np.zeros(len(points), bool),
        errors=np.concatenate([each.error for each in found]),
        ratios=np.concatenate([each.ratio for each in found]),
        columns=np.concatenate([each.column for each in found]),
        left_out=(*left_out, *[f"{fit.n_columns - count:,} column(s) that are not held"] * (count < fit.n_columns)),
        _weights=head.weights,
    )


def fresh_solves(
    fit: Subject, solver: Solver, requests: list[Request], columns: range | Array, team: Team, whole: bool = False
) -> Iterator[tuple[complex, Array]]:
    """Yield each point with its values in this rank's `columns`, which are `whole` if no rank lacks any. Collective."""
    with team.together():
        keys = _keys(fit, columns)
    spans = team.gather_all((keys.min(), keys.max() + 1) if len(keys) else (0, 0))
    with assembled(team, solver.solve, solver.ranks_per_solve) as crew:
        for first in range(0, len(requests), crew.count):
            done = crew.run(requests[first : first + crew.count], None)
            if done.failure:
                raise done.failure
            parts = team.exchange([[_cut(part, *span) for part in done.parts] for span in spans])
            for solve in done.solves:
                _require_shape(fit, solve)
                row = _values_at(keys, [part for some in parts for part in some if part.solve == solve])
                if whole and fit.head.pattern:
                    _require_pattern(fit, solve, row, [part for part in done.parts if part.solve == solve], team)
                yield solve.request.z, row


class _Row:
    """A source with one point."""

    def __init__(self, n_columns: int, held: range | Array, values: Array) -> None:
        self.n_columns, self._held, self._values = n_columns, held, values

    def sample(self, z: Array, columns: Array) -> Array:
        return self._values[None, positions(columns, self._held)]


def _keys(fit: Subject, columns: range | Array) -> Array:
    """Where the columns stand in a solve, in C order."""
    pattern = fit.head.pattern
    if pattern is None or not len(columns):
        return np.asarray(columns, np.int64)
    if isinstance(fit, HeldFit):
        at = positions(columns, fit.columns)
        return pattern.row[at].astype(np.int64) * pattern.shape[1] + pattern.col[at]
    patterns = (piece.pattern for piece in fit.pieces(columns))
    return np.concatenate([each.row.astype(np.int64) * each.shape[1] + each.col for each in patterns if each])


def _cut(part: Part, low: int, high: int) -> Part:
    if part.keys is None:
        start = max(low - part.offset, 0)
        return Part(part.solve, part.offset + start, part.values[start : max(high - part.offset, 0)])
    within = slice(*part.keys.searchsorted([low, high]))
    return Part(part.solve, part.offset, part.values[within], part.keys[within])


def _values_at(keys: Array, parts: list[Part]) -> Array:
    row = np.zeros(len(keys), np.result_type(float, *(part.values for part in parts)))
    for part in (part for part in parts if len(part.values)):
        own = part.offset + np.arange(len(part.values)) if part.keys is None else part.keys
        at = own.searchsorted(keys).clip(max=len(own) - 1)
        found = own[at] == keys
        row[found] = part.values[at[found]]
    return row


def _require_shape(fit: Subject, solve: Solve) -> None:
    pattern = fit.head.pattern
    shape = tuple(pattern.shape if pattern else fit.head._layout.whole_shape)
    if solve.shape != shape:
        raise InputError(f"the result has shape {shape}, but the solve at z = {solve.request.z:.12g} gave {solve.form}")


def _require_pattern(fit: Subject, solve: Solve, row: Array, parts: list[Part], team: Team) -> None:
    """An entry that the result lacks has no column, so no comparison would see it."""
    atol = fit.head.report.atol
    surplus = sum(int((np.abs(part.values) > atol).sum()) for part in parts) - int((np.abs(row) > atol).sum())
    if (count := team.reduce_all(surplus, int.__add__)) > 0:
        raise InputError(
            f"the solve at z = {solve.request.z:.12g} has {count:,} nonzero(s) outside the result's pattern, so the "
            "result is wrong there; let the solver return the same pattern at all points"
        )
