"""`pqraaa validate`: which points to check, and what to say about the errors there."""

import argparse
from pathlib import Path

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.cli import console
from pqraaa.cli.config import Config
from pqraaa.cli.output_file import check_output
from pqraaa.cli.reference import fit_option, reference_config, reference_source
from pqraaa.cli.status import Status
from pqraaa.core.domain import find_domain
from pqraaa.core.types import Array
from pqraaa.engine.partition import partition
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.review.error_table import SEPARATORS, ErrorTable, table_beside, write_error_table
from pqraaa.review.measuring import Errors, measure_errors
from pqraaa.sources.grids import MAX_POINTS
from pqraaa.sources.memory import require_memory
from pqraaa.storage.atomic import check_writable
from pqraaa.stored_fit import StoredFit, open_fit

# Not one, since the middle of a symmetric grid is often the very point that its maker avoided, as for sin(z) / z.
_POINTS_PER_STRETCH = 2

Fields = list[tuple[str, object]]


def validate(args: argparse.Namespace, team: Team) -> Status:
    """Check the result, write the table and print a summary. Collective."""
    fit, config, table = team.decide(lambda: _prepare(args))
    source, own_points = reference_source(fit, config, team)
    if own_points is None:
        points, notes = team.decide(lambda: _points_between(fit.head, args.points))
    else:
        points, notes = team.decide(lambda: _points_of_file(fit.head, own_points))
        if args.points is not None:
            console.note(team, "warning: --points has no effect, since the source has values at its own points only")
    ends = team.decide(lambda: partition(source, team.size, []))
    columns = range(ends[team.rank], ends[team.rank + 1])
    with team.together():
        width = fit.head.n_terms + 4 * min(getattr(source, "block_columns", 1), len(columns))
        require_memory(16 * len(points) * width, f"--points: a check at {len(points):,} points")
        if hasattr(source, "expect"):
            source.expect(columns)
    with console.progress(team, "validating") as progress:
        errors = measure_errors(
            fit.head,
            fit.pieces(columns),
            source,
            points,
            global_scale=fit.head.report.scale == "global",
            team=team,
            progress=lambda done: progress(done, fit.n_columns),
        )

    def conclude() -> Status:
        is_sample = np.isin(points, fit.head.sample_points)
        notes.extend(_undefined(points, errors, is_sample, fit_option(fit, config, "nan_policy")))
        checked = errors.undefined < 0
        new, old = np.flatnonzero(checked & ~is_sample), np.flatnonzero(checked & is_sample)
        status = _summarise(fit, points, errors, new, old, notes)
        rows = new if len(new) else old
        found = ErrorTable(points[rows], errors.error[rows], errors.ratio[rows], errors.column[rows])
        write_error_table(table, found, fit.digest, overwrite=args.force or args.output is None)
        console.note(team, f"the error at each point is in {table}")
        for warning in _warnings(fit.head, status, between=bool(len(new)), from_file=own_points is not None):
            console.note(team, f"warning: {warning}")
        return status

    return team.decide(conclude)


def _prepare(args: argparse.Namespace) -> tuple[StoredFit, Config, Path]:
    if args.points is not None and not 1 <= args.points <= MAX_POINTS:
        raise InputError(f"--points: expected a number from 1 to {MAX_POINTS:,}, got {args.points}")
    fit = open_fit(args.result, "validate")
    config = reference_config(fit, args.config)
    if args.output is not None:
        check_output(args.output, SEPARATORS, args.force, args.result, *config.input_files())
        return fit, config, args.output
    check_writable(table_beside(args.result), True, "without -o TABLE, the table goes beside the result")
    return fit, config, table_beside(args.result)


def _points_between(result: Approximant, count: int | None) -> tuple[Array, Fields]:
    """The sample points, which give the scales, and then the new points."""
    domain = find_domain(result.sample_points, result.report.omitted_points)
    new = domain.between(count or min(_POINTS_PER_STRETCH * len(domain.stretches), MAX_POINTS))
    notes: Fields = [
        ("left out", f"{len(ends):,} {what}, the first from {ends[0, 0]:.10g} to {ends[0, 1]:.10g}")
        for what, ends in (("gap(s) in the grid", domain.gaps), ("stretch(es) up to an omitted point", domain.holes))
        if len(ends)
    ]
    return np.concatenate([result.sample_points, new[~np.isin(new, result.sample_points)]]), notes


def _points_of_file(result: Approximant, points: Array) -> tuple[Array, Fields]:
    points = np.unique(points)
    omitted = np.isin(points, result.report.omitted_points)
    if omitted.all():
        raise InputError("the source has values only at points that the fit omitted")
    return points[~omitted], [("left out", f"{omitted.sum():,} point(s) that the fit omitted")] if omitted.any() else []


def _undefined(points: Array, errors: Errors, is_sample: Array, nan_policy: str) -> Fields:
    """Refuse or report the points at which the source is not finite, as the fit would."""
    bad = errors.undefined >= 0
    if not bad.any():
        return []
    first = np.argmax(bad)
    place = f"z = {points[first]:.10g} in column {errors.undefined[first]}"
    if (bad & is_sample).any():
        raise InputError(f"the source is not finite at {place}, a sample point; it is not the source that was fitted")
    if bad[~is_sample].all():
        raise InputError(f"the source is not finite at any new point, such as {place}, so nothing can be checked")
    if nan_policy != "omit":
        raise InputError(f"the source is not finite at {place}; another number of --points may avoid that point")
    return [("left out", f"{bad.sum():,} point(s) where the source is not finite, the first {place}")]


def _summarise(fit: StoredFit, points: Array, errors: Errors, new: Array, old: Array, notes: Fields) -> Status:
    report = fit.head.report
    rows = np.concatenate([new, old])
    worst = rows[np.argmax(errors.ratio[rows])]
    passed = errors.ratio[worst] <= 1
    tolerance = f"rtol {report.rtol:g}" + (f", atol {report.atol:g}" if report.atol else "")
    verdict = f"{'within' if passed else 'ABOVE'} the tolerance" + ("" if len(new) else " at the sample points only")

    def largest(rows: Array) -> str:
        return f"error {errors.error[rows].max():.2e} at {len(rows):,} point(s)" if len(rows) else "NOT checked"

    place = f"column {errors.column[worst]} at z = {points[worst]:.10g}"
    console.print_fields(
        [
            ("result", f"{fit.path} ({fit.n_columns:,} columns, {fit.head.n_terms} terms)"),
            ("samples", largest(old)),
            ("between", largest(new)),
            *notes,
            ("worst", f"{place}: {errors.ratio[worst]:.3g} times the tolerance"),
            ("verdict", f"{verdict} ({tolerance})"),
        ]
    )
    return Status.DONE if passed else Status.NOT_CONVERGED


def _warnings(result: Approximant, status: Status, *, between: bool, from_file: bool) -> list[str]:
    found = []
    if not between:
        found.append(
            "the source has values at the sample points only, so nothing between them was checked; "
            "give --config with a file that has other points"
            if from_file
            else "no two sample points are neighbours, so nothing between them was checked"
        )
    if not result.report.converged:
        found.append(f"the fit did not converge; its own error is up to {result.report.error:.1e}")
    elif status and between:
        found.append("if the source is the one that was fitted, sample more finely near the worst point")
    if len(poles := result.report.spurious_poles):
        found.append(f"r has {len(poles)} spurious pole(s), the first at {poles[0]:.6g}, which the points may miss")
    return found
