"""Which columns of a text table are the points, and which the real or complex values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.sources.formats.cells import Cells, read_cells
from pqraaa.sources.tables.headings import read_heading

_PARTS = (("real", "imag"), ("real", "imaginary"), ("real", "im"), ("re", "im"), ("re", "imag"))
_MENTIONS_PARTS = re.compile(r"(?<![a-z])re(al)?(?![a-z]).*(?<![a-z])im(ag|aginary)?(?![a-z])", re.IGNORECASE)
_SURELY_POINTS = re.compile(r"(z|points?|freq\w*|omega)( .*)?")
_MAYBE_POINTS = re.compile(r"([zsxtfwk]|points?|freq\w*|omega|time|kappa|lambda|wave\w*|energy)( .*)?")
_COUNTER = re.compile(r"|index|idx|row|no|nr|unnamed 0")


@dataclass(frozen=True, eq=False)
class _Column:
    """One column, or a pair of real and imaginary parts, with each of the names that it goes by."""

    positions: tuple[int, ...]
    names: tuple[str, ...]
    values: Array

    @property
    def label(self) -> str:
        numbers = " and ".join(str(position + 1) for position in self.positions)
        return f"column {numbers}" + (f" ({self.names[0]})" if self.names else "")

    def is_named(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.fullmatch(name) for name in self.names)


def read_table(
    path: Path,
    *,
    points: str | None = None,
    values: Sequence[str] = (),
    pairs: bool | None = None,
    decimal: str | None = None,
) -> tuple[Array, Array, tuple[str, Labels]]:
    """Return the points (N,), the values (N, n) and a sentence on how the table was read.

    Parameters
    ----------
    points, values
        Columns, by name or by number from 1. By default the first, and all others.
    pairs
        Whether neighbouring columns are real and imaginary parts. By default the header says so.
    decimal
        The decimal mark, "." or ",". By default the numbers show it.
    """
    cells = read_cells(path, decimal)
    columns = _columns(path, cells, pairs, points)
    chosen = _find(path, columns, "points", points) if points else _default_points(path, columns, cells)
    others = [_find(path, columns, "values", name) for name in values] or [
        column for column in columns if column is not chosen and not _is_counter(column, cells)
    ]
    if not others:
        raise InputError(f"{path}: expected points and values, but the table has only {chosen.label}")
    table = np.stack([column.values for column in others], axis=1)
    kind = "complex" if table.dtype.kind == "c" else "real"
    reading = f"points from {chosen.label}, {len(others)} {kind} column(s) of values"
    if pairs is None and kind == "real" and len(others) % 2 == 0 and not cells.headers:
        reading += " (set pairs if they are real and imaginary parts)"
    return _finite_points(path, chosen, cells), table, (reading, _labels(cells, chosen, others))


def _labels(cells: Cells, points: _Column, values: list[_Column]) -> Labels:
    if not cells.headers:
        return Labels()
    point, *others = (read_heading(cells.headers[-1][column.positions[0]]) for column in (points, *values))
    names, units = tuple(one.signed_name for one in others), tuple(one.unit for one in others)
    return Labels(names=names, units=units if any(units) else (), point_name=point.name, point_unit=point.unit)


def read_table_values(
    path: Path, *, values: Sequence[str] = (), pairs: bool | None = None, decimal: str | None = None
) -> Array:
    """Return the values (rows, n) of a table without points. The options are those of `read_table`."""
    cells = read_cells(path, decimal)
    columns = _columns(path, cells, pairs, None)
    chosen = [_find(path, columns, "values", name) for name in values] or [
        column for column in columns if not _is_counter(column, cells)
    ]
    if pairs and not values and any(len(column.positions) == 1 for column in chosen):
        raise InputError(f"{path}: not all of its {cells.values.shape[1]} columns pair up; choose some with values")
    all_real = not any(np.iscomplexobj(column.values) for column in chosen)
    if pairs is None and all_real and len(chosen) > 1 and not values:
        unnamed = not any(column.names for column in chosen)
        if len(chosen) % 2 == 0 or unnamed:
            raise InputError(
                f"{path}: its {len(chosen)} columns may be values of their own, or hold real and imaginary parts; "
                "set pairs to false or true"
            )
    return np.stack([column.values for column in chosen], axis=1)


def read_table_points(path: Path) -> Array:
    """Return the points in a file with one row or one column of them, or a header that names them."""
    cells = read_cells(path)
    if len(cells.values) == 1 and cells.values.shape[1] > 2 and not cells.headers:
        return cells.values[0]
    columns = [column for column in _columns(path, cells, None, None) if not _is_counter(column, cells)]
    if len(columns) > 1 and not columns[0].is_named(_MAYBE_POINTS):
        raise InputError(
            f"{path}, line {cells.lines[0]}: expected one column of points, got {len(columns)}; "
            'put "re,im" above real and imaginary parts, "z" above the first column to use it alone, '
            "or write decimal commas as points"
        )
    return _finite_points(path, columns[0], cells)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def _columns(path: Path, cells: Cells, pairs: bool | None, points: str | None) -> list[_Column]:
    width = cells.values.shape[1]
    headers = [[_words(name) for name in header] for header in reversed(cells.headers)]
    partners: dict[int, tuple[int, str]] = {}
    if pairs is not False:
        partners = max(map(_pairs_by_name, headers), key=len, default={})
    if pairs and not partners:
        # With an odd count the points stand alone; with an even count they are a pair too.
        alone = int(points) - 1 if points and points.isdecimal() else 0
        free = [k for k in range(width) if not (k == alone and width % 2)]
        partners = {real: (imag, "") for real, imag in zip(free[::2], free[1::2], strict=False)}
    all_real = pairs is None and not partners and not cells.is_complex.any() and width > 2
    if all_real and (mention := _MENTIONS_PARTS.search(cells.preamble)):
        raise InputError(
            f"{path}: the header speaks of real and imaginary parts ({mention[0][:80]!r}), but its names "
            "do not pair up; set pairs to true or false"
        )

    columns, imaginary = [], {imag for imag, _ in partners.values()}
    for k in range(width):
        names, values = [header[k] for header in headers], cells.values[:, k]
        if k in partners:
            imag, stem = partners[k]
            if cells.is_complex[[k, imag]].any():
                raise InputError(f"{path}: columns {k + 1} and {imag + 1} are a pair, but hold complex numbers")
            joined = values.real.astype(complex)
            joined.imag = cells.values[:, imag].real
            columns.append(_Column((k, imag), tuple(filter(None, (stem, *names))), joined))
        elif k not in imaginary:
            columns.append(_Column((k,), tuple(filter(None, names)), values if cells.is_complex[k] else values.real))
    return sorted(columns, key=lambda column: min(column.positions))


def _pairs_by_name(names: list[str]) -> dict[int, tuple[int, str]]:
    """Map each column of real parts to that of its imaginary parts, and to the name that they share."""
    free: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        free.setdefault(name, []).append(k)
    partners = {}
    for k, name in enumerate(names):
        for partner, stem in _imaginary_names(name):
            if free.get(partner):
                partners[k] = (free[partner].pop(0), stem)
                break
    return partners


def _imaginary_names(name: str) -> Iterator[tuple[str, str]]:
    for real, imag in (*_PARTS, (r"(?<=\w )r\b", "i")):
        for match in re.finditer(real, name):
            before, after = name[: match.start()], name[match.end() :]
            yield before + imag + after, _words(f"{before} {after}")


def _is_counter(column: _Column, cells: Cells) -> bool:
    """pandas and R write the row numbers first, without a name."""
    if column.positions != (0,) or not cells.headers or cells.values.shape[1] < 2:
        return False
    steps = column.values - np.arange(len(column.values))
    unnamed = _COUNTER.fullmatch(_words(cells.headers[-1][0]))
    return bool(unnamed and steps[0] in (0, 1) and (steps == steps[0]).all())


def _default_points(path: Path, columns: list[_Column], cells: Cells) -> _Column:
    first, *rest = columns
    if rest and _is_counter(first, cells):
        if rest[0].is_named(_MAYBE_POINTS) and len(rest) > 1:
            return rest[0]
        rivals = rest[:1]
    elif first.is_named(_MAYBE_POINTS):
        rivals = []
    else:
        rivals = [column for column in rest if column.is_named(_SURELY_POINTS)]
    if rivals:
        raise InputError(
            f"{path}: the points may be {first.label} or {rivals[0].label}; "
            f"set points to 1 or {rivals[0].positions[0] + 1}"
        )
    return first


def _find(path: Path, columns: list[_Column], option: str, name: str) -> _Column:
    if name.isdecimal():
        found = [column for column in columns if int(name) - 1 in column.positions]
    else:
        found = [column for column in columns if _words(name) in column.names]
    if len(found) != 1:
        listing = ", ".join(column.label for column in (found or columns)[:20])
        raise InputError(f"{path}: {option} = {name!r} must name one column, or give its number: {listing}")
    return found[0]


def _finite_points(path: Path, column: _Column, cells: Cells) -> Array:
    for row in np.flatnonzero(~np.isfinite(column.values))[:1]:
        raise InputError(
            f"{path}, line {cells.lines[row]}, {column.label}: expected a finite point, got {column.values[row]}"
        )
    return column.values
