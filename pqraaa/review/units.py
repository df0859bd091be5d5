"""Points in their unit: reading and writing quantities such as 2.4 GHz."""

import math
import re
from decimal import Decimal

import numpy as np

from pqraaa.core.types import Array
from pqraaa.labels import Labels, printable

_POWERS = {"p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_MICRO = str.maketrans("\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}", "uu")
# Only these take a prefix, so that "min" is no thousandth of an inch.
_BASES = ("Hz", "rad/s", "s", "m", "eV")
# Hertz are typed in any case. That leaves "mhz" in doubt, since impedance spectra do reach down to millihertz.
_HERTZ = {"hz": "Hz", "khz": "kHz", "ghz": "GHz", "thz": "THz"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,+-].*?|1/.+?)\s*")


def split_quantity(word: str) -> tuple[str, str] | None:
    """Return the real number and the unit in a word such as "2.4GHz"."""
    match = _QUANTITY.fullmatch(word)
    return (match[1], match[2]) if match else None


def convert(number: str, unit: str, target: str) -> float | None:
    """Return so many `unit` in `target`, rounded once; None unless they differ by a prefix at most."""
    (power, base), (target_power, target_base) = _split_unit(unit), _split_unit(target)
    return float(Decimal(number).scaleb(power - target_power)) if base == target_base else None


def convert_frequency(number: str, unit: str, target: str) -> float | None:
    """`convert`, and also between multiples of Hz and of rad/s."""
    for one, other, factor in (("Hz", "rad/s", math.tau), ("rad/s", "Hz", 1 / math.tau)):
        if (value := convert(number, unit, one)) is not None and (size := convert("1", other, target)):
            return value * factor * size
    return convert(number, unit, target)


def _split_unit(unit: str) -> tuple[int, str]:
    unit = _HERTZ.get(unit.lower(), "MHz" if unit[:1] == "M" and unit.lower() == "mhz" else unit).translate(_MICRO)
    for base in _BASES:
        if unit.endswith(base) and (prefix := unit.removesuffix(base)) in _POWERS:
            return _POWERS[prefix], base
    return 0, unit


def in_unit(z: Array, labels: Labels) -> Array | None:
    """Return the points in their unit, if they are all real there."""
    points = z / labels.point_factor
    return points.real if (np.abs(points.imag) <= 1e-12 * np.abs(points)).all() else None


def quantity_text(value: float, unit: str, digits: int = 6) -> str:
    """Return a text such as "2.4 GHz", with the prefix that suits the value if the unit takes one."""
    power, base = _split_unit(unit)
    if base in _BASES and value and math.isfinite(value):
        wanted = 3 * math.floor((math.log10(abs(value)) + power + 1e-12) / 3)
        for prefix in (prefix for prefix, each in _POWERS.items() if each == wanted):
            value, unit = value * 10.0 ** (power - wanted), prefix + base
    return f"{value:.{digits}g} {printable(unit)}"


def range_text(points: Array, unit: str) -> str:
    return " to ".join(quantity_text(float(end), unit, 9) for end in (points.min(), points.max()))
