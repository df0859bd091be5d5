"""Open a user's file of samples, whatever its format."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.array_labels import array_labels
from pqraaa.sources.file_source import FileSource, checked_points
from pqraaa.sources.formats.detect import Format, detect_format, read_variables
from pqraaa.sources.formats.stored import dense, notes_of
from pqraaa.sources.formats.table import read_table
from pqraaa.sources.formats.touchstone import read_touchstone
from pqraaa.sources.series import matching_files, open_series
from pqraaa.sources.variables import choose_reading

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]


def open_samples(
    path: Paths,
    *,
    points: str | ArrayLike | None = None,
    values: str | Sequence[str] | None = None,
    axis: int | None = None,
    pairs: bool | None = None,
    decimal: str | None = None,
    polar: str | None = None,
    block: int | str | None = None,
) -> FileSource:
    """Open samples in a file, for `fit_source(source.points, source)`.

    Each option is needed only where the file can be read in more than one way.

    Parameters
    ----------
    path
        An HDF5, NetCDF, .npy, .npz, .mat or Touchstone file, a text table, or a glob or list of one matrix file
        for each point. HDF5, .npy and MATLAB 7.3 files are read block by block, as columns are asked for.
    points
        The variable or table column with the points, or the points themselves if the file has none.
    values
        The variable with the values, or the table columns.
    axis
        The axis of the values that runs over the points, from 0. A .mat file has MATLAB's order of axes.
        In a table, 1 means that the points run across: along the first row, or in the headings.
    pairs
        Whether a table's neighbouring columns are the parts of complex numbers: real and imaginary, unless
        their headings say magnitude and phase.
    decimal
        A table's decimal mark, "." or ",".
    polar
        That a table's pairs are magnitude and phase, and their units: "abs-deg", "abs-rad", "db-deg" or "db-rad".
    block
        Which of a table's blocks of rows to read, from 1; or "columns" for all as functions at the same points,
        or "rows" for all as more points of the same functions.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the place and the option that settles it.
    """
    series = series_files(path)
    path = Path(path) if isinstance(path, str | PathLike) else series[0]
    names = [values] if isinstance(values, str) else list(values or ())
    given = points if points is None or isinstance(points, str) else _point_array(points)
    for_tables: dict[str, Any] = {"axis": axis, "pairs": pairs, "decimal": decimal, "polar": polar, "block": block}
    options = {"points": given, "values": values, **for_tables}

    def allow(what: str, *allowed: str) -> None:
        for option, value in options.items():
            if value is not None and option not in allowed:
                raise InputError(f"{path}: {option} does not apply to {what}")

    kind = None if series else detect_format(path)
    if kind in (Format.TABLE, Format.TOUCHSTONE) and isinstance(given, np.ndarray):
        raise InputError(f"{path}: {kind.value} brings its own points, so it takes no others and no [grid]")
    if kind is Format.TOUCHSTONE:
        allow(kind.value)
        z, matrices, labels = read_touchstone(path)
        reading = f"s = 2 pi i f; S matrices of {matrices.shape[1]} port(s)"
        return FileSource(str(path), z, matrices, labels=labels, reading=reading)
    if kind is Format.TABLE:
        assert not isinstance(given, np.ndarray)
        z, table, account = read_table(path, points=given, values=names, **for_tables)
        return FileSource(str(path), z, table, labels=account.labels, reading=account.sentence)

    if len(names) > 1:
        raise InputError(f"{path}: values: expected one variable, got {', '.join(names)}")
    name = names[0] if names else None
    if series:
        allow("a series of files", "points", "values")
        return open_series(series, given, name)
    allow("a file of arrays", "points", "values", "axis")
    return _open_arrays(path, given, name, axis)


def series_files(path: Paths) -> list[Path]:
    """Return the files of a glob in natural order, or of a list in its own; none if `path` names one file."""
    if not isinstance(path, str | PathLike):
        if len(path) == 0:
            raise InputError("path: expected at least one file")
        return [Path(one) for one in path]
    is_glob = any(mark in str(path) for mark in "*?[") and not Path(path).exists()
    return matching_files(Path(path)) if is_glob else []


def _open_arrays(path: Path, points: str | Array | None, values: str | None, axis: int | None) -> FileSource:
    variables = read_variables(path)
    chosen = choose_reading(path, variables, len(points) if isinstance(points, np.ndarray) else points, values, axis)
    array = variables[chosen.values]
    reading = f"values from {chosen.values} {array.shape} along axis {chosen.axis}"
    if chosen.points is not None:
        points = dense(variables[chosen.points], str(path)).ravel()
        reading = f"points from {chosen.points}, {reading}"
    if applied := notes_of(array).applied:
        reading += f", with its {', '.join(applied)} applied"
    labels = array_labels(variables, chosen)
    return FileSource(str(path), np.asarray(points), array, axis=chosen.axis, labels=labels, reading=reading)


def _point_array(points: ArrayLike) -> Array:
    array = np.asarray(points)
    if array.ndim != 1 or array.size == 0 or array.dtype.kind not in "iufc":
        raise InputError(f"points: expected a name or a vector of numbers, got {array.dtype} of shape {array.shape}")
    return checked_points(array, "points")
