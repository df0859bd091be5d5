"""`pqraaa validate`: runs the check, writes its table and says what it found."""

import argparse
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.cli import console
from pqraaa.cli.config import Config
from pqraaa.cli.output_file import check_output
from pqraaa.cli.reference import fit_option, reference_config, reference_source
from pqraaa.cli.status import Status
from pqraaa.core.types import Array
from pqraaa.labels import printable
from pqraaa.parallel.team import Team
from pqraaa.review.error_table import SEPARATORS, table_beside, write_error_table
from pqraaa.review.points import check_count
from pqraaa.review.truth import own_points
from pqraaa.review.units import in_unit, quantity_text
from pqraaa.review.validating import validate_on_team
from pqraaa.review.validation import Validation
from pqraaa.storage.atomic import check_writable
from pqraaa.stored_fit import StoredFit, open_fit


def validate(args: argparse.Namespace, team: Team) -> Status:
    """Check the result, write the table and print a summary. Collective."""
    fit, config, reason, table = team.decide(lambda: _prepare(args))
    nan_policy = team.decide(lambda: fit_option(fit, config, "nan_policy"))
    source = reference_source(fit, config, reason, team)
    from_file = own_points(source) is not None
    if from_file and args.points is not None:
        console.note(team, "warning: --points has no effect, since the source has values at its own points only")

    def count_solves(done: int, total: int) -> None:
        console.note(team, f"{done} of {total} solves" if done else f"validating with {total} new solve(s)")

    with nullcontext(count_solves) if config.is_sweep else console.progress(team, "validating") as progress:
        found = validate_on_team(fit, source, args.points, nan_policy, team, progress, "--points")

    def conclude() -> Status:
        status = Status.DONE if found.passed else Status.NOT_CONVERGED
        _summarise(fit, found, config.is_sweep)
        write_error_table(table, found._table(), fit.digest, overwrite=args.force or args.output is None)
        console.note(team, f"the error at each point is in {table}")
        for warning in _warnings(fit.head, status, between=not found.is_sample.all(), from_file=from_file):
            console.note(team, f"warning: {warning}")
        return status

    return team.decide(conclude)


def _prepare(args: argparse.Namespace) -> tuple[StoredFit, Config, str, Path]:
    if args.points is not None:
        check_count(args.points, "--points")
    fit = open_fit(args.result, "validate")
    config, reason = reference_config(fit, args.config, args.trust)
    if args.output is not None:
        check_output(args.output, SEPARATORS, args.force, args.result, *config.input_files())
    else:
        check_writable(table_beside(args.result), True, "without -o TABLE, the table goes beside the result")
    return fit, config, reason, args.output or table_beside(args.result)


def _summarise(fit: StoredFit, found: Validation, by_solves: bool) -> None:
    report = fit.head.report
    tolerance = f"rtol {report.rtol:g}" + (f", atol {report.atol:g}" if report.atol else "")
    where = " at the sample points only" if found.is_sample.all() else ""

    def largest(errors: Array) -> str:
        return f"error {errors.max():.2e} at {len(errors):,} point(s)" if len(errors) else "NOT checked"

    place = _place(fit, found.worst_column, found.worst_point)
    console.print_fields(
        [
            ("result", f"{fit.path} ({fit.n_columns:,} columns, {fit.head.n_terms} terms)"),
            ("samples", "not solved again" if by_solves else largest(found.errors[found.is_sample])),
            ("between", largest(found.errors[~found.is_sample])),
            *(("left out", what) for what in found.left_out),
            ("worst", f"{place}: {found.ratios.max():.3g} times the tolerance"),
            ("verdict", f"{'within' if found.passed else 'ABOVE'} the tolerance{where} ({tolerance})"),
        ]
    )


def _place(fit: StoredFit, column: int, z: complex) -> str:
    labels = fit.read(range(column, column + 1)).labels
    name = f" ({printable(labels.names[0])})" if any(labels.names) else ""
    point = in_unit(np.array([z]), labels) if labels.point_unit else None
    unit = "" if point is None else f" ({quantity_text(point.item(), labels.point_unit, 10)})"
    return f"column {column}{name} at z = {z:.10g}{unit}"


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
    elif status and result.report.n_solves:
        found.append("if the solver is the one that was swept, and that accurate, use --resume with a tighter rtol")
    elif status and between:
        found.append("if the source is the one that was fitted, sample more finely near the worst point")
    if len(poles := result.report.spurious_poles):
        found.append(f"r has {len(poles)} spurious pole(s), the first at {poles[0]:.6g}, which the points may miss")
    return found
