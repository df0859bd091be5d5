"""From a file to one rectangle of cells with a row for each point, whatever its blocks."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pqraaa.errors import InputError
from pqraaa.sources.formats.table.blocks import Block, find_blocks
from pqraaa.sources.formats.table.cells import Cells, block_cells
from pqraaa.sources.formats.table.clocks import without_clocks
from pqraaa.sources.formats.table.headings import read_heading
from pqraaa.sources.formats.table.lines import find_delimiter, split, table_lines
from pqraaa.sources.formats.table.slashes import bracketed, taken_apart
from pqraaa.sources.text import read_text

# As many as a grid may have points, which may be listed in one line.
_LONGEST_LONE_ROW = 1_000_000


def read_cells(path: Path, decimal: str | None = None, block: int | str | None = None) -> Cells:
    """Read a table. Of several blocks, `block` picks one, from 1, or joins them as "rows" or as "columns"."""
    text = read_text(path)
    lines = without_clocks(table_lines(path, text))
    slashed = bracketed(lines)
    lines = slashed or lines
    delimiter = find_delimiter(path, lines)
    rows = [line for line in lines if not line.is_comment]
    if len(rows) == 1 and (count := len(split(rows[0].text, delimiter))) > _LONGEST_LONE_ROW:
        raise InputError(f"{path}: expected a row for each point, got one line of {count:,} fields")
    open_line = lines[-1].number if text[-1].isalnum() or text[-1] == "." else 0
    blocks = find_blocks(lines, delimiter)

    @cache
    def parse(number: int) -> Cells:
        cells = block_cells(path, blocks[number - 1], delimiter, decimal, open_line)
        cells = taken_apart(cells) if slashed else cells
        inherits = number > 1 and not _has_names(blocks[number - 1], delimiter) and blocks[0].widths(delimiter)
        if inherits and len(parse(1).is_complex) == len(cells.is_complex):
            return replace(cells, headers=parse(1).headers)
        return cells

    numbers = range(1, len(blocks) + 1)
    if block not in (None, "rows", "columns") and (isinstance(block, bool) or block not in numbers):
        raise InputError(f'{path}: expected block to be "rows", "columns" or from 1 to {len(blocks)}, got {block!r}')
    if len(blocks) == 1:
        return parse(1)
    if isinstance(block, str):
        parts = [parse(number) for number in numbers]
        joined = _stacked(path, parts, blocks, delimiter) if block == "rows" else _side_by_side(path, parts)
        return replace(joined, place=f"{len(blocks)} blocks joined as {block}")
    block = int(block or _only_spectrum(path, blocks, delimiter))
    return replace(parse(block), place=f"block {block} of {len(blocks)}, from line {blocks[block - 1].rows[0].number}")


def _has_names(block: Block, delimiter: str) -> bool:
    """Whether a block has a header of its own, and not just a remark of as many words."""
    is_named = any(read_heading(names[0]).may_be_points for names in block.headers(delimiter))
    return is_named or bool(block.headers(delimiter, comments=False))


def _only_spectrum(path: Path, blocks: list[Block], delimiter: str) -> int:
    """Instruments log other curves before and after a spectrum, each under its own header."""
    names = [[name for header in block.headers(delimiter) for name in header] for block in blocks]
    spectra = [k for k, own in enumerate(names, 1) if any(read_heading(name).is_frequency for name in own)]
    if len(spectra) == 1 and all(_has_names(block, delimiter) for block in blocks):
        return spectra[0]
    second = blocks[1]
    caption = f", under {second.above[0].text.strip()[:60]!r}" if second.above else ""
    raise InputError(
        f"{path}, line {second.rows[0].number}: a second block of rows starts here{caption}. Set block to the one "
        f'that is meant, from 1 to {len(blocks)}; to "columns" if they are different functions at the same points; '
        'or to "rows" if they are more points of the same functions'
    )


def _stacked(path: Path, parts: list[Cells], blocks: list[Block], delimiter: str) -> Cells:
    own = [block.headers(delimiter, comments=False) for block in blocks]
    for part, headers in zip(parts, own, strict=True):
        if len(part.is_complex) != len(parts[0].is_complex) or headers[-1:] not in ([], own[0][-1:]):
            raise InputError(f"{path}, line {part.lines[0]}: this block has other columns than the first")
    return replace(
        parts[0],
        values=np.vstack([part.values for part in parts]),
        is_complex=np.any([part.is_complex for part in parts], axis=0),
        lines=[line for part in parts for line in part.lines],
    )


def _side_by_side(path: Path, parts: list[Cells]) -> Cells:
    """The blocks share the first column, and any others with a frequency."""
    first, *rest = parts
    values, is_complex = [first.values], [first.is_complex]
    headers = [list(header) for header in first.headers]
    for part in rest:
        named = {k for header in part.headers for k, name in enumerate(header) if read_heading(name).is_frequency}
        shared = sorted(named or {0})
        if shared[-1] >= len(first.is_complex) or not np.array_equal(first.values[:, shared], part.values[:, shared]):
            raise InputError(
                f"{path}, line {part.lines[0]}: this block has other points than the first, so they cannot stand "
                f"side by side; set block to one of them, from 1 to {len(parts)}"
            )
        own = [k for k in range(len(part.is_complex)) if k not in shared]
        values.append(part.values[:, own])
        is_complex.append(part.is_complex[own])
        for up, header in enumerate(reversed(headers), 1):
            header += [part.headers[-min(up, len(part.headers))][k] if part.headers else "" for k in own]
    return replace(first, values=np.hstack(values), is_complex=np.concatenate(is_complex), headers=headers)
