"""Split the text of a table into header lines and a rectangle of numbers."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.decimal_marks import is_number, with_decimal_points
from pqraaa.sources.formats.numbers import parse_number
from pqraaa.sources.memory import require_memory
from pqraaa.sources.text import read_text

# Spreadsheet errors such as #N/A, #DIV/0! and ##### are cells, not comments.
_HASH = r"#(?!N/?[AV]\b|[A-Z/0]{3,8}[!?]|#+[,;\t])"
_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|[%!]|//|```)[#%!/]*')
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|!|% ).*")
_MISSING = re.compile(r"n/?a|null|none|error|missing|[-?*]*|#.*|.*\d[.,]\d.*|[^a-z]*\d.*", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\([^()]*\)(?=\s|$)|\S+(?:\s+[-+]\s+\S+(?:[ijI]|im)(?=\s|$))?')
_DELIMITERS = (";", "\t", ",", "|", " ")
_PROBE_LINES = 40


class Line(NamedTuple):
    """A line that is not blank, with its number in the file."""

    number: int
    text: str
    is_comment: bool


@dataclass(frozen=True)
class Cells:
    """The content of a table.

    Attributes
    ----------
    values
        Shape (rows, columns).
    is_complex
        For each column, whether any cell is written as a complex number.
    lines
        For each row, its line in the file.
    headers
        The lines above the numbers that have a name for each column, from the top.
    preamble
        All text above the numbers.
    """

    values: Array
    is_complex: Array
    lines: list[int]
    headers: list[list[str]]
    preamble: str


def read_cells(path: Path, decimal: str | None = None) -> Cells:
    """Read a table. Below the first row of numbers, every line must be such a row, a comment or blank."""
    text = read_text(path)
    require_memory(12 * len(text), f"{path}, as a table,")
    lines = _lines(text)
    delimiter = _find_delimiter(path, [line.text for line in lines if not line.is_comment])
    fields = {line.number: _split(line.text, delimiter) for line in lines if not line.is_comment}
    rows = {number: _without_notes(row, delimiter) for number, row in fields.items()}
    width = Counter(len(row) for row in list(rows.values())[-_PROBE_LINES:] if _is_data(row)).most_common(1)[0][0]
    first = _first_data_line(rows, width)
    above = [line for line in lines if line.number < first]
    rows = {number: row for number, row in rows.items() if number >= first}
    headers = _headers(path, above, delimiter, width, max(len(fields[number]) for number in rows))

    for number, row in rows.items():
        if len(row) != width:
            raise InputError(
                f"{path}, line {number}: expected {width} numbers as in the other rows, got {len(row)}: "
                f"{' | '.join(fields[number])[:80]!r}"
            )
    if not headers and width > 2 and rows[first] == [str(column) for column in range(width)]:
        raise InputError(
            f"{path}, line {first}: 0, 1, 2, ... may number the columns or be a sample; "
            "delete the line, or put a line of names above it"
        )
    if text[-1].isalnum() or text[-1] == ".":
        _check_last_cell(path, rows)

    # A column with neither name nor content is a margin, or a gap between groups of columns.
    kept = [k for k in range(width) if any(row[k] for row in (*rows.values(), *headers))]
    values, is_complex = _numbers(path, with_decimal_points(path, rows, delimiter, decimal), kept)
    headers = [[header[k] for k in kept] for header in headers]
    return Cells(values, is_complex, list(rows), headers, "\n".join(line.text for line in above))


def _lines(text: str) -> list[Line]:
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _COMMENT.match(line):
            lines.append(Line(number, line[comment.end() :], True))
        elif line.strip(' \t,;|"\N{NO-BREAK SPACE}\f'):
            commented = any(mark in line for mark in "#!%") and line.lstrip()[0] in "+-.(0123456789"
            lines.append(Line(number, _TRAILING_COMMENT.sub("", line) if commented else line, False))
    return lines


def _split(line: str, delimiter: str) -> list[str]:
    """Return the fields without quotes or padding, and without the empty ones at the end."""
    if delimiter == " ":
        plain = not any(mark in line for mark in ('"', "(", " + ", " - "))
        cells = line.split() if plain else [cell.strip('"') for cell in _WORD.findall(line)]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    elif delimiter == "," and "(" in line:
        cells = re.split(r",(?![^(),]*\))", line)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_notes(row: list[str], delimiter: str) -> list[str]:
    """Drop the words to the right of a row of numbers. A word in place of a number leaves the row short."""
    end = len(row)
    while delimiter != " " and end > 1 and (not row[end - 1] or _is_note(row[end - 1])):
        end -= 1
    return row[:end] if end < len(row) and _is_data(row[:end]) else row


def _is_note(cell: str) -> bool:
    return cell[0].isalpha() and not is_number(cell) and not _MISSING.fullmatch(cell)


def _is_data(row: list[str]) -> bool:
    return any(row) and all(is_number(cell) for cell in row if cell)


def _find_delimiter(path: Path, lines: list[str]) -> str:
    """Return the delimiter under which most of the last lines are rows of numbers."""
    probe = lines[-_PROBE_LINES:]

    def score(delimiter: str) -> tuple[int, bool]:
        rows = (_without_notes(_split(line, delimiter), delimiter) for line in probe)
        widths = [len(row) for row in rows if _is_data(row)]
        # Tabs that only align the columns come in varying numbers.
        if delimiter == "\t" and len(set(widths)) > 1:
            return len(widths) - 1, True
        return len(widths), max(widths, default=0) > 1

    best = max(_DELIMITERS, key=lambda delimiter: (*score(delimiter), delimiter == ","))
    if score(best)[0] == 0:
        last = f"; the last line is {lines[-1][:80]!r}" if lines else ""
        raise InputError(f"{path}: expected a table, but found no row with only numbers in it{last}")
    return best


def _first_data_line(rows: dict[int, list[str]], width: int) -> int:
    """Return the first line that is meant as data, so that a flaw in it does not make it pass for a title."""
    clean = next(number for number, row in rows.items() if _is_data(row))
    above = [(number, row) for number, row in rows.items() if number < clean and row]
    for k, (number, row) in enumerate(above):
        first, *rest = row
        numeric = [is_number(cell) for cell in rest]
        if is_number(first):
            # A title may start with a year.
            words = [cell.isalpha() and not _MISSING.fullmatch(cell) for cell in rest]
            is_title = len(rest) > 1 and all(words)
            if (len(row) == width and not is_title) or all(_MISSING.fullmatch(cell) for cell in rest):
                return number
        elif k == len(above) - 1 and sum(numeric) >= width and all(numeric):
            return number
        elif len(row) == width and (any(numeric) or width == 1):
            # A header may number its columns, as in "z,1,2,3", but not below another header.
            below_header = k == len(above) - 1 and any(len(other) == width for _, other in above[:k])
            if _MISSING.fullmatch(first) or (below_header and rest and all(numeric)):
                return number
    return clean


def _headers(path: Path, above: list[Line], delimiter: str, width: int, with_notes: int) -> list[list[str]]:
    headers = []
    for line in above:
        # NumPy and others put the names in a comment, not always with the delimiter of the rows.
        readings = [_split(line.text, delimiter)]
        if delimiter == " " or line.is_comment:
            text = line.text.strip()
            words = re.findall(r"\S+(?:\s+[(\[][^()\[\]]*[)\]])*", text)
            readings += [re.split(r"\s\s+|\t", text), words, _split(text, ",")]
        headers += [names[:width] for names in readings if width <= len(names) <= with_notes][:1]

    names = _split(above[-1].text, delimiter) if above and not above[-1].is_comment else []
    is_list = delimiter != " " and len(names) > 1 and not any(re.search(r":|\s\w+\s\w", name) for name in names)
    if is_list and (len(names) > with_notes or not headers) and not any(map(is_number, names)):
        raise InputError(
            f"{path}, line {above[-1].number}: the header has {len(names)} names, but the rows have {width} "
            "numbers; fill or delete an empty column, or start a title with #"
        )
    return headers


def _check_last_cell(path: Path, rows: dict[int, list[str]]) -> None:
    """A file cut inside its last number has lost the exponent; a fixed format gives that away."""
    *others, last = (row[-1].lstrip("+-") for row in rows.values())
    fixed = len(others) >= 3 and len({len(cell) for cell in others}) == 1
    if fixed and len(last) < len(others[0]) and all(re.search(r"\d{3}[eEdD][-+]\d+$", cell) for cell in others):
        raise InputError(
            f"{path}, line {max(rows)}: the file seems cut short in its last number, {last!r}; "
            "if that is complete, end the line"
        )


def _numbers(path: Path, rows: dict[int, list[str]], kept: list[int]) -> tuple[Array, Array]:
    parsed, is_complex = [], np.zeros(len(kept), bool)
    for number, row in rows.items():
        values = [parse_number(row[k]) for k in kept]
        if None in values:
            column = kept[values.index(None)]
            found = repr(row[column][:80]) if row[column] else "nothing; write nan for a missing value"
            raise InputError(f"{path}, line {number}, column {column + 1}: expected a number, got {found}")
        parsed.append(np.array(values))
        if parsed[-1].dtype.kind == "c":
            is_complex |= [isinstance(value, complex) for value in values]
    return np.array(parsed), is_complex
