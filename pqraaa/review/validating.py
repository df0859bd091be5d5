"""`validate`: the error of a result against its source, between the sample points."""

import os
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.adaptive.crew import Solver
from pqraaa.adaptive.options import SweepOptions
from pqraaa.approximant import Approximant
from pqraaa.core.types import Array
from pqraaa.engine.comparison import Errors
from pqraaa.engine.measuring import measure_errors
from pqraaa.engine.partition import partition
from pqraaa.engine.pattern import local_pattern
from pqraaa.engine.sampler import NotFiniteSample, Sampler
from pqraaa.errors import FitWarning, InputError
from pqraaa.options import FitOptions
from pqraaa.parallel.team import Team
from pqraaa.review.points import points_between, points_of_samples
from pqraaa.review.solving import as_solver, plan, validate_by_solves
from pqraaa.review.subject import Subject, open_subject
from pqraaa.review.truth import as_source, own_points
from pqraaa.review.validation import Validation
from pqraaa.sources.memory import require_memory


def validate(
    result: Approximant | str | os.PathLike[str],
    source: Any,
    *,
    points: int | ArrayLike | None = None,
    nan_policy: str = "raise",
    comm: Any = None,
    progress: Callable[[int, int], object] | None = None,
    ranks_per_solve: int = 1,
) -> Validation:
    """Test |F - r| <= atol + rtol * scale, with the result's tolerance, in every column and at new points.

    New points lie on the samples' line or circle, or else on the shortest tree that joins them. Gaps between bands,
    and stretches that end at an omitted point, are left out. With a factored source, a bound from fresh coefficients
    skips the columns that cannot be the worst at any point.

    New solves go into the widest gap, where r magnifies errors most, and onto the least sampled peak; none repeats
    one of the sweep. Ranks solve different points at once, and a failed solve is retried beside its point.

    Parameters
    ----------
    result
        An `Approximant`, or the path of one, which is read block by block. Its stored config is never used.
    source
        A source, as for `fit_source` or from `load_source`; a function of the points (K,) that returns the
        values (K, *shape), and is called once; or samples, as a pair (z, values). Where `result` holds some
        columns only, the last two may give all columns or just those. For the result of a sweep, a function is
        the `solve(z)` that the sweep took, and is called at the new points only.
    points
        How many new points in all, or the points themselves; by default two between neighbouring samples.
        Samples and files bring their own. For a solver the default is 5, where a fault is likeliest. Give the points
        for a sweep along any curve but a line or circle.
    nan_policy : {"raise", "omit"}
        "omit" leaves out the new points at which the source is not finite.
    comm
        An mpi4py communicator; by default that of the fit. The call is then collective. The ranks share out
        the columns of a whole result, and otherwise each checks those that it holds.
    progress
        Called now and then as `progress(columns_done, n_columns)`, counted over all ranks; for a solver, with solves.
    ranks_per_solve
        As for `sweep`.

    Raises
    ------
    ValueError
        For bad input, on every rank.
    """
    team = Team(result._layout.comm if comm is None and isinstance(result, Approximant) else comm)
    with team.private():
        with team.together():
            fit = open_subject(result, "validate")
            FitOptions(nan_policy=nan_policy)
            if not (progress is None or callable(progress)):
                raise InputError(f"progress must be a function of (done, total) or None, got {progress!r}")
            if points is not None and own_points(source) is not None:
                raise InputError("points must be None, since the source has values at its own points only")
            SweepOptions(ranks_per_solve=ranks_per_solve)
            source = as_solver(source, fit, ranks_per_solve) or source
            if ranks_per_solve > 1 and not isinstance(source, Solver):
                raise InputError("ranks_per_solve is for the result of a sweep, with its solve function")
        try:
            found = validate_on_team(fit, source, points, nan_policy, team, progress)
        except NotFiniteSample as error:
            raise InputError(f'{error}, and nan_policy="omit" leaves it out') from None
    if found.is_sample.all():
        warnings.warn("there is no new point, so nothing between the sample points was checked", FitWarning, 2)
    return found


def validate_on_team(
    fit: Subject,
    source: Any,
    wanted: Any,
    nan_policy: str,
    team: Team,
    progress: Callable[[int, int], object] | None = None,
    points_name: str = "points",
) -> Validation:
    """`validate` without the warning. `points_name` is what the user calls `wanted`. Collective."""
    head = fit.head
    if isinstance(source, Solver):
        team.require_same(result=head.weights, ranks_per_solve=source.ranks_per_solve)
        planned = team.decide(lambda: plan(head, wanted))
        shared = _share(fit, SimpleNamespace(n_columns=fit.n_columns), team)
        with team.together():
            if progress:
                progress(0, len(planned[0]))
        return validate_by_solves(fit, source, planned, shared, team, progress)
    with team.together():
        own = own_points(source)
    team.require_same(
        result=head.weights, nan_policy=nan_policy, **{"the source's points": [] if own is None else [own]}
    )
    points, left_out = team.decide(
        lambda: points_between(head, wanted) if own is None else points_of_samples(head, own)
    )
    with team.together():
        require_memory(16 * len(points) * head.n_terms, f"{points_name}: a check at {len(points):,} points")
        source = as_source(source, fit, points)
    columns, count = _share(fit, source, team)
    if count < fit.n_columns:
        left_out.append(f"{fit.n_columns - count:,} column(s) that are not held")
    with team.together():
        width = head.n_terms + 4 * min(getattr(source, "block_columns", 1), len(columns))
        require_memory(16 * len(points) * width, f"{points_name}: a check at {len(points):,} points")
        if hasattr(source, "expect"):
            source.expect(_span(columns))
    errors = measure_errors(
        head,
        (_in_place(piece, source) for piece in fit.pieces(columns)),
        Sampler(source, points),
        global_scale=head.report.scale == "global",
        team=team,
        progress=None if progress is None else lambda done: progress(done, count),
    )
    is_sample, kept = np.isin(points, head.sample_points), errors.undefined < 0
    left_out += team.decide(lambda: _undefined(points, errors, is_sample, nan_policy, points_name))
    return Validation(
        points=points[kept],
        is_sample=is_sample[kept],
        errors=errors.error[kept],
        ratios=errors.ratio[kept],
        columns=errors.column[kept],
        left_out=tuple(left_out),
        _weights=head.weights,
    )


def _in_place(piece: Approximant, source: Any) -> Approximant:
    """Return the piece, once it is sure that its columns stand in the matrix where the source's do."""
    columns, stored = piece.columns, piece.pattern
    if stored is None or not (isinstance(columns, range) and columns.step == 1):
        return piece
    if given := local_pattern(source, columns, None, lambda: None):
        for at in np.flatnonzero((given.row != stored.row) | (given.col != stored.col))[:1]:
            raise InputError(
                f"column {columns[at]} is entry ({stored.row[at]}, {stored.col[at]}) of the result's matrix, but "
                f"({given.row[at]}, {given.col[at]}) of the source's; the result is damaged, or that of another source"
            )
    return piece


def _share(fit: Subject, source: Any, team: Team) -> tuple[range | Array, int]:
    """Return this rank's columns, increasing, and how many the ranks have in all."""
    n, held = fit.n_columns, fit.columns
    parts = team.gather_all(held if isinstance(held, range) else np.unique(held))
    if all(len(part) == n for part in parts):
        ends = team.decide(lambda: partition(source, team.size, []))
        return range(ends[team.rank], ends[team.rank + 1]), n

    def count() -> int:
        covered = np.zeros(n, bool)
        for part in parts:
            covered[slice(part.start, part.stop, part.step) if isinstance(part, range) else part] = True
        if not covered.any():
            raise InputError("result holds no columns")
        if fit.head.report.scale == "global" and not covered.all():
            raise InputError('result holds some columns only, but its scale is "global", which takes all of them')
        return int(covered.sum())

    return parts[team.rank], team.decide(count)


def _span(columns: range | Array) -> range:
    if isinstance(columns, range) and columns.step == 1:
        return columns
    return range(int(columns[0]), int(columns[-1]) + 1) if len(columns) else range(0)


def _undefined(points: Array, errors: Errors, is_sample: Array, nan_policy: str, points_name: str) -> list[str]:
    """Refuse or report the points at which the source is not finite, as the fit would."""
    bad = errors.undefined >= 0
    if not bad.any():
        return []
    first = np.argmax(bad & is_sample if (bad & is_sample).any() else bad)
    place = f"z = {points[first]:.10g} in column {errors.undefined[first]}"
    if is_sample[first]:
        raise InputError(f"the source is not finite at {place}, a sample point; it is not the source that was fitted")
    if bad[~is_sample].all():
        raise InputError(f"the source is not finite at any new point, such as {place}, so nothing can be checked")
    if nan_policy != "omit":
        raise NotFiniteSample(
            f"the source is not finite at {place}; another number of {points_name} may avoid that point"
        )
    return [f"{bad.sum():,} point(s) where the source is not finite, the first {place}"]
