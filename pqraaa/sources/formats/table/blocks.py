"""Cut a file into its blocks of rows: the curves, steps, zones or tables that stand one below the other."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pqraaa.core.types import Array
from pqraaa.sources.formats.table.decimal_marks import any_number, is_number
from pqraaa.sources.formats.table.headers import CAPTION, is_header, names_in
from pqraaa.sources.formats.table.headings import read_heading
from pqraaa.sources.formats.table.lines import PROBE_LINES, Line, first_fields, is_data, split, without_notes

_CLOSING = re.compile(r"[\s,;\"]*(?:\[?(?i:end|eof)\b[\w \]]*|</\w+>|[-=_]{4,}|EXPERIMENTABORTED\b.*)[\s,;\"]*")
_SENTENCE = re.compile(r"\W*[A-Za-z]{2,}:? +[A-Za-z]{2,}")
_TROUBLE = re.compile(r"error|fail|abort|diverg|killed|fault|overflow|truncat|exceed", re.IGNORECASE)
_LONGEST_PREAMBLE = 5


@dataclass
class Block:
    """Rows, the text between them and the block before, and any that closes the file."""

    above: list[Line]
    rows: list[Line]
    below: list[Line] = field(default_factory=list)

    def widths(self, delimiter: str) -> list[int]:
        """Return the number of numbers in each of the last rows that are whole."""
        rows = (without_notes(split(line.text, delimiter), delimiter) for line in self.rows[-PROBE_LINES:])
        return [len(row) for row in rows if is_data(row)]

    def headers(self, delimiter: str, *, comments: bool = True) -> list[list[str]]:
        """Return the lines above that are surely names for the first row, as lists of names."""
        shape, lines = _shape(self.rows[0], delimiter), [one for one in self.above if comments or not one.is_comment]
        return [names_in(line, delimiter, *shape) for line in lines if is_header(line, delimiter, *shape)]

    def is_introduced(self, delimiter: str) -> bool:
        """Return whether the text above has a header or a caption."""
        return any(CAPTION.match(line.text) for line in self.above) or bool(self.headers(delimiter, comments=False))


def find_blocks(lines: list[Line], delimiter: str) -> list[Block]:
    """Return the blocks. Text among the rows that does not start a block stays with them, to be refused there."""
    blocks: list[Block] = []
    previous: list[Line] = []
    seen: set[str] = set()
    for run in _runs(lines, delimiter):
        text = [line for line in run.above if not line.is_comment]
        new = [line for line in text if line.text.strip() not in seen and not _CLOSING.fullmatch(line.text)]
        if not blocks:
            blocks.append(Block(run.above, list(run.rows)))
        elif not run.rows:
            (blocks[-1].below if _is_trailer(text, blocks[-1], delimiter) else blocks[-1].rows).extend(text)
        elif new and not run.is_introduced(delimiter):
            blocks[-1].rows += new + run.rows
        elif new or _is_renamed(blocks[-1], run, delimiter) or _starts_again(previous, run.rows, delimiter):
            blocks.append(Block(run.above, list(run.rows)))
        else:
            blocks[-1].rows += run.rows
        if blocks[-1].above is run.above:
            seen |= {line.text.strip() for line in text}
        previous = run.rows
    while len(blocks) > 1 and _is_preamble(blocks[0], blocks[1], delimiter):
        first = blocks.pop(0)
        blocks[0].above = first.above + first.rows + blocks[0].above
    return blocks


def _runs(lines: list[Line], delimiter: str) -> Iterator[Block]:
    """Yield the unbroken runs of lines that start with a number, and at last the text below them, if any."""
    run = Block([], [])
    for line in lines:
        is_row = not line.is_comment and is_number(_first_cell(line, delimiter))
        if run.rows and not (is_row and line.number == run.rows[-1].number + 1):
            yield run
            run = Block([], [])
        (run.rows if is_row else run.above).append(line)
    yield run


def _first_cell(line: Line, delimiter: str) -> str:
    head = line.text.partition(delimiter)[0]
    return head if is_number(head) else next(filter(None, first_fields(line.text, delimiter)), "")


def _shape(row: Line, delimiter: str) -> tuple[int, int]:
    fields = split(row.text, delimiter)
    return len(without_notes(fields, delimiter)), len(fields)


def _is_renamed(block: Block, run: Block, delimiter: str) -> bool:
    """Whether a comment names the points as before, and the values otherwise."""
    later = [names for names in run.headers(delimiter) if read_heading(names[0]).may_be_points] if run.above else []
    earlier = block.headers(delimiter) if later else []
    return any(names not in earlier and any(names[0] == other[0] for other in earlier) for names in later)


def _starts_again(one: list[Line], other: list[Line], delimiter: str) -> bool:
    """Whether two runs are sweeps over the same stretch of the first column, with different numbers."""
    if min(len(one), len(other)) < 2 or [line.text for line in one] == [line.text for line in other]:
        return False
    a, b = (np.array([any_number(_first_cell(line, delimiter)) for line in run]) for run in (one, other))
    if a[0] == b[0] and a[1] == b[1] and a[0] != a[1]:
        return True
    a, b = (a.real, b.real) if a.real.any() else (a.imag, b.imag)
    return min(len(a), len(b)) > 2 and is_sweep(a) and is_sweep(b) and max(a.min(), b.min()) < min(a.max(), b.max())


def is_sweep(values: Array) -> bool:
    """Return whether real numbers rise throughout, or fall throughout."""
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def _is_trailer(text: list[Line], block: Block, delimiter: str) -> bool:
    """Whether the text below the last row closes the file, and is no garbled row and no word of a failure."""
    if not text or _CLOSING.fullmatch(text[0].text):
        return True
    width = _shape(block.rows[-1], delimiter)[0]
    is_row = any(sum(map(is_number, first_fields(line.text, delimiter))) >= width - 1 for line in text)
    return bool(_SENTENCE.match(text[0].text)) and not is_row and not any(_TROUBLE.search(one.text) for one in text)


def _is_preamble(block: Block, following: Block, delimiter: str) -> bool:
    """Settings above the header may be numbers, or start with one."""
    widths = block.widths(delimiter)
    is_short = len(block.rows) <= _LONGEST_PREAMBLE and following.headers(delimiter) and not block.headers(delimiter)
    return not widths or bool(is_short and not set(widths) & set(following.widths(delimiter)))
