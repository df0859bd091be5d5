"""Parse one block of a table into header lines and a rectangle of numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.numbers import LONGEST_NUMBER, parse_number
from pqraaa.sources.formats.table.blocks import Block
from pqraaa.sources.formats.table.decimal_marks import is_number, with_decimal_points
from pqraaa.sources.formats.table.headers import find_headers, is_header
from pqraaa.sources.formats.table.lines import Line, is_data, is_missing, no_table, split, without_notes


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
    place
        Which part of the file this is, for the log; empty for all of it, row by row.
    """

    values: Array
    is_complex: Array
    lines: list[int]
    headers: list[list[str]]
    preamble: str
    place: str = ""


def block_cells(path: Path, block: Block, delimiter: str, decimal: str | None, open_line: int = 0) -> Cells:
    """Parse a block, all of whose rows must be numbers. `open_line` is the file's last line, if it has no end."""
    if not (widths := block.widths(delimiter)):
        raise no_table(path, block.above + block.rows)
    width = Counter(widths).most_common(1)[0][0]
    # No name or number is longer, so the rest of such a line is not worth splitting.
    longest = LONGEST_NUMBER * (len(split(block.rows[-1].text, delimiter)) + 10)
    lines = [line._replace(text=line.text[:longest]) for line in block.above] + block.rows
    fields = {line.number: split(line.text, delimiter) for line in lines if not line.is_comment}
    rows = {number: without_notes(row, delimiter) for number, row in fields.items()}
    start = _header_line(lines[: len(block.above)], delimiter, width, len(fields[block.rows[0].number]))
    first = _first_data_line({number: row for number, row in rows.items() if number >= start}, width)
    above = [line for line in lines if line.number < first]
    rows = {number: row for number, row in rows.items() if number >= first}
    headers = find_headers(path, above, delimiter, width, max(len(fields[number]) for number in rows))

    for number, row in rows.items():
        if len(row) != width:
            raise InputError(
                f"{path}, line {number}: expected {width} numbers as in the other rows, got {len(row)}: "
                f"{' | '.join(fields[number][:80])[:80]!r}"
            )
    if not headers and width > 2 and all(cell == str(k) for k, cell in enumerate(rows[first])):
        raise InputError(
            f"{path}, line {first}: 0, 1, 2, ... may number the columns or be a sample; "
            "delete the line, or put a line of names above it; or set axis to 1 if they are the points"
        )
    if open_line in rows:
        _check_last_cell(path, rows)

    # A column with neither name nor content is a margin, or a gap between groups of columns.
    everything = [*rows.values(), *headers]
    kept = [k for k in range(width) if everything[0][k] or any(row[k] for row in everything)]
    values, is_complex = parse_rows(path, with_decimal_points(path, rows, delimiter, decimal), kept)
    headers = [[header[k] for k in kept] for header in headers]
    place = f"skipped the text from line {block.below[0].number}" if block.below else ""
    return Cells(values, is_complex, list(rows), headers, "\n".join(line.text for line in above), place)


def parse_rows(path: Path, rows: dict[int, list[str]], kept: list[int]) -> tuple[Array, Array]:
    """Return the numbers in the `kept` columns, and for each column whether any is written as complex."""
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


def _header_line(above: list[Line], delimiter: str, width: int, with_notes: int) -> int:
    """Return the line of the last sure header, above which no numbers are samples; 0 if there is none."""

    def is_sure(line: Line) -> bool:
        return not line.is_comment and is_header(line, delimiter, width, max(width, with_notes))

    return next((line.number for line in reversed(above) if is_sure(line)), 0)


def _first_data_line(rows: dict[int, list[str]], width: int) -> int:
    """Return the first line that is meant as data, so that a flaw in it does not make it pass for a title."""
    clean = next(number for number, row in rows.items() if is_data(row))
    above = [(number, row) for number, row in rows.items() if number < clean and row]
    for k, (number, row) in enumerate(above):
        first, *rest = row
        numeric = [is_number(cell) for cell in rest]
        if is_number(first):
            # A title may start with a year.
            words = [cell.isalpha() and not is_missing(cell) for cell in rest]
            is_title = len(rest) > 1 and all(words)
            if (len(row) == width and not is_title) or all(is_missing(cell) for cell in rest):
                return number
        elif k == len(above) - 1 and sum(numeric) >= width and all(numeric):
            return number
        elif len(row) == width and (any(numeric) or width == 1):
            # A header may number its columns, as in "z,1,2,3", but not below another header.
            below_header = k == len(above) - 1 and any(len(other) == width for _, other in above[:k])
            if is_missing(first) or (below_header and rest and all(numeric)):
                return number
    return clean


def _check_last_cell(path: Path, rows: dict[int, list[str]]) -> None:
    """A file cut inside its last number has lost the exponent; a fixed format gives that away."""
    *others, last = (row[-1].lstrip("+-") for row in rows.values())
    fixed = len(others) >= 3 and len({len(cell) for cell in others}) == 1
    if fixed and len(last) < len(others[0]) and all(re.search(r"\d{3}[eEdD][-+]\d+$", cell) for cell in others):
        raise InputError(
            f"{path}, line {max(rows)}: the file seems cut short in its last number, {last!r}; "
            "if that is complete, end the line"
        )
