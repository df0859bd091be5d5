"""`plot`: gathers what the panels show."""

import os
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.engine.sampler import Sampler
from pqraaa.errors import InputError
from pqraaa.labels import column_numbers, has_names
from pqraaa.parallel.team import Team
from pqraaa.review import FORMATS, PANELS
from pqraaa.review.error_table import ErrorTable, read_error_table
from pqraaa.review.response import HeldFunction, as_function, response_of_fit
from pqraaa.review.solving import as_solver, fresh_solves, plan
from pqraaa.review.subject import Subject, open_subject
from pqraaa.review.truth import as_source, own_points
from pqraaa.review.validation import Validation
from pqraaa.storage.approximant_file import select_columns
from pqraaa.stored_fit import StoredFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_COLUMNS = 10  # the colours in matplotlib's cycle
FUNCTION_PANELS = ("poles", "columns")

_TWO_PORT = 4


def plot(
    result: Any,
    *,
    what: str | Sequence[str] | None = None,
    validation: Validation | str | os.PathLike[str] | ErrorTable | None = None,
    source: Any = None,
    columns: Any = None,
    format: str | None = None,
) -> "Figure":
    """Return a matplotlib figure, which a notebook shows and `savefig` writes. Not collective.

    Parameters
    ----------
    result
        An `Approximant`, or the path of one, of which only the columns drawn are read. Or a model, or the path of
        one, which has the panels "poles" and "columns".
    what
        One or more of "error", "convergence", "poles" and "columns"; by default all that can be drawn. The axes of
        "poles" are equal, or logarithmic for many decades and light damping.
    validation
        For "error": what `validate` returned; or, for a path, the table that `pqraaa validate` wrote.
    source
        For "columns": as for `validate`. Its samples are drawn with the curves; of a sweep's solver, five new ones.
        For a model: samples, as a pair (z, values).
    columns : a range, slice, integer, name, or list of integers and names
        For "columns": up to ten of those held by this process; by default the worst one, or all of a two-port.
    format : {"ri", "ma", "db"}
        For "columns": real and imaginary parts; or magnitude, plain or in dB, and phase. By default "db" for the
        parameters of a network, and otherwise "ri".
    """
    require_matplotlib()
    from pqraaa.review.panels import make_figure

    if format not in (None, *FORMATS):
        raise InputError(f"format must be {' or '.join(map(repr, FORMATS))}, got {format!r}")
    function = as_function(result)
    if function is None:
        panels = _fit_panels(open_subject(result, "plot"), what, validation, source, columns, format)
    elif validation is not None:
        raise InputError("validation must be None for a model; give samples as source=(z, values)")
    else:
        panels = _function_panels(function, what, source, columns, format)
    for option, value in {"columns": columns, "format": format}.items():
        if value is not None and "columns" not in panels:
            raise InputError(f'{option} belongs to the panel "columns", which what leaves out')
    return make_figure(list(panels.values()))


def _fit_panels(fit: Subject, what: Any, validation: Any, source: Any, columns: Any, format: str | None) -> dict:
    from pqraaa.review import panels, pole_panel, response_panel

    table = _table(fit, validation)
    available = {"error": table is not None, "columns": len(fit.columns) > 0 or columns is not None}
    drawings = {}
    for name in _names([name for name in PANELS if available.get(name, True)] if what is None else what, PANELS):
        if name == "error":
            if table is None:
                raise InputError('the panel "error" needs validation=pqraaa.validate(result, source)')
            drawings[name] = partial(panels.draw_error, r=fit.head, table=table)
        elif name == "convergence":
            drawings[name] = partial(panels.draw_convergence, r=fit.head)
        elif name == "poles":
            drawings[name] = partial(pole_panel.draw_poles, response=response_of_fit(fit.head))
        else:
            chosen = _default_columns(fit, table) if columns is None else _chosen(columns, fit)
            samples = None if source is None else _samples(fit, source, chosen)
            response = response_of_fit(fit.read(chosen))
            drawings[name] = partial(response_panel.draw_response, response=response, samples=samples, format=format)
    return drawings


def _function_panels(function: HeldFunction, what: Any, source: Any, columns: Any, format: str | None) -> dict:
    from pqraaa.review import pole_panel, response_panel

    chosen = _chosen(function.columns[:_TWO_PORT] if columns is None else columns, function)
    response, samples = function.response(chosen), None if source is None else function.samples(source, chosen)
    drawings = {
        "poles": partial(pole_panel.draw_poles, response=response),
        "columns": partial(response_panel.draw_response, response=response, samples=samples, format=format),
    }
    return {name: drawings[name] for name in _names(FUNCTION_PANELS if what is None else what, FUNCTION_PANELS)}


def _names(what: Any, known: Sequence[str]) -> list[str]:
    names = list(what) if isinstance(what, list | tuple) else [what]
    if not names or any(name not in known for name in names):
        raise InputError(f"what must be one or more of {', '.join(map(repr, known))}, got {what!r}")
    return list(dict.fromkeys(names))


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


def _default_columns(fit: Subject, table: ErrorTable | None) -> Array:
    if not len(fit.columns):
        raise InputError('the panel "columns" has nothing to draw, since this process holds no columns')
    if fit.head.labels.parameter and len(fit.columns) <= _TWO_PORT:
        return np.unique(fit.columns)
    worst = fit.head.report.worst_column if table is None else int(table.column[np.argmax(table.ratio)])
    # Part of a result keeps the report of the whole.
    return np.array([worst if worst in fit.columns else fit.columns[0]])


def _chosen(columns: Any, fit: Subject | HeldFunction) -> Array:
    if has_names(columns):
        columns = column_numbers(columns, fit.names(), fit.columns)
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
