"""The complex numbers that a pair of columns stands for."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.table.headings import Heading, Part
from pqraaa.sources.formats.table.pairs import Pair, sign_of

POLAR_FORMS = ("abs-deg", "abs-rad", "db-deg", "db-rad")


def join(path: Path, pair: Pair, headings: Sequence[Heading], table: Array, polar: str | None) -> tuple[Array, str]:
    """Return the values, and the formula that gave them. `polar` overrules the headings' units."""
    one, other = headings[pair.first], headings[pair.second]
    signs = sign_of(one, other), sign_of(other, one)
    first, second = signs[0] * table[:, pair.first].real, signs[1] * table[:, pair.second].real
    left, right = "-" * (signs[0] < 0) + f"column {pair.first + 1}", f"column {pair.second + 1}"
    if not pair.is_polar:
        values = first.astype(complex)
        values.imag = second
        return values, f"{left} {'-' if signs[1] < 0 else '+'} i {right}"

    scale, unit = polar.split("-") if polar else (_scale(one, first), other.angle_unit or _angle_unit(other, second))
    if not (scale and unit):
        forms = [form for form in POLAR_FORMS if form.startswith(scale) and form.endswith(unit)]
        raise InputError(
            f"{path}: columns {pair.first + 1} and {pair.second + 1} ({one.text}, {other.text}) are a magnitude and "
            f"a phase, but their units are not clear; set polar to {' or '.join(forms)}"
        )
    with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is refused with its place, later
        # HFSS has dB10(x) for 10 log10 |x|.
        size = 10 ** (first / (10 if "db10" in one.name.lower() else 20)) if scale == "db" else first
        values = size * np.exp(1j * (np.radians(second) if unit == "deg" else second))
    angle = "-" * (signs[1] < 0) + f"{right} in {'degrees' if unit == 'deg' else 'radians'}"
    return values, f"{left}{' in dB' * (scale == 'db')} at the phase {angle}"


def _scale(heading: Heading, values: Array) -> str:
    if heading.part is Part.DECIBELS:
        return "db"
    may_be_level = not heading.unit and re.search("gain|level", heading.name, re.IGNORECASE)
    return "" if may_be_level or (values < 0).any() else "abs"


def _angle_unit(heading: Heading, phase: Array) -> str:
    """Return the unit if the numbers show it, by a jump of a whole turn. Small degrees look just like radians."""
    phase = phase[np.isfinite(phase)]
    largest, jump = abs(phase).max(initial=0), abs(np.diff(phase)).max(initial=0)
    if 90 < largest <= 360 and 270 < jump <= 360:
        return "deg"
    if largest <= 2.001 * np.pi and 1.5 * np.pi < jump <= 2.001 * np.pi:
        return "rad"
    # These are functions of NumPy, MATLAB and COMSOL, which give radians.
    return "rad" if re.match(r"(angle|arg)\(", heading.name) and largest <= 1.001 * np.pi else ""
