"""`pqraaa plot`: finds the validation and the source, and writes the figure."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.adaptive.crew import Solver
from pqraaa.cli import console
from pqraaa.cli.output_file import check_output
from pqraaa.cli.reference import reference_config, reference_source
from pqraaa.cli.status import Status
from pqraaa.cli.values import choose_columns
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.review import PANELS, plotting
from pqraaa.review.error_table import ErrorTable, read_error_table, table_beside
from pqraaa.review.probes import FRESH_SOLVES
from pqraaa.storage.atomic import replacing
from pqraaa.stored_fit import StoredFit, open_fit


def plot(args: argparse.Namespace) -> Status:
    """Draw a fit. Only a panel that was asked for by name fails if what it shows is missing."""
    plotting.require_matplotlib()
    fit = open_fit(args.result, "plot")
    names = _panels(args, PANELS)
    table = _validation(fit, args.validation, required=bool(args.what)) if "error" in names else None
    columns = None if args.columns is None else _columns(args.columns, fit.n_columns, fit.names())
    # A source may be slow, and may be the user's code, so the overview leaves it alone.
    asked = "columns" in names and (args.what or args.columns or args.config)
    if fit.head.report.n_solves and not args.config:  # naming a column is no request for hours of solves
        asked = False
    source = _source(fit, args.config, args.trust) if asked else None
    if isinstance(source, Solver):
        console.note(Team(), f"making {FRESH_SOLVES} new solves to draw")
    what = [name for name in names if name != "error" or table is not None]
    figure = plotting.plot(fit, what=what, validation=table, source=source, columns=columns, format=args.format)
    return _save(figure, args)


def plot_function(args: argparse.Namespace, function: Any, samples: tuple[Array, Array] | None = None) -> Status:
    """Draw a callable with `labels`, `poles` and `sample_points`; and `samples` (z, values) of all its columns."""
    names = _panels(args, plotting.FUNCTION_PANELS)
    n = np.size(function(function.sample_points[0]))
    columns = None if args.columns is None else _columns(args.columns, n, function.labels.names)
    return _save(plotting.plot(function, what=names, source=samples, columns=columns, format=args.format), args)


def _panels(args: argparse.Namespace, default: Sequence[str]) -> list[str]:
    """Check the options, and return the panels to draw."""
    check_output(args.output, (".png", ".pdf", ".svg"), args.force, args.result)
    names = list(dict.fromkeys(args.what or default))
    for option, name in {"columns": "columns", "format": "columns", "config": "columns", "validation": "error"}.items():
        if getattr(args, option) is not None and name not in names:
            cause = "--what leaves out" if name in default else f"{args.result} does not have"
            raise InputError(f"--{option} belongs to the panel {name}, which {cause}")
    return names


def _save(figure: Any, args: argparse.Namespace) -> Status:
    with replacing(args.output, args.force) as partial:
        figure.savefig(partial, format=args.output.suffix.lower()[1:], dpi=130)
    return Status.DONE


def _validation(fit: StoredFit, path: Path | None, required: bool) -> ErrorTable | None:
    try:
        if path is None and not table_beside(fit.path).exists():
            raise InputError(f"{fit.path} has not been validated")
        return read_error_table(path or table_beside(fit.path), fit.digest)
    except InputError as error:
        command = f"pqraaa validate {shlex.quote(str(fit.path))}{'' if fit.config else ' --config CONFIG'}"
        message = f"{error}; for the error over z, run: {command}"
        if required or path is not None:
            raise InputError(message) from None
        console.warn(message)
        return None


def _columns(text: str, n: int, names: Sequence[str]) -> range | Array:
    columns, most = choose_columns(text, n, names), plotting.MOST_COLUMNS
    if not 1 <= len(columns) <= most:
        raise InputError(f"--columns: a plot shows 1 to {most} columns, but {text} chooses {len(columns):,}")
    return columns


def _source(fit: StoredFit, config: Path | None, trusted: bool) -> Any:
    """None if the result's own source is not to be had."""
    try:
        return reference_source(fit, *reference_config(fit, config, trusted), Team())
    except InputError as error:
        if config is not None:
            raise
        console.warn(f"of the samples, only those at the support points are drawn: {error}")
        return None
