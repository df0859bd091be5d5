"""Which column holds the points, where the user does not say."""

import re
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.table.cells import Cells
from pqraaa.sources.formats.table.columns import Column
from pqraaa.sources.formats.table.headings import read_heading
from pqraaa.sources.formats.table.qualifiers import is_log_of_frequency

_SURELY_POINTS = re.compile(r"(z|points?|freq\w*|omega)( .*)?")


def default_points(path: Path, columns: list[Column], has_pairs: bool) -> tuple[Column, str]:
    """Return the first column that is no bookkeeping, and advice for the log; refuse if another has a better claim."""
    first, *rest = [column for column in columns if not column.aside] or columns
    frequencies = [column for column in rest if _is_frequency(column) and not _same(column, first)]
    if first is not columns[0] and not (may_be_points(first) and rest):
        raise _question(path, columns[0], (frequencies or [first])[0])
    if has_pairs and not frequencies and is_log_of_frequency(first.headings[0]):
        raise InputError(
            f"{path}: {first.label} holds the logarithm of the frequency, in which a response is not rational; "
            f"write the frequency itself there, or set points to {first.positions[0] + 1} to fit in the logarithm"
        )
    if not may_be_points(first):
        rivals = frequencies or [one for one in rest if any(map(_SURELY_POINTS.fullmatch, one.aliases))]
        if rivals:
            raise _question(path, first, rivals[0])
    elif frequencies and not first.headings[0].is_frequency:
        # A wavenumber and its frequency may be a dispersion relation, and a time and a frequency a chirp.
        is_spectral = first.headings[0].is_spectral and not first.formula
        if (has_pairs and not is_spectral) or (first.is_time and len(rest) > 1):
            raise _question(path, first, frequencies[0])
        return first, f"set points to {frequencies[0].positions[0] + 1} for {frequencies[0].name}"
    return first, ""


def check_one_grid(path: Path, points: Column, values: list[Column]) -> None:
    """Refuse functions that stand beside points of their own."""
    heading = points.headings[0]
    for column in values if heading.may_be_points and not points.formula else ():
        is_next = column.positions[0] == points.positions[0] + 1  # ngspice puts the imaginary part there
        if column.headings[0].text == heading.text and not is_next and not _same(column, points):
            raise InputError(
                f"{path}: {points.label} and {column.label} hold different points; "
                "set points to one of them, and values to the columns that belong to it"
            )


def finite_points(path: Path, column: Column, cells: Cells) -> Array:
    """Return the numbers in a column, all of which must be finite."""
    for row in np.flatnonzero(~np.isfinite(column.values))[:1]:
        raise InputError(
            f"{path}, line {cells.lines[row]}, {column.label}: expected a finite point, got {column.values[row]}"
        )
    return column.values


def may_be_points(column: Column) -> bool:
    """Return whether any of the column's names is one that points have."""
    return column.headings[0].may_be_points or any(read_heading(alias).may_be_points for alias in column.aliases)


def _is_frequency(column: Column) -> bool:
    """A constant frequency is a setting of a sweep over something else."""
    if not column.headings[0].is_frequency or column.formula:
        return False
    return len(column.values) == 1 or bool((column.values != column.values[0]).any())


def _same(one: Column, other: Column) -> bool:
    return np.array_equal(one.values, other.values)


def _question(path: Path, one: Column, other: Column) -> InputError:
    numbers = " or ".join(str(column.positions[0] + 1) for column in (one, other))
    return InputError(f"{path}: the points may be {one.label} or {other.label}; set points to {numbers}")
