"""The lines of a table, and the fields of a line."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from pqraaa.errors import InputError
from pqraaa.sources.formats.table.decimal_marks import is_number
from pqraaa.sources.memory import require_memory

# Spreadsheet errors such as #N/A, #DIV/0! and ##### are cells, not comments.
_HASH = r"#(?!N/?[AV]\b|[A-Z/0]{3,8}[!?]|#+[,;\t])"
_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|[%!]|//|```|\*(?= +[A-Za-z]{{2}}))[#%!/]*')
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|!|% ).*")
_MISSING = re.compile(r"n/?a|null|none|error|missing|[-?*]*|#.*|.*\d[.,]\d.*|[^a-z]*\d.*", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\([^()]*\)(?=\s|$)|\S+(?:\s+[-+]\s+\S+(?:[ijI]|im)(?=\s|$))?')
# ngspice prints a tab between columns, and a comma and a tab inside a complex number.
_SPICE_COMMA = re.compile(r"(?<=e[-+]\d\d),\t")
DELIMITERS = (";", "\t", ",", "|", " ")
PROBE_LINES = 40
_PROBE_CHARACTERS = 4000


class Line(NamedTuple):
    """A line that is not blank, with its number in the file."""

    number: int
    text: str
    is_comment: bool


def table_lines(path: Path, text: str) -> list[Line]:
    """Return the lines that are not blank; comments lose their mark."""
    require_memory(12 * len(text), f"{path}, as a table,")
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if comment := _COMMENT.match(line):
            # In an indented row of units, as Gamry writes it, "#" is the unit of the row number.
            indent = "\t" * line.startswith("\t#\t")
            lines.append(Line(number, indent + line[comment.end() :], True))
        elif line.strip(' \t,;|"\N{NO-BREAK SPACE}\f'):
            if ",\t" in line and line.find("\t") < line.find(","):
                line = _SPICE_COMMA.sub(",", line)
            commented = any(mark in line for mark in "#!%") and line.lstrip()[0] in "+-.(0123456789"
            lines.append(Line(number, _TRAILING_COMMENT.sub("", line) if commented else line, False))
    return lines


def split(line: str, delimiter: str) -> list[str]:
    """Return the fields without quotes or padding, and without the empty ones at the end."""
    if delimiter == " ":
        if not any(mark in line for mark in ('"', "(", " + ", " - ")):
            return line.split()
        cells = [cell.strip('"') if cell[0] == '"' else cell for cell in _WORD.findall(line)]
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


def first_fields(line: str, delimiter: str) -> list[str]:
    """Return the fields at the start of a line, at a cost that does not grow with its length."""
    if len(line) <= _PROBE_CHARACTERS:
        return split(line, delimiter)
    cells = split(line.lstrip(" ")[:_PROBE_CHARACTERS], delimiter)
    return cells[: len(cells) // 2] or cells  # the cut may fall inside a number that has spaces or commas


def without_notes(row: list[str], delimiter: str) -> list[str]:
    """Drop the words to the right of a row of numbers. A word in place of a number leaves the row short."""
    end = len(row)
    while delimiter != " " and end > 1 and (not row[end - 1] or _is_note(row[end - 1])):
        end -= 1
    return row[:end] if end < len(row) and is_data(row[:end]) else row


def is_data(row: list[str]) -> bool:
    """Return whether the row has numbers and nothing else."""
    return any(row) and all(is_number(cell) for cell in row if cell)


def is_missing(cell: str) -> bool:
    """Return whether the cell stands in the place of a number: a word for none, or a garbled one."""
    return bool(_MISSING.fullmatch(cell))


def find_delimiter(path: Path, lines: list[Line]) -> str:
    """Return the delimiter under which most of the last lines, or else of all lines, are rows of numbers."""
    texts = [line.text for line in lines if not line.is_comment]
    for probe in (texts[-PROBE_LINES:], texts[:: len(texts) // (5 * PROBE_LINES) + 1]):
        scores = {delimiter: _score(probe, delimiter) for delimiter in DELIMITERS}
        best = max(DELIMITERS, key=lambda delimiter: (*scores[delimiter], delimiter == ","))
        if scores[best][0]:
            return best
    raise no_table(path, lines)


def no_table(path: Path, lines: list[Line]) -> InputError:
    """Return the error for text without a row of numbers."""
    last = next((line.text[:80] for line in reversed(lines) if not line.is_comment), "")
    shown = f"; the last line is {last!r}" if last else ""
    advice = ". If each row is a function with its name in front, set axis to 1" * bool(re.match(r"\D.*\d", last))
    return InputError(f"{path}: expected a table, but found no row with only numbers in it{shown}{advice}")


def _is_note(cell: str) -> bool:
    return cell[0].isalpha() and not is_number(cell) and not is_missing(cell)


def _score(probe: list[str], delimiter: str) -> tuple[int, bool]:
    rows = [(without_notes(first_fields(line, delimiter), delimiter), len(line)) for line in probe]
    widths = [(len(row), length > _PROBE_CHARACTERS) for row, length in rows if is_data(row)]
    # Tabs that only align the columns come in varying numbers.
    if delimiter == "\t" and len({width for width, is_cut in widths if not is_cut}) > 1:
        return len(widths) - 1, True
    return len(widths), any(width > 1 for width, _ in widths)
