"""Cells with a magnitude and an angle in degrees, as ADS writes them: 0.7 / -45."""

import re
from dataclasses import replace

import numpy as np

from pqraaa.sources.formats.table.cells import Cells
from pqraaa.sources.formats.table.headings import read_heading
from pqraaa.sources.formats.table.lines import PROBE_LINES, Line

_NUMBER = r"[-+]?\d++(?:\.\d*+)?(?:[eE][-+]?\d++)?"
_SLASHED = re.compile(rf"(?<![^\s,;])({_NUMBER}) / +({_NUMBER})(?![^\s,;])")
_ROW = re.compile(r"[-+\d.eE\s,;/]+")


def bracketed(lines: list[Line]) -> list[Line]:
    """Return the lines with such cells as "(0.7,-45)", which parses; or no lines if the last rows have none."""
    rows = [line.text for line in lines[-PROBE_LINES:] if not line.is_comment and re.match(r"\s*[-+]?\d", line.text)]
    if not rows or " / " not in rows[-1] or not all(_ROW.fullmatch(row) and _SLASHED.search(row) for row in rows[-2:]):
        return []
    return [line._replace(text=_SLASHED.sub(r"(\1,\2)", line.text)) for line in lines]


def taken_apart(cells: Cells) -> Cells:
    """Give each of the two numbers a column, so that their headings and `polar` decide what they mean."""
    names = cells.headers[-1] if cells.headers else [f"c{k + 1}" for k in range(len(cells.is_complex))]
    header, columns = [], []
    for name, values, is_pair in zip(names, cells.values.T, cells.is_complex, strict=True):
        header += [name, f"phase({read_heading(name).stem}) [deg]"] if is_pair else [name]
        columns += [values.real, values.imag] if is_pair else [values.real]
    return replace(cells, values=np.column_stack(columns), is_complex=np.zeros(len(header), bool), headers=[header])
