"""Which of the lines above a table gives the headings, and which their units."""

import re
from pathlib import Path

from pqraaa.sources.formats.table.cells import Cells
from pqraaa.sources.formats.table.headings import Heading, is_unit, read_heading
from pqraaa.sources.formats.table.pairs import named_pairs
from pqraaa.sources.text import text_suffix

# The formats of loudspeaker measurements have fixed columns, and often no header.
_FIXED = {
    "frd": ["Frequency (Hz)", "SPL (dB)", "Phase (deg)"],
    "zma": ["Frequency (Hz)", "|Z| (Ohm)", "Phase (deg)"],
}
_NO_UNIT = re.compile(r"#*|-+|1")


def table_headings(path: Path, cells: Cells) -> list[Heading]:
    """Return a heading for each column, from the line that says most; a title may have as many words by chance."""
    width = len(cells.is_complex)
    headers = [header for header in cells.headers if not header[0].endswith(":") and "=" not in header]
    if len(fixed := _FIXED.get(text_suffix(path), [])) == width:
        headers.insert(0, fixed)
    units = _units(headers[-1]) if len(headers) > 1 else []
    readings = [
        [read_heading(text, unit) for text, unit in zip(header, units or [""] * width, strict=True)]
        for header in reversed(headers[:-1] if units else headers)
    ]
    return max(readings, key=_content) if len(readings) > 1 else readings[0] if readings else [Heading()] * width


def _units(header: list[str]) -> list[str]:
    """Return the units if the line has nothing else."""
    bare = [cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell for cell in header]
    units = ["" if _NO_UNIT.fullmatch(cell) else cell for cell in bare]
    is_bracketed = all(cell != inner or not cell for cell, inner in zip(header, bare, strict=True))
    is_units = is_bracketed or all(is_unit(unit) for unit in units if unit)
    return units if is_units or (read_heading("f", units[0]).is_frequency and not named_pairs(_plain(header))) else []


def _plain(header: list[str]) -> list[Heading]:
    return [read_heading(text) for text in header]


def _content(headings: list[Heading]) -> tuple[int, int, bool]:
    pairs = named_pairs(headings)
    return sum(pair.is_sure for pair in pairs), len(pairs), headings[0].may_be_points
