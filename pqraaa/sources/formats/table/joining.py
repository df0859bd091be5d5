"""The complex numbers that a pair of columns stands for."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.table import qualifiers
from pqraaa.sources.formats.table.headings import Heading, Part, is_unit, spaced
from pqraaa.sources.formats.table.pairs import Pair, sign_of
from pqraaa.sources.formats.table.units import PREFIXES, unit_ratio

POLAR_FORMS = ("abs-deg", "abs-rad", "db-deg", "db-rad")
_BASES = {"log10": 10, "lg": 10, "log2": 2, "ln": np.e, "loge": np.e}
_APART = "or leave out pairs and polar to fit each column as it is"


class _DoubtError(Exception):
    """What is unclear about a pair, and what settles it."""


def join(path: Path, pair: Pair, headings: Sequence[Heading], table: Array, polar: str | None) -> tuple[Array, str]:
    """Return the values, and the formula that gave them. `polar` overrules the headings' units."""
    one, other = headings[pair.first], headings[pair.second]
    signs = sign_of(one, other), sign_of(other, one) * (-1 if pair.is_polar and qualifiers.is_lag(other, one) else 1)
    first, second = signs[0] * table[:, pair.first].real, signs[1] * table[:, pair.second].real
    left, right = "-" * (signs[0] < 0) + f"column {pair.first + 1}", f"column {pair.second + 1}"
    if not pair.is_polar:
        values, ratio = first.astype(complex), unit_ratio(other.unit, one.unit) or 1
        values.imag = ratio * second
        return values, f"{left} {'-' if signs[1] < 0 else '+'} {f'{ratio:g} ' * (ratio != 1)}i {right}"

    try:
        _check_parts(one, other)
        scale, unit = polar.split("-") if polar else _form(one, other, first, second)
        with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is refused with its place, later
            size, how = (
                _from_decibels(one, other, first, bool(polar)) if scale == "db" else _magnitude(one, other, first)
            )
            prefix = other.angle_unit.removesuffix(unit) if other.angle_unit.endswith(unit) else ""
            values = size * np.exp(1j * PREFIXES[prefix] * (np.radians(second) if unit == "deg" else second))
    except _DoubtError as doubt:
        where = f"columns {pair.first + 1} and {pair.second + 1} ({one.text}, {other.text})"
        raise InputError(f"{path}: {where} {doubt}") from None
    unit = {"deg": "degrees", "rad": "radians"}.get(prefix + unit, prefix + unit)
    angle = "-" * (signs[1] < 0) + f"{right} in {unit}"
    return values, f"{how.format(left)} at the phase {angle}"


def _check_parts(size: Heading, phase: Heading) -> None:
    """Refuse what no form of `polar` describes."""
    is_no_angle = phase.part is Part.PHASE and is_unit(phase.unit) and not phase.angle_unit
    if qualifiers.is_no_part(size) or qualifiers.is_no_part(phase) or is_no_angle:
        raise _DoubtError(
            f'are by their headings no magnitude and phase; if they are, head them "|H|" and "phase (deg)"; {_APART}'
        )


def _form(size: Heading, phase: Heading, first: Array, second: Array) -> tuple[str, str]:
    """Return the two halves of `polar`, if the headings and the numbers leave no doubt of them."""
    scale, unit = _scale(size, phase, first), phase.angle_unit[-3:] or _angle_unit(phase, second)
    advice = "set polar to " + " or ".join(f for f in POLAR_FORMS if f.startswith(scale) and f.endswith(unit))
    if scale != "db" and qualifiers.may_be_power(size) and not qualifiers.is_squared(size, phase):
        raise _DoubtError(
            f"may have a power or a percentage in place of the magnitude; {advice} to take it as it is, "
            'or head it "|H|^2" to take its square root'
        )
    if word := qualifiers.unknown_word(size, phase) or qualifiers.unknown_word(phase, size):
        raise _DoubtError(
            f"seem to be a magnitude and a phase, but {word!r} may change their meaning; if it does not, {advice}; "
            f"else convert the column, {_APART}"
        )
    if not (scale and unit):
        raise _DoubtError(f"are a magnitude and a phase, but their units are not clear; {advice}")
    return scale, unit


def _magnitude(heading: Heading, phase: Heading, values: Array) -> tuple[Array, str]:
    """Undo a logarithm and a square. Return also the words for that, with {} for the column."""
    how = "{}"
    if (logarithm := qualifiers.own_logarithm(heading, phase)) and heading.part is not Part.DECIBELS:
        if logarithm not in _BASES or not heading.name.lower().startswith(logarithm):
            raise _DoubtError(
                'have a logarithm in place of the magnitude, but which is not clear; head it "log10|H|" or "ln|H|", '
                "or set polar to db-deg or db-rad if it is in dB"
            )
        values, how = _BASES[logarithm] ** values, f"{_BASES[logarithm]:g}^({{}})"
    return (np.sqrt(values), f"the root of {how}") if qualifiers.is_squared(heading, phase) else (values, how)


def _from_decibels(size: Heading, phase: Heading, level: Array, is_stated: bool) -> tuple[Array, str]:
    """A loss is minus the gain, but instruments also write the gain itself under that name."""
    name, how = spaced(size.name), "{} in dB"
    if qualifiers.LOSS.search(name) or qualifiers.SHORT_LOSS.search(name):
        is_named = qualifiers.LOSS.search(name) and not qualifiers.LOSS.search(spaced(phase.name))
        if is_named and not (level < 0).any():
            level, how = -level, "{} as a loss in dB"
        elif (level > 0).any() or not is_stated:
            keep = 'head it "Gain (dB)"' if (level > 0).any() else f"set polar to db-{phase.angle_unit[-3:] or 'deg'}"
            raise _DoubtError(
                f"speak of a loss, but the first may hold the gain or minus the gain; if -20 there means a magnitude "
                f'of 0.1, {keep}; if 20 does, head it "-Gain (dB)"'
            )
    # HFSS has dB10(x) for 10 log10 |x|.
    return 10 ** (level / (10 if "db10" in size.name.lower() else 20)), how


def _scale(heading: Heading, phase: Heading, values: Array) -> str:
    if heading.part is Part.DECIBELS:
        return "db"
    if qualifiers.own_logarithm(heading, phase):
        return "abs"
    name = spaced(heading.name)
    may_be_level = re.search("gain|level", name) or qualifiers.LOSS.search(name) or qualifiers.SHORT_LOSS.search(name)
    return "" if (may_be_level and not heading.unit) or (values < 0).any() else "abs"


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
