"""Read a table as points and values, as values alone, or as points alone."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.sources.formats.table.across import check_direction, read_across
from pqraaa.sources.formats.table.cells import Cells
from pqraaa.sources.formats.table.columns import Column, Options, matching, table_columns
from pqraaa.sources.formats.table.layout import read_cells
from pqraaa.sources.formats.table.pairs import Pair, named_pairs
from pqraaa.sources.formats.table.points import check_one_grid, default_points, finite_points, may_be_points

_MOST_SHOWN = 2


@dataclass(frozen=True)
class Account:
    """How a table was read: a sentence for the log, and the names and units."""

    sentence: str
    labels: Labels


def read_table(
    path: Path,
    *,
    points: str | None = None,
    values: Sequence[str] = (),
    axis: int | None = None,
    pairs: bool | None = None,
    polar: str | None = None,
    block: int | str | None = None,
    decimal: str | None = None,
) -> tuple[Array, Array, Account]:
    """Return the points (N,), the values (N, n) and how they were found. The options are those of `open_samples`."""
    if axis not in (None, 0, 1):
        raise InputError(f"{path}: expected axis 0 if a table's points run down, or 1 if they run across; got {axis}")
    cells = read_across(path, decimal, block) if axis else read_cells(path, decimal, block)
    advice = [check_direction(path, cells) if axis is None and not points else ""]
    columns, suggested = table_columns(path, cells, Options(points=points, values=values, pairs=pairs, polar=polar))
    if points:
        chosen = _find(path, columns, "points", points)
    else:
        has_pairs = bool(suggested) or any(np.iscomplexobj(column.values) for column in columns)
        chosen, other_points = default_points(path, columns, has_pairs)
        advice.append(other_points)
    everything = [column for column in columns if column is not chosen and not column.aside]
    if not (points and values):
        check_one_grid(path, chosen, everything)
    if not (others := _listed(path, columns, values) or everything):
        raise InputError(f"{path}: expected points and values, but the table has only {chosen.label}")
    if not chosen.formula and all(map(_is_padded, others)):
        raise InputError(
            f"{path}: column {others[0].positions[1] + 1} repeats a heading above zeros, so the one before it may be "
            f"in dB or another real form; leave out pairs, and set values to {others[0].positions[0] + 1}"
        )

    advice += [_on_pairs(cells, others, suggested) if pairs is None else "", "" if values else _on_values(others)]
    advice += ["" if polar else _on_places(others), _on_touchstone(cells)]
    left_out = [] if values else [column for column in columns if column.aside and column is not chosen]
    account = Account(_sentence(cells, chosen, others, left_out, advice), _labels(chosen, others))
    return finite_points(path, chosen, cells), np.stack([column.values for column in others], axis=1), account


def read_table_values(
    path: Path,
    *,
    values: Sequence[str] = (),
    pairs: bool | None = None,
    polar: str | None = None,
    decimal: str | None = None,
) -> Array:
    """Return the values (rows, n) of a table without points. The options are those of `open_samples`."""
    cells = read_cells(path, decimal, "rows")
    columns, _ = table_columns(path, cells, Options(values=values, pairs=pairs, polar=polar))
    chosen = _listed(path, columns, values) or [column for column in columns if not column.aside]
    if (pairs or polar) and not values and any(len(column.positions) == 1 for column in chosen):
        raise InputError(f"{path}: not all of its {cells.values.shape[1]} columns pair up; choose some with values")
    all_real = not any(np.iscomplexobj(column.values) for column in chosen)
    if pairs is None and all_real and len(chosen) > 1 and not values:
        unnamed = not any(column.aliases for column in chosen)
        if len(chosen) % 2 == 0 or unnamed:
            raise InputError(
                f"{path}: its {len(chosen)} columns may be values of their own, or hold real and imaginary parts; "
                "set pairs to false or true"
            )
    return np.stack([column.values for column in chosen], axis=1)


def read_table_points(path: Path) -> Array:
    """Return the points in a file with one row or one column of them, or a header that names them."""
    cells = read_cells(path, block="rows")
    if len(cells.values) == 1 and cells.values.shape[1] > 2 and not cells.headers:
        return cells.values[0]
    columns = [column for column in table_columns(path, cells, Options())[0] if not column.aside]
    if len(columns) > 1 and not may_be_points(columns[0]):
        raise InputError(
            f"{path}, line {cells.lines[0]}: expected one column of points, got {len(columns)}; "
            'put "re,im" above real and imaginary parts, "z" above the first column to use it alone, '
            "or write decimal commas as points"
        )
    return finite_points(path, columns[0], cells)


def _find(path: Path, columns: list[Column], option: str, name: str) -> Column:
    if len(found := matching(columns, name)) != 1:
        listing = ", ".join(column.label for column in (found or columns)[:20])
        raise InputError(f"{path}: {option} = {name!r} must name one column, or give its number: {listing}")
    return found[0]


def _listed(path: Path, columns: list[Column], names: Sequence[str]) -> list[Column]:
    """A pair counts once, though both its columns are listed."""
    return list(dict.fromkeys(_find(path, columns, "values", name) for name in names))


def _is_padded(column: Column) -> bool:
    """A network analyser writes two columns under one heading, and zeros in the second if its format is real."""
    first, *second = (heading.text for heading in column.headings)
    return bool(first) and second == [first] and not column.values.imag.any()


def _on_pairs(cells: Cells, values: list[Column], suggested: list[Pair]) -> str:
    read = {column.positions[0] for column in values}
    for pair in (pair for pair in suggested if {pair.first, pair.second} <= read):
        if not pair.is_polar and not cells.values[:, pair.second].any():
            return f"column {pair.second + 1} holds only zeros: set values to leave it out"
        parts = "a magnitude and a phase" if pair.is_polar else "real and imaginary parts"
        return f"columns {pair.first + 1} and {pair.second + 1} seem to be {parts}: set pairs (--pairs) to join them"
    is_bare = not cells.headers and not any(np.iscomplexobj(column.values) for column in values)
    return "set pairs if they are real and imaginary parts" if is_bare and len(values) % 2 == 0 else ""


def _on_places(values: list[Column]) -> str:
    """Headings that are not understood may say anything."""
    pairs = (column.headings for column in values if column.formula)
    if any(one.text and other.text and not (other.part or named_pairs([one, other])) for one, other in pairs):
        return "joined by their places, not their headings: set polar if they are magnitude and phase"
    return ""


def _on_touchstone(cells: Cells) -> str:
    is_touchstone = re.search(r"(?im)^\s*[kmg]?hz\s+[syzgh]\s+(?:ri|ma|db)\b", cells.preamble)
    return "it has Touchstone's option line: name it .s1p, .s2p and so on to read it as that" if is_touchstone else ""


def _on_values(values: list[Column]) -> str:
    joined = [column for column in values if column.formula]
    if not joined or all(np.iscomplexobj(column.values) for column in values):
        return ""
    return f"set values to {joined[0].positions[0] + 1} to fit {joined[0].name or 'that pair'} alone"


def _sentence(cells: Cells, points: Column, values: list[Column], left_out: list[Column], advice: list[str]) -> str:
    n_complex = sum(np.iscomplexobj(column.values) for column in values)
    counts = " and ".join(f"{n} {kind}" for n, kind in ((n_complex, "complex"), (len(values) - n_complex, "real")) if n)
    formulas = [f"{column.name} = {column.formula}".removeprefix(" = ") for column in values if column.formula]
    parts = [
        cells.place,
        f"points from {points.label}, {counts} column(s) of values" + (f": {_some(formulas)}" if formulas else ""),
        f"left out {_some([column.label for column in left_out])}" if left_out else "",
    ]
    hints = "; ".join(filter(None, advice))
    return "; ".join(filter(None, parts)) + (f" ({hints})" if hints else "")


def _some(texts: list[str]) -> str:
    return ", ".join(texts[:_MOST_SHOWN]) + (f" and {len(texts) - _MOST_SHOWN} more" if texts[_MOST_SHOWN:] else "")


def _labels(points: Column, values: list[Column]) -> Labels:
    """Names that recur, as those of the steps of a simulation, are numbered from 2."""
    seen, names = Counter[str](), []
    for name in (column.name for column in values):
        seen[name] += 1
        names.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    units = tuple(column.unit for column in values)
    return Labels(
        names=tuple(names) if any(names) else (),
        units=units if any(units) else (),
        point_name=points.name.rstrip("."),
        point_unit=points.unit,
    )
