"""Columns that are joined by their places alone, and what speaks against that in the text above them."""

import re
from collections.abc import Sequence
from pathlib import Path

from pqraaa.errors import InputError
from pqraaa.sources.formats.table.cells import Cells
from pqraaa.sources.formats.table.headings import Heading, Part
from pqraaa.sources.formats.table.pairs import Pair, units_agree
from pqraaa.sources.formats.table.qualifiers import is_no_part, logarithm, same_subject

_REAL, _IMAGINARY = r"(?<![a-z])re(?:al)?(?![a-z])", r"(?<![a-z])im(?:ag|aginary)?(?![a-z])"
_MENTIONS_PARTS = re.compile(rf"{_REAL}.{{0,400}}{_IMAGINARY}", re.IGNORECASE)
# A Touchstone option line means magnitude and angle unless it says RI.
_MENTIONS_POLAR = re.compile(
    r"(?<![a-z])(?:db|decibels?|(?:log|lin)?mag(?:nitudes?)?|deg(?:rees?)?|radians?)(?![a-z])"
    r"|^\s*[kmg]?hz\s+[syzgh]\s(?!.*\bri\b)",
    re.IGNORECASE,
)
_SETTING = re.compile(r"[=:]\s*[-+]?\d[\d.]*\s*[a-zA-Z]+")
# Two headings with a tab between: the imaginary part first, or an LCR meter's values that are no such parts.
# R writes X. for a minus sign, or for any other mark.
_NO_PARTS = re.compile(
    r"(?i:.*(?:imagin|reactance|susceptance).*\t.*|.*\t.*(?:r[e\u00e9]el|resistance|conductance).*)"
    r"|.*\t(?:R[sp]?|ESR|[CL][sp]|Xp|X\.Im.*)|(?:[CL][sp]|[RX]p)\t.*|B\tG|Q\tI"
)
_LONGEST_QUOTE = 100


def neighbours(path: Path, headings: Sequence[Heading], first: int, second: int, polar: str | None) -> Pair:
    """Join two columns by their places, unless their headings speak against it."""
    one, other = headings[first], headings[second]
    is_polar = bool(polar) or (one.part is not Part.PHASE and other.part is Part.PHASE)
    if advice := _against_polar(one, other, bool(polar)) if is_polar else _against_parts(one, other):
        raise InputError(
            f"{path}: columns {first + 1} and {second + 1} ({one.text[:60]}, {other.text[:60]}) are neighbours, but by "
            f"their headings not the parts of one number; {advice}. If other columns are the pairs, set values to them"
        )
    return Pair(first, second, one.stem if is_polar else "", is_polar)


def _against_polar(one: Heading, other: Heading, is_stated: bool) -> str:
    is_misplaced = one.part is Part.PHASE or (other.is_surely_polar and other.part is not Part.PHASE)
    if is_misplaced or (one.is_frequency != other.is_frequency and other.text):
        return 'if they are, head them "|H|" and "phase(H)"'
    is_odd = not is_stated and one.part is not None and not same_subject(one, other)
    return "if they are its magnitude and phase, set polar" * is_odd


def _against_parts(one: Heading, other: Heading) -> str:
    if one.is_surely_polar and other.part is None and not is_no_part(other):
        return "if they are its magnitude and phase, set polar"
    is_other = any(each.is_surely_polar or is_no_part(each) for each in (one, other))
    is_other = is_other or logarithm(one) != logarithm(other) or bool(_NO_PARTS.fullmatch(f"{one.name}\t{other.name}"))
    is_reversed = re.search(_IMAGINARY, one.name.lower()) or re.search(_REAL, other.name.lower())
    if is_other or is_reversed or (one.is_frequency != other.is_frequency and other.text):
        return 'if they are, head them "Re(H)" and "Im(H)"; else leave out pairs'
    return "" if units_agree(one, other) else f"their units, {one.unit} and {other.unit}, differ: give both in one unit"


def refuse_unpaired_parts(path: Path, cells: Cells) -> None:
    """Refuse to take real columns as functions of their own, below a word of real and imaginary parts."""
    if cells.is_complex.any() or len(cells.is_complex) <= 2:
        return
    for line in filter(_MENTIONS_PARTS.search, cells.preamble.split("\n")):
        raise InputError(
            f"{path}: the header speaks of real and imaginary parts ({_quoted(line)}), but its names or units "
            "do not pair up; set pairs to true or false"
        )


def refuse_polar_preamble(path: Path, cells: Cells, headings: Sequence[Heading]) -> None:
    """Refuse to take bare columns as real and imaginary parts, below a word of dB, magnitudes or degrees."""
    for line in cells.preamble.split("\n"):
        is_header = headings[-1].text and all(heading.text in line for heading in headings)
        is_units = any(heading.unit for heading in headings) and all(heading.unit in line for heading in headings)
        if not (is_header or (is_units and len(cells.headers) > 1)) and _MENTIONS_POLAR.search(_SETTING.sub("", line)):
            raise InputError(
                f"{path}: by {_quoted(line)} the pairs may be magnitude and phase; if so, set polar to abs-deg, "
                'abs-rad, db-deg or db-rad; if they are real and imaginary parts, head them "Re(H)" and "Im(H)"'
            )


def _quoted(line: str) -> str:
    line = line.strip()
    return repr(line if len(line) <= _LONGEST_QUOTE else re.sub(r"\w{0,30}$", "...", line[:_LONGEST_QUOTE], count=1))
