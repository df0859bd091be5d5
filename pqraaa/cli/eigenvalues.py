"""`pqraaa eigs`: finds the source, prints the table and writes the file."""

import argparse
from pathlib import Path

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.cli import console
from pqraaa.cli.config import Config
from pqraaa.cli.keys import parse_number
from pqraaa.cli.output_file import check_output
from pqraaa.cli.reference import reference_config, reference_source
from pqraaa.cli.status import Status
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.sources.memory import require_memory
from pqraaa.spectrum.eigenvalues import Eigenvalues, checked_disc, solve, with_source
from pqraaa.spectrum.problem import square_pattern
from pqraaa.spectrum.reach import Disc
from pqraaa.storage.atomic import replacing
from pqraaa.storage.exports import write_arrays
from pqraaa.stored_fit import StoredFit, open_fit

_NO_SOURCE = "there are no residuals against the source"


def eigs(args: argparse.Namespace) -> Status:
    disc = checked_disc(_number(args.center), _number(args.radius), "--")
    fit = open_fit(args.result, "eigs")
    square_pattern(fit.head._layout, str(fit.path))
    reference = _reference(fit, args)
    if args.output is not None:
        inputs = reference[0].input_files() if reference else []
        check_output(args.output, (".npz", ".mat", ".csv"), args.force, args.result, *inputs)
    require_memory(48 * fit.head.n_terms * fit.n_columns, f"a matrix with {fit.n_columns:,} entries")
    r = fit.read()
    found = solve(r, disc, check=not args.no_check)
    if reference and len(found.values):
        found = _against_source(found, r, disc, fit, reference)
    _print(found, checked=not args.no_check)
    if args.output is not None:
        _write(args.output, found, args.force)
    for doubt in found.doubts:
        console.warn(doubt)
    return Status.DONE if found.complete else Status.NOT_CONVERGED


def _number(word: str) -> complex | str:
    try:
        return parse_number(word)
    except ValueError:
        return word  # for `checked_disc` to refuse


def _reference(fit: StoredFit, args: argparse.Namespace) -> tuple[Config, str] | None:
    """The config of the source, if it is at hand and may run. The eigenvalues themselves do not need it."""
    if args.no_source or not (fit.config or args.config):
        return None
    if fit.head.report.n_solves and not args.config:
        console.note(Team(), f"{_NO_SOURCE}, since each takes a solve; ask for them with --config CONFIG")
        return None
    try:
        return reference_config(fit, args.config, args.trust)
    except InputError as error:
        if args.config:
            raise
        console.warn(f"{_NO_SOURCE}: {error}")
        return None


def _against_source(
    found: Eigenvalues, r: Approximant, disc: Disc, fit: StoredFit, reference: tuple[Config, str]
) -> Eigenvalues:
    try:
        return with_source(found, r, disc, reference_source(fit, *reference, Team()))
    except Exception as error:  # a source made for real points may fail in any way, which must not lose the rest
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        console.warn(f"{_NO_SOURCE}: {cause}")
        return found


def _figures(found: Eigenvalues) -> dict[str, Array]:
    against_source = {} if found.source_residuals is None else {"source_residual": found.source_residuals}
    return {"residual": found.residuals, **against_source, "error": found.errors}


def _print(found: Eigenvalues, checked: bool) -> None:
    figures = _figures(found)
    if len(found.values):
        print(f"{'real':>22} {'imaginary':>22}", *(f"{name:>15}" for name in figures))
    for z, covered, *errors in zip(found.values, found.covered, *figures.values(), strict=True):
        remark = [] if covered else ["not determined by the fit"]
        print(f"{z.real:22.15g} {z.imag:22.15g}", *(f"{error:15.1e}" for error in errors), *remark)
    count = "unclear" if found.count is None else found.count
    cost = f"{found.n_count_factorizations} more LU(s) and {found.n_count_solves} more solves"
    console.print_fields(
        [
            ("found", f"{len(found.values)}, by {found.n_factorizations} LU(s) and {found.n_solves} solves"),
            ("counted", f"{count} by the argument principle, by {cost}" if checked else "NOT checked"),
            *[("poles", f"{len(found.poles)} in the disc, left out with any value too near to tell apart")]
            * bool(len(found.poles)),
        ]
    )


def _write(path: Path, found: Eigenvalues, overwrite: bool) -> None:
    figures = _figures(found)
    if path.suffix.lower() != ".csv":
        arrays = {"values": found.values, "vectors": found.vectors, "covered": found.covered}
        arrays |= {"complete": np.array(found.complete), "count": np.array(-1 if found.count is None else found.count)}
        write_arrays(path, arrays | {f"{name}s": errors for name, errors in figures.items()}, overwrite)
        return
    table = {"real": found.values.real, "imaginary": found.values.imag, **figures, "covered": found.covered}
    with replacing(path, overwrite) as partial:
        np.savetxt(partial, np.column_stack(list(table.values())), "%.17g", ",", header=",".join(table), comments="")
