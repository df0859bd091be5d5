"""`pqraaa plot`: gathers what the panels show."""

import argparse
import shlex
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pqraaa.cli import console
from pqraaa.cli.output_file import check_output
from pqraaa.cli.reference import reference_config, reference_source
from pqraaa.cli.status import Status
from pqraaa.cli.values import parse_columns
from pqraaa.core.types import Array
from pqraaa.engine.sampler import Sampler
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.review.error_table import ErrorTable, read_error_table, table_beside
from pqraaa.storage.approximant_file import select_columns
from pqraaa.stored_fit import StoredFit, open_fit

_MOST_COLUMNS = 10  # the colours in matplotlib's cycle


def plot(args: argparse.Namespace, names: list[str]) -> Status:
    """Draw the panels `names`. Only one that was asked for by name fails if what it shows is missing."""
    if find_spec("matplotlib") is None:
        raise InputError("plot needs matplotlib; install pqraaa's plot extra: pip install 'pqraaa[plot]'")
    from pqraaa.cli import panels

    fit = open_fit(args.result, "plot")
    check_output(args.output, (".png", ".pdf", ".svg"), args.force, args.result)
    for option, name in (("columns", "columns"), ("config", "columns"), ("validation", "error")):
        if getattr(args, option) is not None and name not in names:
            raise InputError(f"--{option} belongs to the panel {name}, which --what leaves out")
    drawings: dict[str, panels.Drawing] = {
        "convergence": partial(panels.draw_convergence, r=fit.head),
        "poles": partial(panels.draw_poles, r=fit.head),
    }
    table = _validation(fit, args.validation, required=bool(args.what)) if "error" in names else None
    if table is not None:
        drawings["error"] = partial(panels.draw_error, r=fit.head, table=table)
    if "columns" in names:
        columns = _columns(fit, args.columns, table)
        # A source may be slow, and may be the user's code, so the overview leaves it alone.
        asked = args.what or args.columns or args.config
        samples = _samples(fit, args.config, columns) if asked else None
        drawings["columns"] = partial(panels.draw_columns, r=fit.read(columns), samples=samples)
    panels.save_figure(args.output, [drawings[name] for name in names if name in drawings], args.force)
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


def _columns(fit: StoredFit, text: str | None, table: ErrorTable | None) -> Array:
    """The chosen columns, or else the worst one."""
    if text is None:
        worst = fit.head.report.worst_column if table is None else int(table.column[np.argmax(table.ratio)])
        # Part of a result that was saved alone keeps the report of the whole.
        return np.array([worst if worst < fit.n_columns else 0])
    columns = select_columns(parse_columns(text), fit.n_columns)
    if not 1 <= len(columns) <= _MOST_COLUMNS:
        raise InputError(f"--columns: a plot shows 1 to {_MOST_COLUMNS} columns, but {text} chooses {len(columns):,}")
    return np.unique(columns)


def _samples(fit: StoredFit, config: Path | None, columns: Array) -> tuple[Array, Array] | None:
    """The source's points and values; None if the result's own source is not to be had."""
    try:
        source, own_points = reference_source(fit, reference_config(fit, config), Team())
    except InputError as error:
        if config is not None:
            raise
        console.warn(f"of the samples, only those at the support points are drawn: {error}")
        return None
    sampler = Sampler(source, fit.head.sample_points if own_points is None else own_points)
    return sampler.z, sampler.block(columns)
