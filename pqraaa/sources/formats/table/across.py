"""Tables whose points run across: along the first row, or in the headings, as in "p (Pa) @ freq=100"."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.table.blocks import is_sweep
from pqraaa.sources.formats.table.cells import Cells, parse_rows
from pqraaa.sources.formats.table.decimal_marks import is_number, with_decimal_points
from pqraaa.sources.formats.table.headings import LONGEST, read_heading
from pqraaa.sources.formats.table.layout import read_cells
from pqraaa.sources.formats.table.lines import DELIMITERS, first_fields, no_table, split, table_lines
from pqraaa.sources.text import read_text

_NUMBER = r"(?P<number>-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
_HERTZ = r" ?(?P<unit>[mkMGT]?Hz|rad/s)\b"
# A frequency is looked for first, since a heading may set other parameters too.
_SETTINGS = (
    re.compile(rf"\b(?P<name>(?i:freq[a-z]*|omega)|f) ?= ?'?{_NUMBER}(?:{_HERTZ})?'?"),
    re.compile(rf"(?P<name>)(?<![\d.]){_NUMBER}{_HERTZ}"),
    re.compile(rf"\b(?P<name>\w+) ?= ?'?{_NUMBER}(?: ?(?P<unit>[a-zA-Z]+))?'?"),
)
_PREFIXES = {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_SHORTEST_GRID = 5


class _Setting(NamedTuple):
    """A column whose heading sets a variable to a point; `rest` is the heading without that."""

    column: int
    variable: str
    point: float
    unit: str
    rest: str


def check_direction(path: Path, cells: Cells) -> str:
    """Refuse a table whose points seem to run across. Return advice for the log if they only might."""
    question = "set axis to 1 if the points run across, or to 0 if they run down the first column"
    if not cells.headers:
        rows, width = cells.values.shape
        across, down = _orderliness(cells.values[0]), _orderliness(cells.values[:, 0])
        if width >= _SHORTEST_GRID and across > down and (across == 2 or width > 2 * max(rows, _SHORTEST_GRID)):
            raise InputError(
                f"{path}, line {cells.lines[0]}: these {width} numbers look more like points than the {rows} "
                f"in the first column; {question}"
            )
        return ""
    settings = _settings(cells)
    first = read_heading(cells.headers[-1][0])
    if settings and re.match(r"(?i:freq|omega|f$)", settings[0].variable) and not first.is_spectral:
        raise InputError(f"{path}: the headings hold frequencies, as in {cells.headers[-1][-1][:80]!r}; {question}")
    might = (settings and not first.is_spectral) or all(map(is_number, cells.headers[-1][1:]))
    return "set axis to 1 if the headings hold the points" if might and len(cells.is_complex) > 2 else ""


def read_across(path: Path, decimal: str | None, block: int | str | None) -> Cells:
    """Return the cells turned round, with the points in the first column."""
    cells = None
    with suppress(InputError):  # a table with names in front of its rows cannot be read downwards
        cells = read_cells(path, decimal, block)
    if cells and (settings := _settings(cells)):
        return _from_headings(path, cells, settings)
    if block is not None:
        raise InputError(f"{path}: block does not apply where the points run along the first row")
    return _from_first_row(path, decimal)


def _orderliness(values: Array) -> int:
    """Return 2 for steps of equal size or ratio, 1 for another sweep along an axis, and else 0."""
    line = values.real if not values.imag.any() else values.imag if np.ptp(values.real) == 0 else None
    if line is None or len(line) < _SHORTEST_GRID - 1 or not np.isfinite(line).all() or not is_sweep(line):
        return 0
    scales = [line, np.log(line)] if line.min() > 0 else [line]
    return 1 + any(np.ptp(steps) <= 0.01 * abs(steps).max() for steps in map(np.diff, scales))


def _settings(cells: Cells) -> list[_Setting]:
    """Return the columns of the last header if, after the coordinates, all set one variable, to several points."""
    texts = [text[:LONGEST] for header in cells.headers[-1:] for text in header]
    for pattern in _SETTINGS:
        if not texts or not pattern.search(texts[-1]):
            continue
        found = [_setting(k, match) for k, text in enumerate(texts) if (match := pattern.search(text))]
        is_whole = found[0].column + len(found) == len(texts) and len({one.variable for one in found}) == 1
        if is_whole and len({(one.point, one.unit) for one in found}) > 1:
            return found
    return []


def _setting(column: int, match: re.Match[str]) -> _Setting:
    rest = f"{match.string[: match.start()].rstrip(' @_-,')} {match.string[match.end() :].lstrip(' ,')}"
    point = float(match["number"].replace(",", "."))
    return _Setting(column, match["name"] or "frequency", point, match["unit"] or "", rest.replace("( )", "").strip())


def _from_headings(path: Path, cells: Cells, settings: list[_Setting]) -> Cells:
    """Each row gives a function for each quantity in the headings."""
    if len({one.unit for one in settings}) > 1:
        if not all(one.unit in _PREFIXES for one in settings):
            raise InputError(f"{path}: the points in the headings have different units")
        settings = [one._replace(point=one.point * _PREFIXES[one.unit], unit="Hz") for one in settings]
    quantities: dict[tuple[str, int], list[_Setting]] = {}
    counts: Counter[tuple[str, float]] = Counter()
    for one in settings:
        counts[one.rest, one.point] += 1
        quantities.setdefault((one.rest, counts[one.rest, one.point]), []).append(one)
    points, *others = ([one.point for one in quantity] for quantity in quantities.values())
    if any(other != points for other in others):
        raise InputError(f"{path}: the quantities in the headings are not all given at the same points")

    columns = np.array([[one.column for one in quantity] for quantity in quantities.values()])
    values = np.column_stack([points, cells.values[:, columns].reshape(-1, len(points)).T])
    is_complex = np.r_[False, np.tile(cells.is_complex[columns].any(axis=1), len(cells.values))]
    axes, headings = cells.headers[-1][: settings[0].column], [read_heading(rest) for rest, _ in quantities]
    names = [f"{settings[0].variable} [{settings[0].unit}]"]
    for number, row in enumerate(cells.values.real[:, : len(axes)].tolist(), 1):
        where = ", ".join(f"{axis}={x:.12g}" for axis, x in zip(axes, row, strict=True)) or f"row {number}"
        names += [f"{one.signed_name} at {where} [{one.unit}]".removeprefix(" at ") for one in headings]
    return Cells(values, is_complex, cells.lines[:1] * len(points), [names], "", "turned so that the headings run down")


def _from_first_row(path: Path, decimal: str | None) -> Cells:
    """Each row is a function, perhaps with its name in front."""
    lines = table_lines(path, read_text(path))
    last = next((line.text for line in reversed(lines) if not line.is_comment), "")

    def count(text: str, delimiter: str) -> tuple[bool, int]:
        numeric = [is_number(cell) for cell in first_fields(text, delimiter)]
        return len(numeric) > 1 and all(numeric[1:]), sum(numeric)

    delimiter = max(DELIMITERS, key=lambda one: (count(last, one)[0], one != ",", count(last, one)[1]))
    # The points may stand in a comment, as NumPy writes a header.
    start = next((k for k, line in enumerate(lines) if count(line.text, delimiter) >= (True, 2)), None)
    if start is None:
        raise no_table(path, lines)
    rows = {
        one.number: split(one.text, delimiter) for one in lines[start:] if one is lines[start] or not one.is_comment
    }
    points = rows[lines[start].number]
    for number, row in rows.items():
        if len(row) != len(points):
            raise InputError(
                f"{path}, line {number}: expected {len(points)} fields as in line {lines[start].number}, got {len(row)}"
            )
    named = int(not is_number(points[0]))
    numbers = {number: [""] * named + row[named:] for number, row in rows.items()}
    numbers = with_decimal_points(path, numbers, delimiter, decimal)
    values = parse_rows(path, numbers, list(range(named, len(points))))[0].T
    headers = [[points[0] or "points", *(row[0] for row in list(rows.values())[1:])]] if named else []
    place = "turned so that each row is a column"
    return Cells(values, np.asarray(values.imag.any(axis=0)), [lines[start].number] * len(values), headers, "", place)
