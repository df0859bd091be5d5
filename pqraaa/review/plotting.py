"""`plot`: gathers what the panels show."""

import os
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.types import Array
from pqraaa.engine.sampler import Sampler
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.review import PANELS
from pqraaa.review.error_table import ErrorTable, read_error_table
from pqraaa.review.solving import as_solver, fresh_solves, plan
from pqraaa.review.subject import Subject, open_subject
from pqraaa.review.truth import as_source, own_points
from pqraaa.review.validation import Validation
from pqraaa.storage.approximant_file import select_columns
from pqraaa.stored_fit import StoredFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_COLUMNS = 10  # the colours in matplotlib's cycle


def plot(
    result: Approximant | str | os.PathLike[str] | StoredFit,
    *,
    what: str | Sequence[str] | None = None,
    validation: Validation | str | os.PathLike[str] | ErrorTable | None = None,
    source: Any = None,
    columns: Any = None,
) -> "Figure":
    """Return a matplotlib figure, which a notebook shows and `savefig` writes. Not collective.

    Parameters
    ----------
    result
        An `Approximant`, or the path of one, of which only the columns drawn are read.
    what
        One or more of "error", "convergence", "poles" and "columns"; by default all that can be drawn.
    validation
        For "error": what `validate` returned; or, for a path, the table that `pqraaa validate` wrote.
    source
        For "columns": as for `validate`. Its samples are drawn with the curves; of a sweep's solver, five new ones.
    columns : a range, slice, integer or list of integers
        For "columns": up to ten of those held by this process; by default the worst one.
    """
    require_matplotlib()
    from pqraaa.review import panels

    fit = open_subject(result, "plot")
    table = _table(fit, validation)
    if what is None:
        has_columns = len(fit.columns) > 0 or columns is not None
        what = [name for name in PANELS if {"error": table is not None, "columns": has_columns}.get(name, True)]
    names: list[Any] = list(what) if isinstance(what, list | tuple) else [what]
    if not names or any(name not in PANELS for name in names):
        raise InputError(f"what must be one or more of {', '.join(map(repr, PANELS))}, got {what!r}")
    drawings: dict[str, panels.Drawing] = {
        "convergence": partial(panels.draw_convergence, r=fit.head),
        "poles": partial(panels.draw_poles, r=fit.head),
    }
    if "error" in names:
        if table is None:
            raise InputError('the panel "error" needs validation=pqraaa.validate(result, source)')
        drawings["error"] = partial(panels.draw_error, r=fit.head, table=table)
    if "columns" in names:
        chosen = _worst_column(fit, table) if columns is None else _chosen_columns(fit, columns)
        samples = None if source is None else _samples(fit, source, chosen)
        drawings["columns"] = partial(panels.draw_columns, r=fit.read(chosen), samples=samples)
    elif columns is not None:
        raise InputError('columns belongs to the panel "columns", which what leaves out')
    return panels.make_figure([drawings[name] for name in dict.fromkeys(names)])


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("plot needs matplotlib; install pqraaa's plot extra: pip install 'pqraaa[plot]'")


def _table(fit: Subject, validation: Any) -> ErrorTable | None:
    if validation is None or isinstance(validation, ErrorTable):
        return validation
    if isinstance(validation, Validation):
        if not np.array_equal(validation._weights, fit.head.weights):
            raise InputError("validation is that of another result")
        return validation._table()
    if isinstance(validation, str | os.PathLike) and isinstance(fit, StoredFit):
        return read_error_table(Path(validation), fit.digest)
    raise InputError(
        "validation must come from pqraaa.validate, or be the path of a table if result is a path too, "
        f"got {type(validation).__name__}"
    )


def _worst_column(fit: Subject, table: ErrorTable | None) -> Array:
    if not len(fit.columns):
        raise InputError('the panel "columns" has nothing to draw, since this process holds no columns')
    worst = fit.head.report.worst_column if table is None else int(table.column[np.argmax(table.ratio)])
    # Part of a result keeps the report of the whole.
    return np.array([worst if worst in fit.columns else fit.columns[0]])


def _chosen_columns(fit: Subject, columns: Any) -> Array:
    chosen = select_columns(columns, fit.n_columns)
    if not 1 <= len(chosen) <= MOST_COLUMNS:
        raise InputError(f"columns must choose 1 to {MOST_COLUMNS} columns, got {len(chosen):,}")
    for column in chosen:
        if int(column) not in fit.columns:
            raise InputError(f"columns must be among those held here, {fit.columns}, got {column}")
    return np.unique(chosen)


def _samples(fit: Subject, source: Any, columns: Array) -> tuple[Array, Array]:
    if solver := as_solver(source, fit):
        z, rows = zip(*fresh_solves(fit, solver, plan(fit.head, None)[0], columns, Team()), strict=True)
        return np.array(z), np.array(rows)
    own = own_points(source)
    points = fit.head.sample_points if own is None else own
    sampler = Sampler(as_source(source, fit, points), points)
    return sampler.z, sampler.block(columns)
