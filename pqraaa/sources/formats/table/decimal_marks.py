"""Decimal commas and thousands separators in a table."""

import re
from pathlib import Path

from pqraaa.errors import InputError
from pqraaa.sources.formats.numbers import LONGEST_NUMBER, SPICE_PAIR, parse_number

_GROUP_SPACE = re.compile(r"(?<=\d)['\u00a0\u2009\u2019\u202f](?=\d{3}(?!\d))")
# By decimal mark: a number whose thousands are set off by the other mark.
_GROUPED = {
    ".": re.compile(r"[-+\u2212]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+\u2212]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_PAIR = re.compile(rf"\([^,]*,[^,ijI]*\)|{SPICE_PAIR}", re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Return whether the cell is a number under either decimal mark."""
    return any_number(cell) is not None


def any_number(cell: str) -> complex | None:
    """Return the value of a cell under the first decimal mark that gives it one."""
    if (value := parse_number(cell)) is not None or len(cell) > LONGEST_NUMBER:
        return value
    return next((value for mark in ".," if (value := parse_number(_convert(cell, mark))) is not None), None)


def with_decimal_points(
    path: Path, rows: dict[int, list[str]], delimiter: str, decimal: str | None
) -> dict[int, list[str]]:
    """Return the rows, by line number, with decimal points and no thousands separators.

    `decimal` is the file's decimal mark, or None to find it. A mark that could be either is refused.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal: expected "." or ",", got {decimal!r}')
    joined = ["".join(row) for row in rows.values()]
    if decimal != "," and all(text.isascii() and "," not in text and "'" not in text for text in joined):
        return rows
    mark = decimal or _find_mark(path, rows, delimiter)
    for number, row in rows.items():
        for cell in row:
            if _has_mark(cell, "," if mark == "." else ".") and not _GROUPED[mark].fullmatch(cell) and is_number(cell):
                raise InputError(f"{path}, line {number}: expected the decimal mark {mark!r}, got {cell!r}")
    return {number: [_convert(cell, mark) for cell in row] for number, row in rows.items()}


def _has_mark(cell: str, mark: str) -> bool:
    return mark in cell and not (mark == "," and _PAIR.fullmatch(cell))


def _convert(cell: str, mark: str) -> str:
    cell = _GROUP_SPACE.sub("", cell)
    if _GROUPED[mark].fullmatch(cell):
        cell = cell.replace("," if mark == "." else ".", "")
    return cell.replace(",", ".") if mark == "," and _has_mark(cell, ",") else cell


def _find_mark(path: Path, rows: dict[int, list[str]], delimiter: str) -> str:
    cells = [(number, cell) for number, row in rows.items() for cell in row]
    commas = [(number, cell) for number, cell in cells if _has_mark(cell, ",") and is_number(cell)]
    points = [(number, cell) for number, cell in cells if "." in cell and is_number(cell)]
    if not commas:
        return "."
    for _, cell in commas:
        for mark, other in (".,", ",."):
            if _GROUPED[mark].fullmatch(cell) and (mark in cell or cell.count(other) > 1):
                return mark
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    if not points and (delimiter == ";" or not all(_GROUPED["."].fullmatch(cell) for _, cell in commas)):
        return ","
    number, cell = commas[0]
    other = f", and line {points[0][0]} has a point in {points[0][1]!r}" if points else ""
    remedy = "use one decimal mark throughout, or " if points else ""
    raise InputError(
        f"{path}, line {number}: the comma in {cell!r} may mark decimals or thousands{other}; "
        f'{remedy}set decimal to "," or "."'
    )
